"""What the sections of a scenario are made of."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def number(default: float | None, low: float, high: float, unit: str, title: str, text: str) -> Any:
    return Field(default, ge=low, le=high, title=title, description=text, json_schema_extra={"unit": unit})


def option(default: Any, title: str, text: str) -> Any:
    return Field(default, title=title, description=text)


Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Real = Annotated[float, Field(strict=True)]
Whole = Annotated[
    int, Field(strict=True), BeforeValidator(lambda v: int(v) if isinstance(v, float) and v.is_integer() else v)
]
Columns = dict[str, str | Annotated[int, Field(strict=True)]]


def form(value: Any) -> str:
    if isinstance(value, str):
        return "<text>"
    return "<table>" if isinstance(value, dict | BaseModel) else "<number>"


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)
