"""Every parameter and input file of a scenario, laid out for reading."""

from typing import Any, NamedTuple

from tvws.base.scope import Scope
from tvws.inputs.containers.disk import size_bytes
from tvws.scenario import Scenario
from tvws.scenario.fields import Section
from tvws.scenario.parameters import parameters
from tvws.scenario.sections import SECTIONS
from tvws.scenario.tables import REPEATED

_HEADINGS = {"layout": "Towers and ground", "receiver": "TV receiver"}


class Assumption(NamedTuple):
    """One setting of a scenario, as a row of the report."""

    title: str
    key: str
    value: str
    """With its unit. A key that is not set has the help text that says what then applies."""
    changed: bool
    """From the default."""


def stated(scenario: Scenario) -> dict[str, Any]:
    """Return what the template assumptions.html shows: every setting, every input file, and the scenario's digest."""
    return {"assumptions": _assumptions(scenario), "files": _input_files(scenario), "digest": scenario.digest}


def _assumptions(scenario: Scenario) -> dict[str, list[Assumption]]:
    """By the heading of each section."""
    data = scenario.to_dict()
    unused = "density_per_km2" if scenario.has_population else "per_person"
    found = {
        _HEADINGS.get(name, name.capitalize()): _section(getattr(scenario, name), data[name], name)
        for name in ("layout", *SECTIONS)
    }
    if scenario.terrain:
        rows = _section(scenario.terrain, data["terrain"], "terrain")
        found["Terrain"] = [_cci_model(scenario, row) if row.key == "terrain.cci_model" else row for row in rows]
    for name in ("calibration", *["sampling"] * (scenario.protection.scope is Scope.HOMES)):
        found[name.capitalize()] = _section(table := getattr(scenario, name), table.model_dump(), name)
    found["Today's rules"] = _section(scenario.rules, scenario.rules.model_dump(), "rules")
    for name in ("signals", "exclusions"):
        for number, (table, values) in enumerate(zip(getattr(scenario, name), data.get(name, ()), strict=True), 1):
            rows = _section(table, values, f"{name}.{number}")
            found[f"{REPEATED[name].noun.capitalize()} {number}"] = [row for row in rows if row.changed]
    for device, values in zip(scenario.devices, data["devices"], strict=True):
        rows = _section(device, values, "devices")
        found[f"Devices: {device.name}"] = [row for row in rows if row.key != f"devices.{unused}"]
    if isinstance(scenario.receiver.protection_ratio_db, str):
        read = Assumption("Protection ratios in that file, by offset", "", f"{_text(scenario.ratios_db)} dB", True)
        found[_HEADINGS["receiver"]].append(read)
    return found


def _cci_model(scenario: Scenario, row: Assumption) -> Assumption:
    """The setting alone would mislead, because at homes co-channel interference always follows the terrain."""
    if scenario.protection.scope is Scope.HOMES:
        return row._replace(value="p1812, as always at homes", changed=False)
    return row._replace(value=f"{row.value} in the validation by pixel; always p1812 in the check at homes")


def _input_files(scenario: Scenario) -> list[tuple[str, str, int, str]]:
    """The key, name, size in bytes and SHA-256 of each."""
    files = {key: scenario.files[name] for key, name in scenario.file_names.items()}
    return [(key, file.name, size_bytes(file), file.digest) for key, file in files.items()]


def _section(section: Section, values: dict[str, Any], prefix: str) -> list[Assumption]:
    rows = []
    for name, parameter in parameters(type(section)).items():
        value = values.get(name)
        if value is None:
            text = f"Not set. {parameter.help}"
        else:
            text = value if isinstance(value, str) else f"{_text(value)} {parameter.unit}".strip()
        rows.append(Assumption(parameter.title, f"{prefix}.{name}", text, getattr(section, name) != parameter.default))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{_text(key)}: {_text(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
