"""The layout of a real region: stations, people and terrain from files, on a map grid with a guard ring.

The work is in steps, each cached by its own arguments, so that a changed setting repeats as little as it can: `read`
reads the files, `Territory.site` cuts the region into pixels, and `Territory.lay_out` adds the TV coverage.
"""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.base.notes.lists import few
from tvws.base.notes.note import Note
from tvws.base.notes.scenario import CountriesWithoutStations
from tvws.base.runtime import memo, progress
from tvws.base.scope import Scope
from tvws.base.units import Floats, Ints
from tvws.base.world import countries
from tvws.base.world.geography import Area, Bounds
from tvws.base.world.ground import Ground
from tvws.base.world.plans import ChannelPlan
from tvws.inputs.containers.disk import Source
from tvws.inputs.containers.file import InputFile
from tvws.inputs.ground.doubts import against_stations
from tvws.inputs.ground.elevation import read_ground
from tvws.inputs.people.population import Population, read_population
from tvws.inputs.shapes.outline import read_outline
from tvws.inputs.stations.station_list import StationList, read_stations
from tvws.model.layout.cells import share_inside, with_guard_ring
from tvws.model.layout.coverage import NO_PAIRS, Viewing, cover, tower_distance_km
from tvws.model.layout.grid import Grid
from tvws.model.layout.model import Channels, Layout
from tvws.model.layout.patches import Patches, in_patches, patches_across
from tvws.model.layout.scene import Scene, Transmitters
from tvws.model.layout.spreading import inhabited_share, people_by_cell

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
    return RegionInputs(area, stations, population)


@dataclass(frozen=True)
class Elevation:
    """A scenario's elevation files, the best first, with the profile step and the unit of files that state none."""

    sources: tuple[Source, ...]
    step_km: float
    unit: str


@memo.reused
def ground_around(area: Area, guard_km: float, elevation: Elevation) -> Ground:
    """Read the terrain under a region and out to the farthest station that can count.

    Parameters
    ----------
    area
        The region.
    guard_km
        The width of its guard ring.
    elevation
        The elevation files.

    Returns
    -------
    Ground
        The heights and radio-climatic zones.
    """
    progress.report("Reading the ground")
    return read_ground(elevation.sources, area, STATION_REACH_KM + guard_km, elevation.step_km, elevation.unit)


@dataclass(frozen=True)
class Territory:
    """All that decides a real region's pixels, people and stations. Its counterpart is the wrap-around `Square`.

    Attributes
    ----------
    files
        The files and their settings.
    pixel_km
        The side of a pixel.
    population_spread_km
        How far from a population point its people may live.
    usable_channels
        The channels that devices may use, or None for the plan's default.
    elevation
        The elevation files, or None for a smooth earth.
    """

    files: Files
    pixel_km: float
    population_spread_km: float
    usable_channels: tuple[int | str, ...] | None
    elevation: Elevation | None

    def grid(self) -> Grid:
        """Return the grid that holds the region and its guard ring, centred on them."""
        west, south, east, north = read(self.files).area.shape_km.bounds
        columns, rows = (
            max(1, math.ceil((side_km + 2 * self.files.guard_km) / self.pixel_km))
            for side_km in (east - west, north - south)
        )
        half_km = self.pixel_km / 2
        corner_km = (west + east) / 2 - columns * half_km, (south + north) / 2 - rows * half_km
        return Grid(columns, rows, self.pixel_km, *corner_km)

    def channel_count(self) -> int:
        """Return the number of channels in the region's plan."""
        return len(read(self.files).stations.plan.labels)

    def ground(self) -> Ground | None:
        """Return the terrain, or None for a smooth earth."""
        return ground_around(read(self.files).area, self.files.guard_km, self.elevation) if self.elevation else None

    @memo.reused
    def patches(self) -> Patches:
        """Return where within each pixel the people live, on a finer grid."""
        site, inputs = self.site(), read(self.files)
        grid = site.grid.refined(across := patches_across(site.grid))
        inside = share_inside(grid, inputs.area.shape_km)
        return in_patches(site, across, inside, _people(self, grid, inside))

    def lay_out(self, viewing: Viewing, refine: int, scope: Scope) -> Layout:
        """Return the layout with its TV coverage.

        Parameters
        ----------
        viewing
            The propagation model, the antenna and the threshold of coverage.
        refine
            Each pixel is cut into this many parts a side.
        scope
            Which points of a pixel are protected.

        Returns
        -------
        Layout
            The layout.
        """
        site = self.site(refine, scope)
        return site.covered(*cover(site, viewing))

    @memo.reused
    def site(self, refine: int = 1, scope: Scope = Scope.CENTRE) -> Layout:
        """Return the layout before any signal is known.

        Parameters
        ----------
        refine, scope
            As for `lay_out`.

        Returns
        -------
        Layout
            The pixels, people and stations, with no covered pair.
        """
        inputs, (cells, inside, people) = read(self.files), _pixels(self, refine)
        area, grid, stations = inputs.area, self.grid().refined(refine), inputs.stations
        channels = _channels(stations.plan, self.usable_channels)
        sending, ground = _transmitters(stations, area), self.ground()
        latitude, longitude = area.unproject(*grid.centres_km(cells))
        input_rows = {"stations": stations.rows}
        notes: tuple[Note, ...] = (*area.remarks, *stations.remarks, *against_stations(ground, stations.table))
        sites = stations.table.latitude.to_numpy(float), stations.table.longitude.to_numpy(float)
        if abroad := countries.without_stations(area, self.files.guard_km, *sites):
            unused = channels.usable & ~np.isin(np.arange(len(channels.labels)), sending.channel)
            notes += (CountriesWithoutStations(few(abroad), int(unused.sum()), int(channels.usable.sum())),)
        if population := inputs.population:
            notes += population.remarks
            if population.rows is not None:
                input_rows["population"] = population.rows
        placed = {"channel": channels.labels[sending.channel], "x_km": sending.x_km, "y_km": sending.y_km}
        return Layout(
            grid=grid,
            cells=cells,
            transmitters=sending,
            scope=scope,
            area=area,
            ground=ground,
            inside=inside,
            tower_distance_km=tower_distance_km(Scene(grid, cells, sending, scope, area, ground)),
            channels=channels,
            pairs=NO_PAIRS,
            stations=stations.table.assign(**placed, coverage_radius_km=0.0),
            latitude=latitude,
            longitude=longitude,
            people=people,
            input_rows=input_rows,
            notes=(*notes, *(ground.notes if ground else ())),
        )


