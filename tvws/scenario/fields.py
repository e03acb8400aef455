"""The building blocks from which a scenario's tables are declared, and one uniform description of each setting."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# ----------------------------------------------------------------------------------------------------------------------
# The building blocks from which the tables of a scenario are declared.
#
# A table is a frozen pydantic model. Numbers are strict, so that text or `true` is never taken for one, and a word from
# a fixed list may be written in any case.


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


# ----------------------------------------------------------------------------------------------------------------------
# Describes each setting of a scenario in one uniform way.
#
# The dashboard's forms, the error messages and the reference page all read these descriptions, so they cannot disagree
# about a default, a range or a unit.


@dataclass(frozen=True)
class Parameter:
    """The description of one setting.

    Attributes
    ----------
    name, title, help : str
        Its key within its table, its label and its help text.
    kind : str
        "number", "integer", "boolean", "choice", or "other" for text, lists, tables and keys with several forms.
    default : object
        Its default, or None.
    unit : str
        Its unit, or "".
    low, high : float or None
        The range of a number.
    choices : tuple of str
        The words that a choice allows.
    required : bool
        Whether it must be given.
    """

    name: str
    title: str
    help: str
    kind: str
    default: Any
    unit: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]
    required: bool

    @property
    def allowed(self) -> str:
        """The values that are allowed, in words, or "" for a setting of the kind "other"."""
        if self.kind == "choice":
            return " or ".join(f'"{choice}"' for choice in self.choices)
        if self.kind == "boolean":
            return "true or false"
        if self.kind == "other":
            return ""
        what = "a whole number" if self.kind == "integer" else "a number"
        return f"{what} from {self.low:.10g} to {self.high:.10g} {self.unit}".strip()


@cache
def parameters(section: type[Section]) -> dict[str, Parameter]:
    """Return the description of each setting of a table, by its key."""
    whole = section.model_json_schema()
    found = {}
    for name, field in section.model_fields.items():
        schema = whole["properties"][name]
        schema = whole.get("$defs", {}).get(schema.get("$ref", "").rpartition("/")[2], {}) | schema
        forms = [form for form in schema.get("anyOf", [schema]) if form.get("type") != "null"]
        form = forms[0] if len(forms) == 1 else {}
        choices = tuple(form.get("enum", [form["const"]] if "const" in form else []))
        kind = form["type"] if form.get("type") in ("number", "integer", "boolean") else "other"
        low, high = (next((getattr(m, key) for m in field.metadata if hasattr(m, key)), None) for key in ("ge", "le"))
        found[name] = Parameter(
            name=name,
            title=field.title or name,
            help=field.description or "",
            kind="choice" if choices else kind,
            default=None if field.is_required() else field.default,
            unit=schema.get("unit", ""),
            low=low,
            high=high,
            choices=choices,
            required=field.is_required(),
        )
    return found
