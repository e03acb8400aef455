"""What may be used at one place.

A place is given by a town's name or by a position, and stands for the pixel that holds it. This module finds that
pixel, and lists its channels with the TV signals on them and the devices that a solution admits.
"""

import difflib
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline.layouts import site
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.base.errors import InputError
from tvws.base.runtime.resources import app_folder
from tvws.base.scope import Scope
from tvws.base.units import Bools
from tvws.base.world import places
from tvws.inputs.positions.angles import parse_angle, split_pair
from tvws.model.layout import Layout


class Place(NamedTuple):
    """A place that a visitor asked about."""

    name: str
    """The town's name, or the position in words."""
    pixel: int
    position: tuple[float, float]
    """Its latitude and longitude, or on the wrap-around square its x and y in km."""
    namesakes: tuple[str, ...] = ()
    """Smaller towns of the same name in the region, each with its state or country."""


def channels_at(
    solution: Solution,
    latitude: float | None = None,
    longitude: float | None = None,
    *,
    x_km: float | None = None,
    y_km: float | None = None,
) -> pd.DataFrame:
    """List the channels of the pixel that holds a position, with the TV on them and the devices admitted.

    Parameters
    ----------
    solution : Solution
        The result to look into.
    latitude, longitude : float, optional
        The position in degrees (WGS84). Only a region has these.
    x_km, y_km : float, optional
        Instead, the position in km on the study's own map, as in `Solution.pixels`.

    Returns
    -------
    pandas.DataFrame
        A row for each channel, with the columns `pixel`, `channel`, `frequency_mhz`, `status` ("tv", "free", or
        "closed" to devices), `station` and `signal_dbm`. For each device class, `devices: NAME` gives the devices
        that the solution admits on the channel in the whole pixel. At homes, `receiving_share` is the share of the
        pixel's homes that receive the channel, and the signal is their median. In a pixel without homes no TV is
        predicted, and that share is empty.

    Raises
    ------
    InputError
        If the position is incomplete, or lies outside the study.

    Examples
    --------
    >>> solution = tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 10}))
    >>> channels = tvws.channels_at(solution, x_km=29, y_km=29)
    >>> int((channels.status == "tv").sum()), int((channels.status == "free").sum())
    (10, 30)
    """
    return channels_of(solution, pixel_at(solution, latitude, longitude, x_km, y_km))


def find_place(solution: Solution, text: str) -> Place:
    """Find the place that a visitor typed.

    Parameters
    ----------
    solution : Solution
        The result whose pixels are searched.
    text : str
        In a region, a town's name, such as "Boulder" or "Aurora, CO", or a latitude and a longitude in any usual
        notation. On the wrap-around square, the kilometres east and north of its corner.

    Returns
    -------
    Place
        Of several towns with the name, it is the largest.

    Raises
    ------
    InputError
        If the text names no place within the study.
    """
    unclear = InputError(f"“{text:.60}” is not a position. {how_to_give_a_place(solution)}")
    if site(solution.scenario).area is None:
        if not (found := re.fullmatch(r"(-?\d+(?:\.\d+)?)(?: ?km)?[ ,;]+(-?\d+(?:\.\d+)?)(?: ?km)?", text.strip())):
            raise unclear
        x_km, y_km = map(float, found.groups())
        return Place(f"{x_km:g} km east, {y_km:g} km north", pixel_at(solution, None, None, x_km, y_km), (x_km, y_km))
    if not re.search(r"\d", text):
        return _town(solution, text)
    halves = split_pair(text) or text.split(",")
    angles = [parse_angle(half) for half in halves]
    if len(angles) != 2 or not all(np.isfinite(angle.value) for angle in angles):
        raise unclear
    latitude, longitude = (angle.value for angle in sorted(angles, key=lambda angle: angle.hemisphere in ("E", "W")))
    pixel = pixel_at(solution, latitude, longitude, None, None)
    return Place(f"{latitude:.6g}°, {longitude:.7g}°", pixel, (latitude, longitude))


def how_to_give_a_place(solution: Solution) -> str:
    """Return a sentence on what `find_place` takes for this study, with an example that lies within it."""
    if (area := site(solution.scenario).area) is None:
        return "Type the kilometres east and north of the square's corner, such as 29, 40."
    return "Type a town's name, or a latitude and a longitude such as {:.2f}, {:.2f}.".format(*area.centre)


def position_text(layout: Layout, x_km: float, y_km: float) -> str:
    """Write a point of the map, given in km, as `find_place` reads it."""
    if layout.area is None:
        return f"{x_km:.2f}, {y_km:.2f}"
    latitude, longitude = layout.area.unproject(np.array([x_km]), np.array([y_km]))
    return f"{latitude[0]:.4f}, {longitude[0]:.4f}"


