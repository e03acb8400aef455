"""Describes each setting of a scenario in one uniform way.

The dashboard's forms, the error messages and the reference page all read these descriptions, so they cannot disagree
about a default, a range or a unit.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

from tvws.scenario.fields import Section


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
