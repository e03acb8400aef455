"""Reads all the files of a real region: its outline, population, stations and terrain.

The model is given what these functions return, and never opens a file itself. Each result is kept in memory under the
files' contents and the settings on which reading them depends.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from tvws.core.broadcasting import ChannelPlan
from tvws.core.elevation import ElevationGrid
from tvws.core.geography import Area, Bounds
from tvws.core.notes.note import Note
from tvws.core.runtime import memo, progress
from tvws.readers.files import ElevationSource, InputFile
from tvws.readers.population import Population, read_population
from tvws.readers.shapes.reading import read_outline
from tvws.readers.stations.station_list import StationList, read_stations
from tvws.readers.terrain.elevation import read_terrain
from tvws.readers.terrain.repairs import against_stations

STATION_REACH_KM = 300
"""Stations and terrain are read out to this distance beyond the guard ring."""


@dataclass(frozen=True)
class Files:
    """A region's files, and all the settings on which reading them depends.

    Attributes
    ----------
    stations, population, outline
        The files.
    bounds
        West, south, east and north in degrees, or None to take them from the outline or the population.
    plan
        The channel plan, or None to choose the one that fits the file.
    station_columns, population_columns
        The user's column mappings.
    skip_unreadable
        Whether unreadable rows are left out and not refused.
    guard_km
        The width of the guard ring.
    pad_km
        The margin around the population, where that gives the bounds.
    cell_km
        A population grid is summed to cells no larger than this.
    terrain
        Whether the study has an elevation grid.
    date
        The day as of which the stations' licences are judged.
    """

    stations: InputFile
    population: InputFile | None
    outline: InputFile | None
    bounds: Bounds | None
    plan: ChannelPlan | None
    station_columns: Mapping[str, str | int]
    population_columns: Mapping[str, str | int]
    skip_unreadable: bool
    guard_km: float
    pad_km: float
    cell_km: float
    terrain: bool
    date: datetime.date


@dataclass(frozen=True)
class RegionInputs:
    """A region's files as they were understood, before any pixel is made."""

    area: Area
    stations: StationList
    population: Population | None
    guard_km: float
    digest: str
    """Identifies the files and settings from which these were read."""


@memo.reused
def read(files: Files) -> RegionInputs:
    """Read a region's outline, population and stations.

    Parameters
    ----------
    files
        The files and their settings.

    Returns
    -------
    RegionInputs
        The area, the stations within reach of it and the people inside it.
    """
    progress.report("Reading the files")
    area = population = None
    if files.outline:
        outline = read_outline(files.outline)
        area = Area.from_outline(outline.shape, files.bounds)
        area.remarks += outline.notes
    elif files.bounds:
        area = Area.from_bounds(files.bounds)
    if files.population:
        population = read_population(
            files.population, files.population_columns, area, files.cell_km, files.skip_unreadable
        )
        area = area or Area.around(population.latitude, population.longitude, files.pad_km)
    assert area is not None  # A scenario has bounds, an outline or a population.
    reach_km = STATION_REACH_KM + files.guard_km
    stations = read_stations(
        files.stations,
        files.station_columns,
        area,
        files.plan,
        files.skip_unreadable,
        reach_km,
        files.terrain,
        files.date,
    )
    return RegionInputs(area, stations, population, files.guard_km, memo.key(files))


@dataclass(frozen=True)
class Elevation:
    """A scenario's elevation files, the best first, with the profile step and the unit of files that state none."""

    sources: tuple[ElevationSource, ...]
    step_km: float
    unit: str


class RegionTerrain(NamedTuple):
    """A region's elevation grid, and any notes on how it disagrees with the heights in the station file."""

    grid: ElevationGrid
    notes_on_stations: tuple[Note, ...]


@memo.reused
def terrain_around(inputs: RegionInputs, elevation: Elevation) -> RegionTerrain:
    """Read the terrain under a region and out to the farthest station that can count.

    Parameters
    ----------
    inputs
        The region and its stations.
    elevation
        The elevation files.

    Returns
    -------
    RegionTerrain
        The heights and radio-climatic zones.
    """
    grid = _elevation_grid(inputs.area, STATION_REACH_KM + inputs.guard_km, elevation)
    return RegionTerrain(grid, tuple(against_stations(grid, inputs.stations.table)))


@memo.reused
def _elevation_grid(area: Area, reach_km: float, elevation: Elevation) -> ElevationGrid:
    progress.report("Reading the terrain")
    return read_terrain(elevation.sources, area, reach_km, elevation.step_km, elevation.unit)
