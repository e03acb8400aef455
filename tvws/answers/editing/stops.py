"""The slider values that a host has solved before any visitor asks for them.

They come from `tvws dashboard --ahead KEY=A,B`. Each value, called a stop, is one move away from a published study.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from tvws.answers.editing.differences import as_text
from tvws.answers.editing.whatif import dials
from tvws.base.errors import InputError
from tvws.scenario import Scenario

Stops = Sequence[tuple[str, Any]]
"""A dotted key and its value. Each is one move away from a study."""


def moved(scenario: Scenario, key: str, value: Any) -> Scenario:
    """Change one key as its slider would, which for the protection ratio moves a whole table."""
    wide = {dial.key: dial for dial in dials(scenario) if dial.name == "ratio"}
    return scenario.replace(
        wide[key].changes(value) if key in wide and isinstance(value, int | float) else {key: value}
    )


def of_study(scenario: Scenario, stops: Stops) -> Iterator[tuple[str, Scenario]]:
    """Yield the stops that apply to a study and change it, each as the text KEY=VALUE and as a scenario."""
    for key, value in stops:
        with suppress(InputError):
            if (stop := moved(scenario, key, value)) != scenario:
                yield f"{key}={as_text(value)}", stop


def check(scenarios: Sequence[Scenario], stops: Stops) -> None:
    """Raise InputError for a stop that fits none of the studies. A stop may be meant for only some of them."""
    for key, value in stops:
        errors = []
        for scenario in scenarios:
            try:
                moved(scenario, key, value)
            except InputError as error:
                errors.append(error)
        if len(errors) == len(scenarios):
            raise InputError(f"--ahead: {errors[0] if errors else 'it needs a study to publish.'}")
