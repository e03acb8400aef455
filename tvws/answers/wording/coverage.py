"""Coverage, audiences and link budgets in words, the same for the command, the dashboard and the report."""

import pandas as pd

from tvws.answers.pipeline import radios
from tvws.answers.pipeline.audiences import Coverage
from tvws.base.notes.numbers import amount, percent
from tvws.scenario.layouts import Region

METHODS = {"receiver": "The study's receiver", "fcc": "The FCC's way (OET-69)"}
HEADINGS = {
    "name": "Station",
    "channel": "Channel",
    "multiplex": "Multiplex",
    "stations": "Stations",
    "channels": "Channels",
    "people": "People served",
    "area_km2": "Area (km²)",
    "people_in_contour": "People within the contour",
    "people_over_terrain": "Served over terrain",
    "people_interference_free": "Free of interference",
    "area_in_contour_km2": "km² within the contour",
    "area_over_terrain_km2": "km² served over terrain",
    "area_interference_free_km2": "km² free of interference",
}
MULTIPLEXES = "A multiplex counts each person and each km² once, however many of its stations serve them."


def finding(found: Coverage) -> str:
    """Return the sentences that open a coverage study: how much is served, and how many stations serve nothing."""
    land = f"{percent(found.area_served_km2 / (found.area_km2 or 1))} of the {found.area_km2:,.0f} km² of land"
    served = f"At least one station serves {land}."
    if found.people is not None and found.people_served is not None:
        people = f"{percent(found.people_served / (found.people or 1))} of the {amount(found.people)} people"
        served = f"At least one station serves {people} in the region, and {land}."
    table = found.stations
    idle = int((table.area_km2 if found.people is None else table.people).eq(0).sum())
    nothing = "no land" if found.people is None else "nobody"
    verb = "serves" if idle == 1 else "serve"
    return served + f" Of the {len(table):,} stations that were read, {idle:,} {verb} {nothing} in the region." * bool(
        idle
    )


def basis(found: Coverage) -> str:
    """Return the paragraph that says what counts as served, under which model, and where people are counted."""
    return " ".join(filter(None, [_fcc(found) if found.method == "fcc" else _receiver(found), _counted(found)]))


def _receiver(found: Coverage) -> str:
    scenario = found.scenario
    protection, terrain, error_db = scenario.protection, scenario.terrain, scenario.calibration.tv_error_db
    threshold_dbm = radios.reception(scenario).threshold_dbm(protection.coverage_probability)
    model = "ITU-R P.1546 over flat ground"
    if terrain:
        by_heights = "ITU-R P.1546 with effective heights from the terrain"
        model = "ITU-R P.1812 over the terrain" if terrain.model == "p1812" else by_heights
    sentences = [
        f"A place is served on a channel if its location probability without devices is at least "
        f"{protection.coverage_probability:.4g}, which takes a median signal of {threshold_dbm:.1f} dBm at the "
        f"receiver. It then counts for the strongest station on that channel alone. Signals are predicted with {model}"
        f"{', except where you supplied your own' if scenario.signals else ''}.",
        "A station serves only within its FCC contour." * (protection.service == "contour"),
        "Other stations on the channel add to the noise." * protection.other_stations,
        f"Each place draws a prediction error with a standard deviation of {error_db:g} dB." * bool(error_db),
    ]
    return " ".join(filter(None, sentences))


def _fcc(found: Coverage) -> str:
    model = "ITU-R P.1812 over the terrain" if found.scenario.terrain else "ITU-R P.1546 over flat ground"
    return (
        f"The three counts follow the FCC's OET Bulletin 69, with {model} in the place of Longley-Rice. Each is a part "
        "of the one before: within the station's contour; with a field at 10 m that reaches the contour's level for "
        "90% of the time (50% for an analogue station); and with no other station breaking its protection ratio for "
        "10% of the time. The study's receiver, calibration and signal grids are not used."
    )


def _counted(found: Coverage) -> str:
    layout, land = found.scenario.layout, f"Land is counted in cells of {found.cell_km:.3g} km."
    assert isinstance(layout, Region)
    if found.people is None:
        return f"The study has no population file, so only land is counted, in cells of {found.cell_km:.3g} km."
    if not layout.population_spread_km:
        return f"Everybody is counted, at the population file's own points. {land}"
    return f"Everybody is counted, in the square kilometre where the study puts them. {land}"


def to_show(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of stations or multiplexes as it is read: the largest first, in whole people and km²."""
    counts = [name for name in table if name.startswith(("people", "area")) and table[name].notna().all()]
    order = table.sort_values(
        [name for name in ("people", "area_km2") if name in counts], ascending=False, kind="stable"
    )
    if "area_in_contour_km2" in counts:
        counts = [name for name in counts if name not in ("people", "area_km2")]
    shown = order[[name for name in table if name in HEADINGS and not name.startswith(("people", "area"))] + counts]
    return shown.round(dict.fromkeys(counts, 0)).astype(dict.fromkeys(counts, int))


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return `to_show` with its counts written out and its columns headed in words."""
    shown = to_show(table)
    counts = {name: shown[name].map("{:,}".format) for name in shown if name.startswith(("people", "area"))}
    return shown.assign(**counts).rename(columns=HEADINGS)
