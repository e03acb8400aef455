"""From a scenario to its layout: its pixels, stations, TV coverage and sampled homes.

Each function picks from the scenario only what its stage depends on. The stages are cached by those arguments, so
calling these again, or after a change to the devices, costs next to nothing.
"""

from dataclasses import replace
from typing import assert_never

import numpy as np

from tvws.answers.pipeline import radios
from tvws.core.broadcasting import PLANS, own_plan
from tvws.core.elevation import ElevationGrid
from tvws.core.errors import InputError
from tvws.core.limits import MIB
from tvws.core.runtime import memo
from tvws.core.scope import Scope
from tvws.core.units import Ints
from tvws.households import sample
from tvws.households.sample import Communities, Homes, Purpose, ReceiverSample, communities_of, receiving
from tvws.readers import region as region_files
from tvws.readers.files import ElevationSource, InputFile, OnDisk, size_bytes
from tvws.scenario import Scenario
from tvws.scenario.tables import OwnPlan, Region
from tvws.tv_coverage import region
from tvws.tv_coverage.at_points import Noise
from tvws.tv_coverage.covered import Viewing
from tvws.tv_coverage.layout import Layout, Subdivision
from tvws.tv_coverage.patches import Patches
from tvws.tv_coverage.signals import Source, WithPredictionError
from tvws.tv_coverage.size import Size
from tvws.tv_coverage.terrain_signals import WithinContours
from tvws.tv_coverage.wraparound import Square

# ----------------------------------------------------------------------------------------------------------------------
# From a scenario to its layout: its pixels, stations, TV coverage and sampled homes.

_QUICK_LINKS = 5e8
"""About as many co-channel links as the constraint `exact` can work through in a few seconds."""
_MOST_PARTS_ACROSS = 4


def problem_size(scenario: Scenario, refine: int = 1) -> Size:
    """Find how large a study is. This reads a region's files, but builds nothing that grows with the grid.

    Parameters
    ----------
    scenario
        The study.
    refine
        Each pixel is cut into this many parts a side.

    Returns
    -------
    Size
        Its numbers of pixels, channels and classes, from which its memory and time are estimated.
    """
    place = _place(scenario, with_terrain=False)
    grid, channels = place.grid(), place.channel_count()
    symmetry = (8 * channels if scenario.flat_ratios else 4) if grid.wraps else 1
    inhabited = region.inhabited(place) if isinstance(place, region.Territory) else 1.0
    return Size(grid.size * refine**2, channels, len(scenario.devices), grid.pixel_km / refine, symmetry, inhabited)


def build_layout(scenario: Scenario, refine: int = 1) -> Layout:
    """Lay a study out, with its TV coverage.

    Parameters
    ----------
    scenario
        The study.
    refine
        Above 1, the layout is that of the centres of pixels this many times smaller, whatever the scenario's scope.

    Returns
    -------
    Layout
        The pixels, the stations and the covered pairs.

    Raises
    ------
    InputError
        If a file cannot be read, or the grid is too large.
    """
    problem_size(scenario, refine).check()
    place, viewing = _place(scenario), _viewing(scenario, _source(scenario))
    match scope := scenario.protection.scope if refine == 1 else Scope.CENTRE:
        case Scope.CENTRE | Scope.PIXEL:
            return _laid_out(place, viewing, refine, scope)
        case Scope.HOMES:
            return _at_homes(bare_layout(scenario), protected_homes(scenario), *at_home(scenario))
        case _:
            assert_never(scope)


def bare_layout(scenario: Scenario) -> Layout:
    """Lay a study out without predicting any signal, where only its pixels, channels and stations are needed.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Layout
        A region's layout with no covered pair. The wrap-around square is quick, and comes with its coverage.
    """
    problem_size(scenario).check()
    place = _place(scenario)
    return place.layout() if isinstance(place, region.Territory) else build_layout(scenario)


def patches(scenario: Scenario) -> Patches:
    """Find where within each pixel the homes and the devices stand.

    Parameters
    ----------
    scenario
        A study of a region.

    Returns
    -------
    Patches
        Their shares in patches of about a square kilometre.
    """
    place = _place(scenario)
    assert isinstance(place, region.Territory)
    return place.patches()


def communities(scenario: Scenario) -> Communities:
    """Return the groups of pixels that share an allowance, in a region."""
    return communities_of(bare_layout(scenario), patches(scenario), scenario.protection.community_people)


