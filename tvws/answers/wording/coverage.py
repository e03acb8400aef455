"""Coverage, audiences and link budgets in words, the same for the command, the dashboard and the report."""

import math

import numpy as np
import pandas as pd

from tvws.answers.analysis.interferers import COLUMNS
from tvws.answers.analysis.link_budget import Line, LinkBudget
from tvws.answers.analysis.place import SignalPath
from tvws.answers.pipeline import radios
from tvws.answers.pipeline.audiences import Coverage
from tvws.core.notes.phrases import amount, percent
from tvws.propagation.path_profile import Profile
from tvws.scenario.fields import parameters
from tvws.scenario.tables import Region

# ----------------------------------------------------------------------------------------------------------------------
# Coverage, audiences and link budgets in words, the same for the command, the dashboard and the report.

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
ADDING_UP = "Within each part, a line marked = is the sum of all lines marked + or − above it."
INTERFERERS = (
    "Each row adds up, in decibels, to its source's mean interference as an equivalent co-channel power. Where its "
    "devices have different paths, the loss and the discrimination are their means, taken as powers."
)


def finding(found: Coverage) -> str:
    """Return the sentences that open a coverage study: how much is served, and how many stations serve nothing."""
    land = f"{percent(found.area_served_km2 / (found.area_km2 or 1))} of the {found.area_km2:,.0f} km² of land"
    served = f"TV is received on {land}."
    if found.people is not None and found.people_served is not None:
        people = f"{percent(found.people_served / (found.people or 1))} of the {amount(found.people)} people"
        served = f"TV is received by {people} in the region, and on {land}."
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
    box = " The region is the whole box of its bounds, with any land of its neighbours." * (layout.outline is None)
    if found.people is None:
        return f"The study has no population file, so only land is counted, in cells of {found.cell_km:.3g} km.{box}"
    where = "in the square kilometre where the study puts them" if layout.population_spread_km else "at its own points"
    return f"Everybody in the population file is counted, and nobody else, {where}. {land}{box}"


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


def link_heading(budget: LinkBudget) -> str:
    """Return the sentence that says whose budget it is, and whether the receiver is a home or a pixel's centre."""
    first, second = budget.position
    where = (
        f"{first:.5f}°, {second:.5f}°"
        if budget.scenario.layout.kind == "region"
        else f"x = {first:g} km, y = {second:g} km"
    )
    point = f"a home at {where}, in pixel {budget.pixel}"
    if budget.point == "centre":
        point = f"the centre of pixel {budget.pixel}, at {where}"
    return f"Channel {budget.channel} from {budget.station}, received at {point}."


def link_rows(budget: LinkBudget, keys: bool = True) -> dict[str, list[tuple[str, str, str, str, str]]]:
    """Return each part's lines as text: sign, quantity, value, unit and origin.

    A setting is named by its key in the scenario file, or without `keys` by its title in the dashboard.
    """
    tables = budget.scenario.tables()

    def setting(key: str) -> str:
        table, _, name = key.rpartition(".")
        return key if keys or table not in tables else f"setting: {parameters(type(tables[table]))[name].title}"

    def row(line: Line) -> tuple[str, str, str, str, str]:
        decimals = {"": 4, "km": 3}.get(line.unit, 2)
        value, origin = round(line.value, decimals) + 0.0, "; ".join(filter(None, [line.source, setting(line.setting)]))
        return line.sign.replace("-", "−"), line.quantity, f"{value:.{decimals}f}", line.unit, origin

    return {part: list(map(row, lines)) for part, lines in budget.parts.items()}


def interferer_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table of a result's strongest sources as text, under its headings."""
    numbers = {name: table[name].map(lambda value: f"{value:.2f}", "ignore").fillna("") for name in list(COLUMNS)[3:]}
    devices = table.devices.map(lambda count: f"{count:,.0f}" if count >= 1000 else f"{count:.4g}")
    return table.assign(devices=devices, **numbers).rename(columns=COLUMNS)


def link_as_text(budget: LinkBudget) -> str:
    """Return a link budget for a terminal."""
    blocks = [link_heading(budget)]
    for part, rows in link_rows(budget).items():
        lines = (
            f"{sign:1} {what:<44}{value:>9} {unit:<4} {origin}".rstrip() for sign, what, value, unit, origin in rows
        )
        blocks.append("\n".join([part, *lines]))
    if budget.interferers is not None and len(budget.interferers):
        blocks.append(
            f"The strongest sources\n{interferer_rows(budget.interferers).to_string(index=False)}\n{INTERFERERS}"
        )
    paths = {"station": budget.profile, "device": budget.device_profile}
    blocks += [_profile_as_text(path, start) for start, path in paths.items() if path]
    return "\n\n".join([*blocks, "\n".join([ADDING_UP, *budget.remarks])])


