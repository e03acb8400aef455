"""Adding and removing exclusions, which are zones in which devices may not use some or all channels.

An exclusion is judged before it becomes part of the scenario. One that cannot be read is refused, one that repeats
another is left out, and one that would bar nothing is queried.
"""

from collections.abc import Mapping
from typing import Any

from tvws.answers.editing import entries
from tvws.answers.pipeline import permitting
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.shapes.zones import Terms
from tvws.scenario import Scenario, parsing
from tvws.scenario.fields import parameters
from tvws.scenario.tables import Exclusion
from tvws.tv_coverage.layout import Layout


class IdleExclusion(InputError):
    """An exclusion is valid, but lies where no device could be anyway. That is usually a slip in its position."""


def typed_number(name: str, text: str) -> float | None:
    """Read one of an exclusion's numbers, such as `radius_km`, from a form, and check its range. Empty gives None."""
    if not text.strip():
        return None
    value = entries.number(text, parameters(Exclusion)[name].unit)
    parsing.section(Exclusion, {name: value}, "exclusions")
    return value


def typed_channels(layout: Layout, text: str) -> list[int | str]:
    """Read barred channels such as "14, 16-18" from a form, and check that the study has them. Empty means all."""
    if channels := entries.channels(text):
        Terms("exclusions", tuple(map(str, layout.channels.labels)), None, tuple(channels)).barred()
    return channels


def place(layout: Layout, x_km: float, y_km: float) -> dict[str, float]:
    """Return the keys for a point on the map. In a region they are degrees, which stay put if the bounds change."""
    if layout.area is None:
        return {"x_km": round(x_km, 3), "y_km": round(y_km, 3)}
    latitude, longitude = layout.area.unproject(x_km, y_km)
    return {"latitude": round(float(latitude), 5), "longitude": round(float(longitude), 5)}


def added(
    scenario: Scenario,
    layout: Layout,
    given: Mapping[str, Any],
    file: InputFile | None = None,
    even_if_idle: bool = False,
) -> Scenario:
    """Return the scenario with one more exclusion.

    Parameters
    ----------
    scenario : Scenario
    layout : Layout
        The scenario's pixels and channels.
    given : mapping
        The exclusion's keys, such as `name`, `radius_km` and `latitude`. A value of None is left out.
    file : InputFile, optional
        Shapes or points to use in place of one position.
    even_if_idle : bool
        Whether to add an exclusion that bars nothing.

    Returns
    -------
    Scenario
        The very same scenario if it already has this exclusion under any name, as it does after a double click.

    Raises
    ------
    IdleExclusion
        If the exclusion would bar no channel in any pixel.
    """
    tables = scenario.to_dict().get("exclusions", [])
    table, files = {key: value for key, value in given.items() if value is not None}, {}
    if file:
        table["file"] = f"exclusions/{file.digest[:8]}/{file.name}"
        files[table["file"]] = file
    taken = {other["name"] for other in tables}
    stem = table.get("name", file.name[:70] if file else "Exclusion")
    names = [stem, *(f"{stem[:70]} {number}" for number in range(2, len(tables) + 2))]
    table["name"] = next(name for name in names if name not in taken)
    changed = scenario.replace({"exclusions": [*tables, table]}, files)
    *others, new = (each.model_copy(update={"name": ""}) for each in changed.exclusions)
    if new in others:
        return scenario
    *_, barred = permitting.barred_by_each(changed, layout)
    if not (barred.any() or even_if_idle):
        raise IdleExclusion(
            "This exclusion was not added, because it would bar nothing. It lies outside the study, or devices may "
            "not use its channels anyway. Check its position, radius and channels."
        )
    return changed


def removed(scenario: Scenario, number: int) -> Scenario:
    """Return the scenario without one of its exclusions, which are numbered from 1."""
    tables = scenario.to_dict().get("exclusions", [])
    return scenario.replace({"exclusions": tables[: number - 1] + tables[number:]})