def protected_homes(scenario: Scenario) -> ReceiverSample:
    """Return the homes of a solve's first sample. A sample that is too large is refused before it is drawn."""
    given, groups = scenario.sampling, communities(scenario)
    counts = sample.first_sample_counts(bare_layout(scenario), groups, given.homes)
    setting = f"sampling.homes is {given.homes:,} and sampling.links is {given.links:,}"
    by_pixel = groups.single_pixels or counts.sum() > 1.5 * sample.HOMES_PER_STEP * given.homes * len(groups)
    other = "layout.pixel_km" if by_pixel else "protection.community_people"
    check_sample(scenario, int(counts.sum()), given.links, setting, f"Lower one of them, or raise {other}.")
    return homes_in_pixels(scenario, counts, (given.seed, Purpose.SOLVE))


def check_sample(scenario: Scenario, count: int, links_each: int, setting: str, advice: str) -> None:
    """Refuse `count` homes with their links if they pass a limit or the memory, naming the setting behind them."""
    replace(problem_size(scenario), homes=count, links=count * links_each).check_sample(setting, advice)


def homes_in_pixels(scenario: Scenario, counts: Ints, seed: tuple[int, ...]) -> ReceiverSample:
    """Draw `counts[pixel]` homes in each pixel. The seed's second number is a `Purpose`."""
    return sample.draw_in_pixels(bare_layout(scenario), patches(scenario), communities(scenario), counts, seed)


def homes(scenario: Scenario, drawn: ReceiverSample, channel: int | None = None) -> Homes:
    """Return what these homes receive: on all channels, or on the one with this index."""
    return receiving(bare_layout(scenario), drawn, *at_home(scenario), channel)


@memo.reused
def _at_homes(bare: Layout, drawn: ReceiverSample, viewing: Viewing, noise: Noise) -> Layout:
    found = receiving(bare, drawn, viewing, noise, None)
    has_homes = np.bincount(drawn.pixel, minlength=len(bare.cells)) > 0
    layout = replace(bare, scope=Scope.HOMES, receiving=found.receiving, has_homes=has_homes)
    return layout.covered(found.rows, found.radius_km, found.notes)


def parts_across(scenario: Scenario, size: Size) -> int:
    """Choose into how many parts a side each pixel is cut, where whole pixels are protected.

    Only over a smooth earth do signals change steadily enough for the parts to bound their pixel.

    Parameters
    ----------
    scenario, size
        The study, and its `problem_size`.

    Returns
    -------
    int
        `protection.subdivisions`, or else as many as are quick; and 1 where pixels are not cut.
    """
    if scenario.protection.scope is not Scope.PIXEL or scenario.terrain or scenario.signals:
        return 1
    quick = (_QUICK_LINKS * size.symmetry / size.channels / size.classes / size.pixels**2) ** 0.25
    return scenario.protection.subdivisions or min(max(int(quick), 1), _MOST_PARTS_ACROSS)


def subdivision(scenario: Scenario, layout: Layout) -> Subdivision | None:
    """Return a layout's pixels cut into parts, or None where they stay whole."""
    across = parts_across(scenario, problem_size(scenario)) if layout.scope is Scope.PIXEL else 1
    if across < 2:
        return None
    try:
        problem_size(scenario, across).check()
    except InputError as error:
        raise InputError(f"protection.subdivisions is {across}, which is too fine. {error}") from None
    return Subdivision(layout, _laid_out(_place(scenario), _viewing(scenario, _source(scenario)), across, Scope.PIXEL))


def region_inputs(scenario: Scenario) -> region_files.RegionInputs:
    """Read a region's files.

    Parameters
    ----------
    scenario
        A study of a region.

    Returns
    -------
    region_files.RegionInputs
        Its area, stations and population, as they were understood.
    """
    assert isinstance(scenario.layout, Region)
    return region_files.read(_files(scenario, scenario.layout))


def elevation_grid(scenario: Scenario) -> ElevationGrid | None:
    """Read a study's terrain.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Ground | None
        The heights around the region, or None for a study without terrain.
    """
    place = _place(scenario)
    return place.terrain.grid if isinstance(place, region.Territory) and place.terrain else None


@memo.reused
def _laid_out(place: Square | region.Territory, viewing: Viewing, refine: int, scope: Scope) -> Layout:
    return place.lay_out(viewing, refine, scope)


