"""The building blocks from which the tables of a scenario are declared.

A table is a frozen pydantic model. Numbers are strict, so that text or `true` is never taken for one, and a word from a
fixed list may be written in any case.
"""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def number(default: float | None, low: float, high: float, unit: str, title: str, text: str) -> Any:
    """Declare a numerical setting.

    Parameters
    ----------
    default : float or None
        Its default. None means that it has no value unless one is given.
    low, high : float
        The least and the greatest value that are allowed.
    unit : str
        Its unit, or "" if it has none.
    title, text : str
        Its label and its help text, for the forms and the reference page.

    Returns
    -------
    pydantic.fields.FieldInfo
        The field.
    """
    return Field(default, ge=low, le=high, title=title, description=text, json_schema_extra={"unit": unit})


def option(default: Any, title: str, text: str) -> Any:
    """Declare a setting that is not a number, with its default (`...` if it is required), label and help text."""
    return Field(default, title=title, description=text)


Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Real = Annotated[float, Field(strict=True)]
Whole = Annotated[
    int, Field(strict=True), BeforeValidator(lambda v: int(v) if isinstance(v, float) and v.is_integer() else v)
]
Columns = dict[str, str | Annotated[int, Field(strict=True)]]


def form(value: Any) -> str:
    """Say whether a value is text, a table or a number, for a key that can take more than one of those."""
    if isinstance(value, str):
        return "<text>"
    return "<table>" if isinstance(value, dict | BaseModel) else "<number>"


class Section(BaseModel):
    """The base of every table of a scenario. It cannot be changed, and it refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)