@memo.reused
def inhabited(territory: Territory) -> float:
    """Estimate how much of a region's grid has any demand, in order to size a study before it is laid out.

    Parameters
    ----------
    territory
        The region.

    Returns
    -------
    float
        A share from 0 to 1. It is 1 without a population file.
    """
    inputs = read(territory.files)
    if not (population := inputs.population):
        return 1.0
    points_km = np.column_stack(inputs.area.project(population.latitude, population.longitude))
    return inhabited_share(territory.grid(), points_km, 0.0 if population.gridded else territory.population_spread_km)


@memo.reused
def _pixels(territory: Territory, refine: int) -> tuple[Ints, Floats, Floats | None]:
    """Return the pixels' cells, the share of each that lies within the region, and their people."""
    inputs, coarse = read(territory.files), territory.grid()
    area, grid = inputs.area, coarse.refined(refine)
    inside = share_inside(grid, area.shape_km)
    cells = with_guard_ring(coarse, area.shape_km, territory.files.guard_km, refine)
    people = _people(territory, grid, inside)
    return cells, inside[cells], None if people is None else people[cells]


def _people(territory: Territory, grid: Grid, inside: Floats) -> Floats | None:
    inputs = read(territory.files)
    if not (population := inputs.population):
        return None
    points_km = np.column_stack(inputs.area.project(population.latitude, population.longitude))
    spread_km = 0.0 if population.gridded else territory.population_spread_km
    return people_by_cell(grid, inside, inputs.area.shape_km, points_km, population.people, spread_km)


def _channels(plan: ChannelPlan, usable: tuple[int | str, ...] | None) -> Channels:
    frequency_mhz, labels = np.array(plan.centres_mhz), np.array(plan.labels)
    return Channels(
        labels.astype(int) if all(label.isdecimal() and label == str(int(label)) for label in plan.labels) else labels,
        frequency_mhz,
        plan.offsets,
        np.isin(labels, plan.usable(usable)),
        plan.widths_mhz,
    )


def _transmitters(stations: StationList, area: Area) -> Transmitters:
    table, plan = stations.table, stations.plan
    places = table.latitude.to_numpy(float), table.longitude.to_numpy(float)
    channel = np.array([plan.labels.index(label) for label in table.channel], int)
    x_km, y_km = area.project(*places)
    return Transmitters(
        channel=channel,
        frequency_mhz=np.array(plan.centres_mhz)[channel],
        x_km=x_km,
        y_km=y_km,
        eirp_dbw=table.eirp_dbw.to_numpy(float),
        mast_m=table.height_m.to_numpy(float),
        effective_m=table.effective_height_m.to_numpy(float),
        pattern_db=stations.pattern_db,
        north_deg=area.north_deg(*places),
        above_sea_m=table.height_above_sea_m.to_numpy(float),
        analogue=table.analogue.to_numpy(bool),
        network=np.where(table.network == "", -1 - np.arange(len(table)), pd.factorize(table.network)[0]),
        polarisation=table.polarisation.replace("mixed", "").to_numpy(str),
    )