def _place(scenario: Scenario, with_terrain: bool = True) -> Square | region.Territory:
    given = scenario.layout
    if not isinstance(given, Region):
        return Square(**given.model_dump(exclude={"kind"}))
    inputs, terrain = region_inputs(scenario), None
    if scenario.terrain and with_terrain:
        elevation = region_files.Elevation(
            scenario.elevation, scenario.terrain.step_km, scenario.terrain.elevation_unit
        )
        terrain = region_files.terrain_around(inputs, elevation)
    return region.Territory(inputs, given.pixel_km, given.population_spread_km, given.channels, terrain)


def _files(scenario: Scenario, given: Region) -> region_files.Files:
    plan = given.channel_plan
    return region_files.Files(
        stations=scenario.file(given.stations),
        population=scenario.file(given.population) if given.population else None,
        outline=scenario.file(given.outline) if given.outline else None,
        bounds=given.bounds,
        plan=own_plan(plan.width_mhz, plan.centres_mhz) if isinstance(plan, OwnPlan) else PLANS.get(plan or ""),
        station_columns=given.station_columns,
        population_columns=given.population_columns,
        skip_unreadable=given.skip_unreadable,
        guard_km=given.guard_km,
        pad_km=max(given.population_spread_km, 1.0),
        cell_km=min(given.pixel_km / 2, 1.0),
        terrain=scenario.terrain is not None,
        date=scenario.about.date,
    )


def _source(scenario: Scenario) -> Source:
    if scenario.signals:
        return radios.with_own_grids(scenario, region_inputs(scenario).stations)
    return radios.signal_model(scenario)


def at_centre(scenario: Scenario) -> tuple[Viewing, Noise]:
    """Return how a pixel gets TV when it stands for its homes: without prediction errors or other stations' noise."""
    return _viewing(scenario, _source(scenario)), Noise(scenario.receiver.noise_dbm, None)


def at_home(scenario: Scenario) -> tuple[Viewing, Noise]:
    """Return how a single home gets TV: its signals with their prediction errors, its antenna and its noise."""
    source, error_db = _source(scenario), scenario.calibration.tv_error_db
    source = WithPredictionError(source, radios.tv_path(scenario), error_db) if error_db else source
    noise = Noise(scenario.receiver.noise_dbm, source if scenario.protection.other_stations else None)
    return _viewing(scenario, source), noise


def _viewing(scenario: Scenario, source: Source) -> Viewing:
    threshold_dbm = radios.reception(scenario).threshold_dbm(scenario.protection.coverage_probability)
    source = WithinContours(source) if scenario.protection.service == "contour" else source
    return Viewing(source, radios.antenna(scenario), scenario.receiver.pointing == "closest", threshold_dbm)


# ----------------------------------------------------------------------------------------------------------------------
# Making a scenario self-contained, so that it can be stored with a result or sent to a worker.
#
# All other files are in memory already. Elevation may be far larger, so only the part that the study uses is taken.

USED_GROUND = "ground_as_used.tif"
WHOLE_BYTES = 2 * MIB
"""Elevation files up to this size in all are copied as they are."""


def self_contained(scenario: Scenario) -> Scenario:
    """Bring a scenario's elevation into memory.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Scenario
        A scenario that gives the same answer. Large grids and folders of tiles are replaced by one file of the terrain
        that was read.
    """
    sources = scenario.elevation
    small = sum(map(size_bytes, sources)) <= WHOLE_BYTES and not any(map(_is_folder, sources))
    if small or [source.name for source in sources] == [USED_GROUND]:
        read = {name: _read(file) for name, file in scenario.files.items() if isinstance(file, OnDisk)}
        return scenario.replace({}, read) if read else scenario
    from tvws.readers.terrain.elevation import portable

    used = elevation_grid(scenario)
    assert used is not None
    return scenario.replace({"terrain.elevation": USED_GROUND}, {USED_GROUND: InputFile(USED_GROUND, portable(used))})


def _is_folder(source: ElevationSource) -> bool:
    return isinstance(source, OnDisk) and (len(source.stamps) > 1 or source.stamps[0].path.name != source.name)


def _read(file: OnDisk) -> InputFile:
    """Read a file from the disk. Its content decides whether it has changed, since saving a result may have rewritten
    it.
    """
    found = InputFile.read(file.stamps[0].path)
    if found.digest != file.digest:
        file.stamps[0].check()
    return found