def _town(solution: Solution, text: str) -> Place:
    area = site(solution.scenario).area
    assert area is not None
    if is_invented(solution.scenario):
        towns = pd.read_csv(app_folder() / "examples" / "population.csv", comment="#").assign(state="")
        towns["alternatenames"] = [[]] * len(towns)
    else:
        towns = places.towns_in(area)
    wanted, _, state = (_plain(part) for part in text.partition(","))
    names = [_plain(name) for name in towns.name]
    found = towns.loc[np.array([name == wanted for name in names], bool)]
    if found.empty and wanted:
        found = towns.loc[np.array([wanted in map(_plain, others) for others in towns.alternatenames], bool)]
    if len(state) == 2:
        found = found.loc[found.state.str.lower() == state]
    if found.empty:
        near = [towns.name[names.index(name)] for name in difflib.get_close_matches(wanted, dict.fromkeys(names), 3)]
        raise InputError(
            f"No town called “{text:.60}” is known in this region. "
            + (f"Did you mean {' or '.join(near)}? " if near else "")
            + "For a place of under 5,000 people, type its latitude and longitude."
        )
    town, *others = found.itertuples()
    labels = dict.fromkeys(f"{each.name}, {each.state}" for each in (town, *others))
    pixel = pixel_at(solution, town.latitude, town.longitude, None, None)
    name, *namesakes = labels
    return Place(name if namesakes or state else town.name, pixel, (town.latitude, town.longitude), tuple(namesakes))


def _plain(name: str) -> str:
    """Without case, accents or punctuation, so that "Siauliai" finds Šiauliai."""
    letters = (char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    return " ".join(re.findall(r"\w+", "".join(letters)))


def pixel_at(
    solution: Solution, latitude: float | None, longitude: float | None, x_km: float | None, y_km: float | None
) -> int:
    """Return the pixel that holds a position, given either in degrees or in km. Raise InputError if none does."""
    return pixel_in(site(solution.scenario), latitude, longitude, x_km, y_km)


def pixel_in(
    layout: Layout, latitude: float | None, longitude: float | None, x_km: float | None, y_km: float | None
) -> int:
    """Return what `pixel_at` does, for a study that need not have been solved."""
    if latitude is not None and longitude is not None and x_km is None and y_km is None:
        if layout.area is None:
            raise InputError("The wrap-around square has no latitude or longitude; give x and y in km.")
        if not (abs(latitude) <= 90 and abs(longitude) <= 180):
            raise InputError("The latitude must be from -90 to 90, and the longitude from -180 to 180.")
        place, named = layout.area.project(np.array([latitude]), np.array([longitude])), f"{latitude:g}, {longitude:g}"
    elif x_km is not None and y_km is not None and latitude is None and longitude is None:
        place, named = (np.array([x_km], float), np.array([y_km], float)), f"x = {x_km:g} km, y = {y_km:g} km"
    else:
        raise InputError("Give either a latitude and a longitude, or x and y in km.")
    pixel = int(layout.pixel_of_cell[layout.grid.cell_at(*place)][0])
    if pixel < 0:
        bounds = "" if layout.area is None else ", ".join(f"{edge:g}" for edge in layout.area.bounds)
        extent = (
            f"west, south, east, north: {bounds}"
            if bounds
            else f"0 to {layout.grid.columns * layout.grid.pixel_km:g} km"
        )
        raise InputError(f"The position {named} is outside the study ({extent}).")
    return pixel


def has_homes(layout: Layout) -> Bools:
    """Return for each pixel whether TV is predicted there. Only a study at homes leaves uninhabited land out."""
    return np.ones(len(layout.cells), bool) if layout.has_homes is None else layout.has_homes


def channels_of(solution: Solution, pixel: int) -> pd.DataFrame:
    """Return the table of `channels_at` for a pixel that is given by its number."""
    layout, counts = arrays(solution)
    channels, covered = layout.channels, layout.pairs.take(layout.pairs.pixel == pixel)
    status = np.where(channels.usable, "free", "closed")
    station, signal_dbm = np.full(len(status), "", object), np.full(len(status), np.nan)
    status[covered.channel], signal_dbm[covered.channel] = "tv", covered.signal_dbm
    station[covered.channel] = layout.stations.name.to_numpy()[covered.station]
    table = {"pixel": pixel, "channel": channels.labels, "frequency_mhz": channels.frequency_mhz, "status": status}
    devices = {f"devices: {device.name}": counts[n, :, pixel] for n, device in enumerate(solution.scenario.devices)}
    table |= {"station": station, "signal_dbm": signal_dbm}
    if layout.scope is Scope.HOMES:
        shares = np.asarray(layout.receiving)[layout.pairs.pixel == pixel]
        found = np.bincount(covered.channel, shares, len(status))
        table["receiving_share"] = found if has_homes(layout)[pixel] else np.nan
    return pd.DataFrame(table | devices)


def binding_constraints(solution: Solution) -> pd.DataFrame:
    """Return the constraints of an optimum at homes that bind, the one that turns most devices away first.

    The columns are community (-1 for a station's constraint), its middle as latitude and longitude, station, channel,
    people, receiving_share, allowed_share and dual_value.
    """
    assert solution.constraints is not None
    middles = solution.pixels[solution.pixels.community >= 0].groupby("community")[["latitude", "longitude"]].mean()
    table = solution.constraints[solution.constraints.binds].join(middles.round(3), on="community")
    columns = ["community", "latitude", "longitude", "station", "channel", "people", "receiving_share", "allowed_share"]
    return table.sort_values("dual_value", ascending=False, kind="stable")[[*columns, "dual_value"]]
