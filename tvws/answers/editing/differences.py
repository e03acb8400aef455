"""What differs between two scenarios, in the words of the sliders and forms.

The Compare page lists these differences, and a published study that a visitor has changed names them under its title.
"""

import json
from typing import Any, NamedTuple

import pandas as pd

from tvws.answers.editing.entries import channels_text
from tvws.answers.editing.labels import value_label
from tvws.answers.editing.whatif import dials
from tvws.inputs.tables.mapping import describe
from tvws.scenario import Scenario
from tvws.scenario.optional import Exclusion
from tvws.scenario.parameters import parameters
from tvws.scenario.tables import DEFAULTED, REPEATED


class _Setting(NamedTuple):
    title: str
    text: str
    value: Any
    """What decides whether it differs."""


def dotted(scenario: Scenario) -> dict[str, Any]:
    """Return every value by its dotted key. Repeated tables have their numbers, except for a lone device class."""
    tables: dict[str, dict[str, Any]] = {name: getattr(scenario, name).model_dump(mode="json") for name in DEFAULTED}
    for name, held in scenario.to_dict().items():
        numbered = isinstance(held, list)
        tables |= {_prefix(scenario, f"{name}.{n}"): t for n, t in enumerate(held, 1)} if numbered else {name: held}
    return {f"{section}.{name}": value for section, table in tables.items() for name, value in table.items()}


def differences(pinned: Scenario, current: Scenario) -> pd.DataFrame:
    """List what differs between two scenarios.

    Returns
    -------
    pandas.DataFrame
        One row for each difference, with the columns `parameter` (its label), `pinned` and `current` (its two values
        as text) and `key` (its dotted key). A file differs when its content does, even under the same name. An
        exclusion is one row, and is matched by its name.
    """
    old, new = _settings(pinned), _settings(current)
    on_dials, rows = (_on_dials(pinned), _on_dials(current)), []
    for key in old | new:
        absent = _Setting((old.get(key) or new[key]).title, "not set", None)
        gone = absent._replace(text="removed") if key.startswith("exclusions.") else absent
        was, now = old.get(key, absent), new.get(key, gone)
        dialled = [each[key] for each in on_dials if key in each]
        if len(dialled) == 2 and dialled[0].text != dialled[1].text:
            rows.append((dialled[1].title, dialled[0].text, dialled[1].text, key))
        elif was.value != now.value:
            rows.append((now.title, was.text, now.text, key))
    return pd.DataFrame(rows, columns=["parameter", "pinned", "current", "key"])


def _prefix(scenario: Scenario, numbered: str) -> str:
    return "devices" if numbered == "devices.1" and len(scenario.devices) == 1 else numbered


def _owner(scenario: Scenario, prefix: str) -> str:
    """What goes before a title, where there may be several tables of a kind."""
    name, _, number = prefix.partition(".")
    if not number:
        return ""
    return f"{REPEATED[name].noun.capitalize()} {getattr(getattr(scenario, name)[int(number) - 1], 'name', number)}: "


def _settings(scenario: Scenario) -> dict[str, _Setting]:
    found, files = {}, {key: scenario.files[name] for key, name in scenario.file_names.items()}
    unused = "density_per_km2" if scenario.has_population else "per_person"
    for numbered, table in scenario.tables().items():
        if isinstance(table, Exclusion):
            setting = _exclusion(scenario, table)
            found[numbered if f"exclusions.{table.name}" in found else f"exclusions.{table.name}"] = setting
            continue
        prefix, about = _prefix(scenario, numbered), parameters(type(table))
        for name, value in table.model_dump(mode="json", exclude_none=True, exclude={unused}).items():
            key, text = f"{prefix}.{name}", f"{as_text(value)} {about[name].unit}".strip()
            if named := [file for where, file in files.items() if key in (where, where.rpartition(".")[0])]:
                value = text = ", ".join(f"{file.name} (SHA-256 {file.digest[:8]})" for file in named)
            elif isinstance(value, bool):
                text = "yes" if value else "no"
            elif about[name].kind == "choice":
                text = value_label(value)
            elif isinstance(value, list):
                text = channels_text(value) if name == "channels" else ", ".join(map(as_text, value))
            elif name.endswith("columns"):
                text = describe(value) or "as the headers say"
            elif name == "protection_ratio_db" and isinstance(value, dict):
                text = ", ".join(f"{ratio:g} dB at offset {offset}" for offset, ratio in value.items())
            found[key] = _Setting(_owner(scenario, prefix) + about[name].title, text, value)
    return found


def _exclusion(scenario: Scenario, given: Exclusion) -> _Setting:
    if given.file is not None:
        file = scenario.files[given.file]
        where = f"{file.name} (SHA-256 {file.digest[:8]})"
    elif given.latitude is not None:
        where = f"{given.latitude:g}°, {given.longitude:g}°"
    else:
        where = f"{given.x_km:g} km east, {given.y_km:g} km north"
    around = f"{given.radius_km:g} km around " if given.radius_km else ""
    text = around + where + (f", on channels {channels_text(given.channels)}" if given.channels else "")
    title = given.name if given.name.lower().startswith("exclusion") else f"Exclusion “{given.name}”"
    return _Setting(title[0].upper() + title[1:], text, (text, given.model_dump(exclude={"file"})))


def _on_dials(scenario: Scenario) -> dict[str, _Setting]:
    """A table of protection ratios is left out, since its slider shows only one of its entries."""
    found = {}
    for number in range(len(scenario.devices)):
        for dial in dials(scenario, number):
            section, name = dial.key.partition(".")[0], dial.key.rpartition(".")[2]
            prefix = _prefix(scenario, f"devices.{number + 1}") if section == "devices" else section
            found[f"{prefix}.{name}"] = _Setting(_owner(scenario, prefix) + dial.title, dial.label(dial.value), None)
    if isinstance(scenario.ratios_db, dict):
        del found["receiver.protection_ratio_db"]
    return found


def as_text(value: Any) -> str:
    """Write a value briefly and without loss, so that `tvws.answers.editing.links.from_text` reads it back."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))
