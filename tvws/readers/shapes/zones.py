"""Reading the zones of an exclusion: one point, or the shapes or rows of a file, each with its radius and channels.

Each zone stands for somebody who must be protected, so an unreadable row stops the study and is never skipped. See
"Exclusions" in docs/rules.md.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely

from tvws.core import limits
from tvws.core.broadcasting import channel_label
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.notes import Note
from tvws.core.notes.phrases import count, few
from tvws.core.notes.stations import EveryChannelBarred, ShapelessFeatures
from tvws.core.units import Bools, Floats
from tvws.readers.files import InputFile
from tvws.readers.positions.locating import check_reading, read_positions, unstack_points
from tvws.readers.shapes.reading import Shapes, is_shapes, read_layers
from tvws.readers.tables.advice import advised, ask_for
from tvws.readers.tables.cells import is_missing, tidy
from tvws.readers.tables.headers import DISTANCE_UNITS, meaning_of_key
from tvws.readers.tables.loading import read_table
from tvws.readers.tables.mapping import POSITION_KEYS, POSITION_OPTIONS, TABLE_OPTIONS, ColumnMapping, Columns, Yield
from tvws.readers.tables.selection import UNREADABLE, Account
from tvws.readers.tables.table import Faults, Table, find_columns

_KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.3048e-3}
_COLUMN_KEYS = (*POSITION_KEYS, "x_km", "y_km", "name", "channel", "channels", *(f"radius_{unit}" for unit in _KM))
_QUANTITIES = {"label", *(meaning_of_key(key).quantity for key in _COLUMN_KEYS)}
_NEAR_KM = 200


@dataclass(frozen=True, eq=False)
class Zones:
    """The zones of one exclusion.

    Attributes
    ----------
    shapes : shape (zone,)
        Shapely geometries.
    in_km
        True if they are in km on the study's map, and False if they are in longitude and latitude.
    radius_km : shape (zone,)
        How far around its shape each zone reaches.
    channels : shape (zone, channel)
        Which channels it bars.
    notes
        What was assumed in reading them.
    """

    shapes: np.ndarray
    in_km: bool
    radius_km: Floats
    channels: Bools
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Terms:
    """What the scenario says of an exclusion.

    Attributes
    ----------
    key
        Its dotted key, for messages.
    labels
        The labels of all the study's channels, by rising frequency.
    radius_km, channels
        The radius and the barred channels of each zone that has none of its own. No channels means all.
    """

    key: str
    labels: tuple[str, ...]
    radius_km: float | None = None
    channels: tuple[int | str, ...] | None = None

    def barred(self) -> Bools:
        """Return which channels the scenario bars, as [channel]."""
        barred = np.full(len(self.labels), self.channels is None)
        for entry in self.channels or ():
            if (named := _channels(str(entry), self.labels)) is None:
                raise InputError(f"{self.key}.channels: {entry!r:.40} is not a channel of the study ({self.summary}).")
            barred |= named
        return barred

    @property
    def summary(self) -> str:
        return f"its channels run from {self.labels[0]} to {self.labels[-1]}"


def point_zone(east_and_north: Sequence[float | None], in_km: bool, terms: Terms) -> Zones:
    """Make the zone of an exclusion that is one point.

    Parameters
    ----------
    east_and_north
        The point's longitude and latitude, or its x and y.
    in_km
        Whether those are x and y on the study's map.
    terms
        Its radius and channels.

    Returns
    -------
    Zones
        The one zone.
    """
    return Zones(
        shapely.points(np.array([east_and_north], float)),
        in_km,
        np.array([terms.radius_km], float),
        terms.barred()[None],
    )


def read_zones(file: InputFile, columns: Columns, terms: Terms, area: Area | None) -> Zones:
    """Read the zones of an exclusion file.

    Parameters
    ----------
    file
        A table of points, or in a region a GIS file.
    columns
        The user's column mapping and options.
    terms
        The radius and channels for zones that have none of their own.
    area
        The region, or None on the wrap-around square.

    Returns
    -------
    Zones
        The zones.

    Raises
    ------
    InputError
        If any row cannot be read.
    """
    mapping = ColumnMapping(f"{terms.key}.columns", columns)
    mapping.check_keys((*_COLUMN_KEYS, *POSITION_OPTIONS, *TABLE_OPTIONS))

    def tally(zones: Zones) -> Yield:
        return Yield(len(zones.shapes), len(zones.shapes), 0, len(zones.shapes))

    return advised(partial(_read, file, terms, area), tally, file, mapping)


def _read(file: InputFile, terms: Terms, area: Area | None, mapping: ColumnMapping) -> Zones:
    if not is_shapes(file):
        table = read_table(file, mapping, _QUANTITIES)
        unstack_points(table)
        parts = [_zones(table, *_points(table, area), terms)]
    elif area is None:
        raise _nowhere(file.name)
    else:
        layers = [layer for layer in read_layers(file, mapping) if len(layer.geometries)]
        parts = [_of_layer(file.name, layer, mapping, terms) for layer in layers]
    total = sum(len(part.shapes) for part in parts)
    if not 0 < total <= limits.EXCLUSION_ZONES:
        raise InputError(f"{file.name} has {count(total, 'zone')}; it needs from 1 to {limits.EXCLUSION_ZONES:,}.")
    return Zones(
        np.concatenate([part.shapes for part in parts]),
        parts[0].in_km,
        np.concatenate([part.radius_km for part in parts]),
        np.concatenate([part.channels for part in parts]),
        tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def _nowhere(name: str) -> InputError:
    return InputError(
        f"{name}: the wrap-around square has no latitudes or longitudes. Give a table with x_km and y_km."
    )


def _points(table: Table, area: Area | None) -> tuple[np.ndarray, bool, Faults]:
    """Return the rows' points, whether they are in km on the study's map, and the faulty rows."""
    on_the_globe = area is not None and table.candidates("latitude", "easting")
    if table.candidates("x") and table.candidates("y") and not on_the_globe:
        faults, places = dict(table.misshapen), []
        for column in filter(None, map(table.find, "xy")):
            places.append(table.numbers(column.place, {"": "km"})[0])
            faults |= table.blame(~(np.abs(places[-1]) <= 5000), column.place, "which is not from -5000 to 5000 km")
        return shapely.points(*places), True, faults
    if area is None:
        raise _nowhere(table.name)
    found = read_positions(table)

    def is_near(latitude: Floats, longitude: Floats) -> Bools:
        return area.is_near(latitude, longitude, _NEAR_KM)

    check_reading(table, found, area, None if is_near(found.latitude, found.longitude).any() else is_near)
    return shapely.points(found.longitude, found.latitude), False, found.faults | table.misshapen


def _of_layer(name: str, layer: Shapes, mapping: ColumnMapping, terms: Terms) -> Zones:
    headers = [str(header) for header in layer.attributes]
    table = Table(name, mapping, headers, find_columns(name, headers, mapping, _QUANTITIES), ",", notes=[*layer.notes])
    table.row_numbers = list(range(1, len(layer.geometries) + 1))
    for place in (place for column in table.columns for place in column.places):
        table.cells[place] = [_text(value) for value in layer.attributes.iloc[:, place]]
    absent = np.flatnonzero(shapely.is_missing(layer.geometries) | shapely.is_empty(layer.geometries))
    if len(absent):
        table.note(ShapelessFeatures, few((absent + 1).tolist()))
    return _zones(table, layer.geometries, False, {}, terms)


def _text(value: object) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return " ".join(map(_text, value))
    return "" if pd.isna(value) else f"{value:.6f}" if isinstance(value, float) else str(value)


def _zones(table: Table, shapes: np.ndarray, in_km: bool, faults: Faults, terms: Terms) -> Zones:
    account = Account(table)
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    radius_km, bad_radii = _radii_km(table, present & (shapely.get_dimensions(shapes) == 0), terms)
    channels, bad_channels = _barred(table, terms)
    account.mark(UNREADABLE, bad_radii | bad_channels | faults)
    account.settle_unreadable(np.ones(len(table), bool), None, "zones")
    return Zones(shapes[present], in_km, radius_km[present], channels[present], table.remarks())


def _radii_km(table: Table, is_point: Bools, terms: Terms) -> tuple[Floats, Faults]:
    default_km = np.where(is_point, np.nan, 0.0) if terms.radius_km is None else np.full(len(table), terms.radius_km)
    column = table.find("radius")
    if column is None:
        if np.isnan(default_km).any():
            problem = f"the radius of its points, and {terms.key}.radius_km is not given"
            raise ask_for(table, problem, ["radius_km"], ["radius_m"])
        return default_km, {}
    values, written = table.numbers(column.place, DISTANCE_UNITS)
    scale = np.array([_KM.get(unit or column.meaning.unit, np.nan) for unit in written.tolist()])
    if (np.isnan(scale) & (values > 0)).any():
        choices = [{f"radius_{unit}": table.reference(column.place)} for unit in ("km", "m", "mi")]
        raise table.ask(f"{table.title(column.place)} does not give its unit.", *choices)
    radius_km = np.where(table.missing(column.place, values), default_km, np.where(values == 0, 0, values * scale))
    wrong = ~((radius_km >= 0) & (radius_km <= limits.EXCLUSION_RADIUS_KM))
    return radius_km, table.blame(
        wrong, column.place, f"which is not a radius from 0 to {limits.EXCLUSION_RADIUS_KM} km"
    )


def _barred(table: Table, terms: Terms) -> tuple[Bools, Faults]:
    default, column = terms.barred(), table.find("channel", "channels", several=True)
    if column is None:
        if terms.channels is None:
            table.note(EveryChannelBarred)
        return np.tile(default, (len(table), 1)), {}
    barred = np.zeros((len(table), len(default)), bool)
    faults: Faults = {}
    for place in column.places:
        cells = table.cells[place]
        parsed = {cell: _channels(cell, terms.labels) for cell in set(cells) if not is_missing(cell)}
        unread = np.array([parsed.get(cell, default) is None for cell in cells])
        faults |= table.blame(unread, place, f"which is not a list of the study's channels ({terms.summary})")
        for row, cell in enumerate(cells):
            if (named := parsed.get(cell)) is not None:
                barred[row] |= named
    return np.where(barred.any(axis=1, keepdims=True), barred, default), faults


def _channels(text: str, labels: Sequence[str]) -> Bools | None:
    """Return the channels that text such as "14", "14, 16-18" or "all" names, or None if one is not among the
    labels.
    """
    known = {channel_label(label): place for place, label in enumerate(labels)}
    if channel_label(text) in known:
        return np.arange(len(labels)) == known[channel_label(text)]
    text = re.sub(r'^="|(?<=\d)[.,]0+\b|\b(?:CHANNELS?|CH)\.?|\bAND\b|["\'\[\]]', " ", tidy(text[:2000]).upper())
    if text.strip() in ("ALL", "ANY", "*"):
        return np.ones(len(labels), bool)
    named = np.zeros(len(labels), bool)
    for item in filter(None, re.split(r"[\s,;/|&+]+", re.sub(r"\s*(?:-|\.\.|\bTO\b)\s*", "-", text))):
        ends = [known.get(channel_label(end), -1) for end in item.split("-")]
        if len(ends) > 2 or not 0 <= ends[0] <= ends[-1]:
            return None
        named[ends[0] : ends[-1] + 1] = True
    return named if named.any() else None