def _profile_as_text(path: Profile, start: str) -> str:
    """The terrain at a dozen even steps, and the point that reaches furthest into the Fresnel zone."""
    inner_km, top_m = path.distance_km[1:-1], (path.ground_m + path.clutter_m + path.bulge_m)[1:-1]
    room_m = path.sight_m(inner_km) - top_m
    worst, shown = (
        np.argmin(room_m / path.fresnel_m(inner_km)),
        np.unique(np.linspace(0, len(top_m) + 1, 12).round().astype(int)),
    )
    side = "below" if room_m[worst] >= 0 else "above"
    return (
        f"The terrain from the {start}\n"
        f"  km {''.join(f'{km:8.1f}' for km in path.distance_km[shown])}\n"
        f"  m  {''.join(f'{metres:8.0f}' for metres in path.ground_m[shown])}\n"
        f"The worst obstacle, with its clutter, is at {inner_km[worst]:.1f} km, {abs(room_m[worst]):.0f} m {side} the "
        "line of sight. With --out DIR, the whole profile is drawn."
    )


# ----------------------------------------------------------------------------------------------------------------------
# A radio path over the terrain in words, to go under the chart of its profile.

_CLEAR_ENOUGH = 0.6
"""Of the first Fresnel zone's radius: with this much room, diffraction is negligible."""


def path_heading(path: SignalPath) -> str:
    """Return the station and the channel of a path."""
    return f"{path.station}, channel {path.channel}"


def path_description(path: SignalPath) -> str:
    """Return whether the station is in sight, the loss in dB, and how the signal stands to the answer's."""
    profile = path.profile
    sight = _sight(profile, "The station is")
    side = "above" if path.signal_dbm >= path.threshold_dbm else "below"
    sentences = [
        f"{sight}. Over the {profile.length_km:.1f} km to the pixel's centre, ITU-R P.1812 gives a loss of "
        f"{profile.loss_db:.1f} dB, against {profile.free_space_db:.1f} dB in free space. The signal is "
        f"{path.signal_dbm:.1f} dBm, {abs(path.signal_dbm - path.threshold_dbm):.1f} dB {side} what counts as covered."
    ]
    other = "another model, a signal grid, the worst point of the pixel, or an antenna aimed elsewhere"
    if path.receiving_share is not None:
        sentences.append(_at_homes(path.receiving_share, path.protected_dbm))
    elif path.protected_dbm is None and side == "above":
        sentences.append(f"The answer has no TV on this channel here, since it takes {other}.")
    elif path.protected_dbm is not None and abs(path.protected_dbm - path.signal_dbm) >= 0.1:
        sentences.append(f"The answer protects {path.protected_dbm:.1f} dBm here, since it takes {other}.")
    if profile.bridged:
        sentences.append("Part of the ground is not in the elevation grid, and is drawn as a straight line.")
    return " ".join(sentences)


def paths_from_devices(profile: Profile) -> str:
    """Return whether the devices that harm a home most are in sight of it, and the loss in dB."""
    return (
        f"{_sight(profile, 'The devices are')}. Over these {profile.length_km:.1f} km, ITU-R P.1812 gives a loss of "
        f"{profile.loss_db:.1f} dB, against {profile.free_space_db:.1f} dB in free space. Of the links that were drawn "
        "from that pixel, this one does most harm."
    )


def _sight(profile: Profile, who_is: str) -> str:
    if profile.clearance < 0:
        return "The line of sight is blocked"
    if profile.clearance < _CLEAR_ENOUGH:
        return f"{who_is} in sight, but the ground or its clutter enters the Fresnel zone"
    return f"{who_is} in clear sight"


def _at_homes(share: float, median_dbm: float | None) -> str:
    if math.isnan(share):
        return "No homes lie in this pixel, so the answer protects nobody here."
    median = "" if median_dbm is None else f", at a median of {median_dbm:.1f} dBm"
    return f"Each home has a path of its own: {percent(share)} of those sampled here receive the channel{median}."
