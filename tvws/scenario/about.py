"""What a scenario says of itself. No answer depends on it."""

from dataclasses import dataclass
from typing import Any

from tvws.base.errors import InputError

MOST_CHARACTERS = {"title": 120, "description": 2000}
"""By the keys, which stand at the top of the file."""


@dataclass(frozen=True)
class About:
    title: str = ""
    description: str = ""
    origin: str = ""
    """The published study that the scenario was made from. It is not saved."""

    @classmethod
    def taken_from(cls, data: dict[str, Any]) -> "About":
        texts = {key: data.pop(key) for key in MOST_CHARACTERS if key in data}
        for key, text in texts.items():
            if not isinstance(text, str) or len(text) > MOST_CHARACTERS[key]:
                most = MOST_CHARACTERS[key]
                raise InputError(f"{key} is {text!r:.60}; it must be text in quotes, of at most {most:,} characters.")
        return cls(**{key: text.strip() for key, text in texts.items()})

    def to_dict(self) -> dict[str, str]:
        return {key: getattr(self, key) for key in MOST_CHARACTERS if getattr(self, key)}
