"""What differs between two scenarios, in the words of the sliders and forms.

The Compare page lists these differences, and a published study that a visitor has changed names them under its title.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from tvws.answers.editing.entries import channels_text, value_label
from tvws.answers.editing.sliders import sliders
from tvws.core.errors import InputError
from tvws.core.runtime import memo
from tvws.readers.tables.mapping import describe
from tvws.scenario import Scenario
from tvws.scenario.fields import parameters
from tvws.scenario.tables import DEFAULTED, REPEATED, Exclusion

# ----------------------------------------------------------------------------------------------------------------------
# What differs between two scenarios, in the words of the sliders and forms.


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
    on_sliders, rows = (_on_sliders(pinned), _on_sliders(current)), []
    for key in old | new:
        absent = _Setting((old.get(key) or new[key]).title, "not set", None)
        gone = absent._replace(text="removed") if key.startswith("exclusions.") else absent
        was, now = old.get(key, absent), new.get(key, gone)
        on_slider = [each[key] for each in on_sliders if key in each]
        if len(on_slider) == 2 and on_slider[0].text != on_slider[1].text:
            rows.append((on_slider[1].title, on_slider[0].text, on_slider[1].text, key))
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


def _on_sliders(scenario: Scenario) -> dict[str, _Setting]:
    """A table of protection ratios is left out, since its slider shows only one of its entries."""
    found = {}
    for number in range(len(scenario.devices)):
        for slider in sliders(scenario, number):
            section, name = slider.key.partition(".")[0], slider.key.rpartition(".")[2]
            prefix = _prefix(scenario, f"devices.{number + 1}") if section == "devices" else section
            found[f"{prefix}.{name}"] = _Setting(
                _owner(scenario, prefix) + slider.title, slider.label(slider.value), None
            )
    if isinstance(scenario.ratios_db, dict):
        del found["receiver.protection_ratio_db"]
    return found


def as_text(value: Any) -> str:
    """Write a value briefly and without loss, so that `tvws.answers.editing.links.from_text` reads it back."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))


# ----------------------------------------------------------------------------------------------------------------------
# Which changes to a scenario leave its TV coverage as it is.
#
# Predicting coverage is the slow part of a study over terrain. The dashboard files that work under `coverage_key`, so
# that it goes on, and its result is kept, while a user moves sliders that concern only the devices.

_NO_EFFECT = (
    *(
        "devices.",
        "solver.",
        "rules.",
        "calibration.cci_offset_db",
        "calibration.cci_error_db",
        "exclusions.",
        "terrain.cci_model",
        "receiver.protection_ratio_db",
    ),
    *(f"protection.{name}" for name in ("protected_probability", "max_drop", "max_station_loss", "margin_db", "scope")),
)


def coverage_key(scenario: Scenario) -> str:
    """Return a hash of all that TV coverage depends on. With the same hash and scope, two scenarios have one layout."""
    values = dotted(scenario) | {key: scenario.files[name] for key, name in scenario.file_names.items()}
    return memo.key({key: value for key, value in values.items() if not key.startswith(_NO_EFFECT)})


# ----------------------------------------------------------------------------------------------------------------------
# The slider values that a host has solved before any visitor asks for them.
#
# They come from `tvws dashboard --ahead KEY=A,B`. Each value, called a stop, is one move away from a published study.

Stops = Sequence[tuple[str, Any]]
"""A dotted key and its value. Each is one move away from a study."""


def at_stop(scenario: Scenario, key: str, value: Any) -> Scenario:
    """Change one key as its slider would, which for the protection ratio moves a whole table."""
    wide = {slider.key: slider for slider in sliders(scenario) if slider.name == "ratio"}
    return scenario.replace(
        wide[key].changes(value) if key in wide and isinstance(value, int | float) else {key: value}
    )


def stops_of(scenario: Scenario, stops: Stops) -> Iterator[tuple[str, Scenario]]:
    """Yield the stops that apply to a study and change it, each as the text KEY=VALUE and as a scenario."""
    for key, value in stops:
        with suppress(InputError):
            if (stop := at_stop(scenario, key, value)) != scenario:
                yield f"{key}={as_text(value)}", stop


def check_stops(scenarios: Sequence[Scenario], stops: Stops) -> None:
    """Raise InputError for a stop that fits none of the studies. A stop may be meant for only some of them."""
    for key, value in stops:
        errors = []
        for scenario in scenarios:
            try:
                at_stop(scenario, key, value)
            except InputError as error:
                errors.append(error)
        if len(errors) == len(scenarios):
            raise InputError(f"--ahead: {errors[0] if errors else 'it needs a study to publish.'}")
