"""Word the questions about a file of field measurements.

That file is no part of the scenario, so the answers are given as flags of the command.
"""

from tvws.inputs.tables.questions import Choice, Question, toml_value

SECTION = "columns"


class CommandQuestion(Question):
    """A `Question` whose message gives each answer as command-line flags, and not as lines for the scenario."""

    def __str__(self) -> str:
        lead = "Add this" if len(self.choices) == 1 else "Add whichever of these is true"
        lines = "".join(
            f"\n  {_flags(choice)}\n      {choice.label}" + f" ({choice.outcome})" * bool(choice.outcome)
            for choice in self.choices
        )
        return f"{self.problem} {lead} to the command, or to the call in Python:\n{lines}" if lines else self.problem


def _flags(choice: Choice) -> str:
    flags = []
    for dotted, value in choice.settings.items():
        key = dotted.removeprefix(f"{SECTION}.")
        flag = f"--floor {value}" if key == "floor" else f"--columns {key}={toml_value(value)}"
        flags.append(f"(without {key})" if value is None else flag)
    return " ".join(flags)
