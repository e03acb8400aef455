"""What a scenario says about itself: its title, its description and its date.

These keys stand at the top of the file. No figure depends on them, so they are no part of a scenario's digest, and
changing them solves nothing again.
"""

import datetime
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tvws.base.errors import InputError

MOST_CHARACTERS = {"title": 120, "description": 2000}
"""The greatest length of each text."""
KEYS = (*MOST_CHARACTERS, "date")
UNDATED = datetime.date(2026, 1, 1)
"""The date of a study that was saved without one. The first release saved none, and judged licences as of this day."""


@dataclass(frozen=True)
class About:
    """The keys at the top of a scenario file.

    Attributes
    ----------
    title, description : str
        What the dashboard shows of the study.
    origin : str
        The published study from which the scenario was made. It is not saved.
    date : datetime.date
        The day that the study describes, by default the day on which the scenario is made. If a station's licence
        ended before it, the user is asked whether to protect that station. It is saved with the study of a region, so
        that a study which opens today always will.
    """

    title: str = ""
    description: str = ""
    origin: str = ""
    date: datetime.date = field(default_factory=lambda: date_from(None))

    @classmethod
    def taken_from(cls, data: dict[str, Any], was_saved: bool) -> "About":
        """Check these keys, and remove them from a scenario's dictionary. `was_saved` says that tvws wrote it."""
        texts = {key: data.pop(key) for key in MOST_CHARACTERS if key in data}
        for key, text in texts.items():
            if not isinstance(text, str) or len(text) > MOST_CHARACTERS[key]:
                most = MOST_CHARACTERS[key]
                raise InputError(f"{key} is {text!r:.60}; it must be text in quotes, of at most {most:,} characters.")
        date = date_from(data.pop("date", UNDATED if was_saved else None))
        return cls(**{key: text.strip() for key, text in texts.items()}, date=date)

    def to_dict(self, with_date: bool) -> dict[str, Any]:
        """Return the keys that are saved."""
        texts = {key: getattr(self, key) for key in MOST_CHARACTERS if getattr(self, key)}
        return texts | ({"date": self.date} if with_date else {})


def date_from(given: Any) -> datetime.date:
    """Return the date that a value gives: a TOML date, or text such as "2027-03-31". None gives today."""
    if given is None:
        return datetime.date.today()
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(str(given).strip()).date()
    raise InputError(f"date is {given!r:.60}; it must be a day, written as in 2027-03-31.")
