"""The question that a reader raises when only the user can settle what a file means.

A `Question` is an InputError that carries its possible answers as data. The command prints them as lines for the
scenario, and the dashboard shows them as buttons.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tvws.base.errors import InputError
from tvws.base.notes.lists import count

Setting = str | int | bool | None


class Choice(NamedTuple):
    """One answer, in words and as changes to the scenario by dotted key. None takes a key away."""

    label: str
    settings: Mapping[str, Setting]
    complete: bool = True  # False where a value only shows what the user must type, such as a header or a code
    outcome: str = ""  # of trying it on the file


class Excerpt(NamedTuple):
    """A few rows of the columns in doubt, as they stand in the file. The first column is the row's number."""

    headers: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


class Yield(NamedTuple):
    """How many of a file's rows there are, and how many one way of reading it can read, cannot read, and uses."""

    rows: int
    read: int
    unreadable: int
    used: int

    @property
    def mostly_fails(self) -> bool:
        """Whether more rows are unreadable than read."""
        return self.unreadable > self.read

    def __str__(self) -> str:
        return f"reads {self.read:,} of {count(self.rows, 'row')}" + f", and uses {self.used:,}" * (
            self.used < self.read
        )


class Question(InputError):
    """A doubt about a file, with the answers that would settle it.

    Its message is the problem, followed by the scenario's lines for each answer.

    Attributes
    ----------
    problem
        What is in doubt, in full sentences and without the answers.
    choices
        The answers, whose settings all lie in one table of the scenario.
    excerpt
        A few rows of the columns in doubt.
    hunches
        Candidate answers, which are offered only once they have been tried and seen to work.
    found
        How many rows were read, if the question is about unreadable rows.
    """

    def __init__(
        self,
        problem: str,
        choices: Sequence[Choice],
        excerpt: Excerpt | None = None,
        hunches: Sequence[Choice] = (),
        found: Yield | None = None,
    ) -> None:
        lead = "Add this to the scenario" if len(choices) == 1 else "Add whichever of these is true to the scenario"
        super().__init__(f"{problem} {lead}:\n\n{_lines(choices)}" if choices else problem)
        self.problem, self.choices, self.excerpt = problem, tuple(choices), excerpt or Excerpt()
        self.hunches, self.found = tuple(hunches), found

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem, self.choices, self.excerpt, self.hunches, self.found)


def _lines(choices: Sequence[Choice]) -> str:
    blocks, section = [], ""
    for choice in choices:
        lines = []
        for dotted, value in choice.settings.items():
            table, _, key = re.sub(r"\.\d+\.", ".", dotted).rpartition(".")  # as it is written under [[exclusions]]
            lines += [f"[{table}]"] * (table != section)
            lines.append(f"# take out {key}" if value is None else f"{key} = {toml_value(value)}")
            section = table
        blocks.append("\n".join(lines) + f"  # {choice.outcome}" * bool(choice.outcome))
    return "\n# or\n".join(blocks)


def toml_value(value: Setting) -> str:
    """Write a value as it stands in a TOML file."""
    return json.dumps(value, ensure_ascii=False)
