"""The parameters that a user may vary in a sweep from the dashboard, and the remarks that go with its table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from tvws.answers.editing import entries
from tvws.answers.editing.differences import as_text
from tvws.answers.editing.entries import parameter_label
from tvws.answers.editing.links import from_text
from tvws.answers.editing.sliders import class_key
from tvws.core.errors import InputError
from tvws.scenario import Scenario
from tvws.scenario.fields import Parameter, parameters
from tvws.scenario.sections import RATIO_RANGE_DB, SECTIONS
from tvws.scenario.tables import MODELS, OPTIONAL

_MOST_REMARKS = 5
_SUGGESTED: dict[str, list[Any]] = {
    "protection.max_drop": [0.003, 0.01, 0.03],
    "protection.max_station_loss": [0.005, 0.01, 0.02],
    "rules.multiple_device_margin_db": [0, 10, 20],
    "calibration.tv_error_db": [0, 5, 10],
    "calibration.cci_error_db": [0, 5, 10],
    "sampling.seed": [1, 2, 3],
}


class Variable(NamedTuple):
    """A parameter that can be varied."""

    label: str
    suggested: list[Any]
    """Values to start from. For a parameter that is not a number, these are all its choices."""
    unit: str
    """The unit that may be typed after a value, as `entries.numbers` takes it."""

    @property
    def is_number(self) -> bool:
        """Whether its values are typed, and not chosen."""
        return not isinstance(self.suggested[0], str | bool)


def variables(scenario: Scenario) -> dict[str, Variable]:
    """Return, by dotted key, every parameter of the scenario that has an effect and takes a single value."""
    sections = [("devices", "", scenario.devices[0])]
    if len(scenario.devices) > 1:
        sections += [(class_key(scenario, n), f"{each.name}: ", each) for n, each in enumerate(scenario.devices)]
    named = ("layout", *SECTIONS, *OPTIONAL)
    sections += [(name, "", getattr(scenario, name)) for name in named if name != "solver" and getattr(scenario, name)]
    if scenario.layout.kind == "region":
        usual = _SUGGESTED
    else:
        usual = _SUGGESTED | {"protection.scope": ["centre", "pixel"]}
        sections = [each for each in sections if each[0] != "sampling"]
    found, unused = {}, "density_per_km2" if scenario.has_population else "per_person"
    for prefix, owner, section in sections:
        for name, about in parameters(type(section)).items():
            key = f"{prefix}.{name}"
            if name != unused and (suggested := usual.get(key) or _suggested(about, scenario.get(key))):
                found[key] = Variable(
                    owner + parameter_label(about),
                    suggested,
                    entries.unit_of(about),
                )
    return found


def _suggested(about: Parameter, value: Any) -> list[Any]:
    if about.kind in ("choice", "boolean"):
        return [False, True] if about.kind == "boolean" else list(about.choices) * (len(about.choices) > 1)
    if not isinstance(value, int | float):
        return []
    low, high = RATIO_RANGE_DB if about.low is None or about.high is None else (about.low, about.high)
    around = (value / 2, value, value * 2)
    if about.unit.startswith("dB") or high <= 1:
        step = 0.005 if high <= 1 else 5
        around = (value - step, value, value + step)
    return sorted({round(min(max(each, low), high), 0 if about.kind == "integer" else 6) for each in around})


def typed_values(scenario: Scenario, key: str, text: str) -> list[float]:
    """Read the numbers that a user typed for one of `variables`, and raise `InputError` if one is out of its range."""
    numbers = list(dict.fromkeys(entries.numbers(text, variables(scenario)[key].unit)))
    table, name = key.partition(".")[0], key.rpartition(".")[2]
    about = parameters(MODELS.get(table, type(scenario.layout)))[name]
    for number in numbers:
        if about.low is not None and about.high is not None and not about.low <= number <= about.high:
            raise InputError(f"“{about.title}” cannot be {number:g}. It must be {about.allowed}.")
    return numbers


def values(text: str) -> list[Any]:
    """Read values of any kind between commas, as a command line gives them."""
    return [from_text(part.strip().replace("−", "-")) for part in text.split(",") if part.strip()]


def remarks(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """List the points of a sweep that failed, and the cautions without which its figures must not be quoted."""
    failed = table[table.error != ""].drop_duplicates([*keys, "error"])
    found = [
        f"Not solved with {', '.join(f'{key} = {as_text(row[key])}' for key in keys)}: {row['error']}"
        for row in failed.to_dict("records")
    ]
    found += dict.fromkeys(caution for cell in table.cautions for caution in cell.splitlines())
    more = (
        [f"The table has {len(found) - _MOST_REMARKS} more remarks like these."] if len(found) > _MOST_REMARKS else []
    )
    return found[:_MOST_REMARKS] + more
