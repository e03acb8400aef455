"""The base class of all notes, and how a note is stored and read back.

A note has a kind, which is its class, a severity, and figures. Results store the class's name and the fields, so
neither may change once it is released.
"""

import dataclasses
import pkgutil
from importlib import import_module
from typing import Any, ClassVar, Literal, dataclass_transform, get_origin, get_type_hints

from tvws.core.notes.phrases import Few

Severity = Literal["info", "caution", "warning"]
""""info" says how something was done, "caution" why a figure may be off, and "warning" what must be quoted with it."""

_KINDS: dict[str, type["Note"]] = {}


@dataclass_transform(frozen_default=True)
class Note:
    """A remark that comes with a result.

    Each subclass is one kind, and becomes a frozen dataclass. Its fields are the figures, in types that JSON can hold,
    and its `__str__` puts them into sentences. Its severity is a class keyword: `class Late(Note, severity="info")`.
    """

    severity: ClassVar[Severity] = "caution"

    def __init_subclass__(cls, severity: Severity = "caution") -> None:
        cls.severity = severity
        _KINDS[cls.__name__] = dataclasses.dataclass(frozen=True)(cls)

    def to_dict(self) -> dict[str, Any]:
        """Return the kind, the severity and the figures, for storing as JSON."""
        return {"kind": type(self).__name__, "severity": self.severity, "figures": dict(vars(self))}

    @staticmethod
    def from_dict(stored: dict[str, Any]) -> "Note":
        """Make a note again from what was stored.

        Parameters
        ----------
        stored
            The result of `to_dict`, perhaps of an earlier release.

        Returns
        -------
        Note
            The note.

        Raises
        ------
        KeyError, TypeError
            If this release does not have that kind, or those figures.
        """
        if stored["kind"] not in _KINDS:
            for module in pkgutil.iter_modules(import_module("tvws.core.notes").__path__):
                import_module(f"tvws.core.notes.{module.name}")
        kind, figures = _KINDS[stored["kind"]], {name: _frozen(value) for name, value in stored["figures"].items()}
        lists = [name for name, hint in get_type_hints(kind).items() if get_origin(hint) is Few]
        return kind(**figures | {name: Few(*figures[name]) for name in lists})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


class Stated(Note):
    """A note that is already a sentence: a caller's own, or a stored one whose kind this release does not know."""

    text: str

    def __str__(self) -> str:
        return self.text
