"""The layout of a real region: stations, people and terrain from files, on a map grid with a guard ring.

The work is in steps, each cached by its own arguments, so that a changed setting repeats as little as it can.
`Territory.layout` cuts the region into pixels, and `Territory.lay_out` adds the TV coverage.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.core import atlas
from tvws.core.broadcasting import ChannelPlan
from tvws.core.geography import Area
from tvws.core.notes.note import Note
from tvws.core.notes.phrases import few
from tvws.core.notes.study import CountriesWithoutStations
from tvws.core.runtime import memo
from tvws.core.scope import Scope
from tvws.core.units import Floats, Ints
from tvws.readers.region import RegionInputs, RegionTerrain
from tvws.readers.stations.station_list import StationList
from tvws.tv_coverage.covered import NO_PAIRS, Viewing, cover, tower_distance_km
from tvws.tv_coverage.grid import Grid, inhabited_share, people_by_cell, share_inside, with_guard_ring
from tvws.tv_coverage.layout import Channels, Layout, Scene, Transmitters
from tvws.tv_coverage.patches import Patches, in_patches, patches_across


@dataclass(frozen=True)
class Territory:
    """All that decides a real region's pixels, people and stations. Its counterpart is the wrap-around `Square`.

    Attributes
    ----------
    inputs
        The region's area, stations and people, as they were read.
    pixel_km
        The side of a pixel.
    population_spread_km
        How far from a population point its people may live.
    usable_channels
        The channels that devices may use, or None for the plan's default.
    terrain
        The terrain, or None for a smooth earth.
    """

    inputs: RegionInputs
    pixel_km: float
    population_spread_km: float
    usable_channels: tuple[int | str, ...] | None
    terrain: RegionTerrain | None

    def grid(self) -> Grid:
        """Return the grid that holds the region and its guard ring, centred on them."""
        west, south, east, north = self.inputs.area.shape_km.bounds
        columns, rows = (
            max(1, math.ceil((side_km + 2 * self.inputs.guard_km) / self.pixel_km))
            for side_km in (east - west, north - south)
        )
        half_km = self.pixel_km / 2
        corner_km = (west + east) / 2 - columns * half_km, (south + north) / 2 - rows * half_km
        return Grid(columns, rows, self.pixel_km, *corner_km)

    def channel_count(self) -> int:
        """Return the number of channels in the region's plan."""
        return len(self.inputs.stations.plan.labels)

    @memo.reused
    def patches(self) -> Patches:
        """Return where within each pixel the people live, on a finer grid."""
        layout, inputs = self.layout(), self.inputs
        grid = layout.grid.refined(across := patches_across(layout.grid))
        inside = share_inside(grid, inputs.area.shape_km)
        return in_patches(layout, across, inside, _people(self, grid, inside))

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
        layout = self.layout(refine, scope)
        return layout.covered(*cover(layout, viewing))

    @memo.reused
    def layout(self, refine: int = 1, scope: Scope = Scope.CENTRE) -> Layout:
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
        inputs, (cells, inside, people) = self.inputs, _pixels(self, refine)
        area, grid, stations = inputs.area, self.grid().refined(refine), inputs.stations
        channels = _channels(stations.plan, self.usable_channels)
        sending, terrain = _transmitters(stations, area), self.terrain.grid if self.terrain else None
        latitude, longitude = area.unproject(*grid.centres_km(cells))
        input_rows = {"stations": stations.rows}
        notes: tuple[Note, ...] = (*area.remarks, *stations.remarks)
        notes += self.terrain.notes_on_stations if self.terrain else ()
        sites = stations.table.latitude.to_numpy(float), stations.table.longitude.to_numpy(float)
        if abroad := atlas.countries_without_stations(area, self.inputs.guard_km, *sites):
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
            terrain=terrain,
            inside=inside,
            tower_distance_km=tower_distance_km(Scene(grid, cells, sending, scope, area, terrain)),
            channels=channels,
            pairs=NO_PAIRS,
            stations=stations.table.assign(**placed, coverage_radius_km=0.0),
            latitude=latitude,
            longitude=longitude,
            people=people,
            input_rows=input_rows,
            notes=(*notes, *(terrain.notes if terrain else ())),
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
    inputs = territory.inputs
    if not (population := inputs.population):
        return 1.0
    points_km = np.column_stack(inputs.area.project(population.latitude, population.longitude))
    return inhabited_share(territory.grid(), points_km, 0.0 if population.gridded else territory.population_spread_km)


@memo.reused
def _pixels(territory: Territory, refine: int) -> tuple[Ints, Floats, Floats | None]:
    """Return the pixels' cells, the share of each that lies within the region, and their people."""
    inputs, coarse = territory.inputs, territory.grid()
    area, grid = inputs.area, coarse.refined(refine)
    inside = share_inside(grid, area.shape_km)
    cells = with_guard_ring(coarse, area.shape_km, inputs.guard_km, refine)
    people = _people(territory, grid, inside)
    return cells, inside[cells], None if people is None else people[cells]


def _people(territory: Territory, grid: Grid, inside: Floats) -> Floats | None:
    inputs = territory.inputs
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
