"""The survey of TV signals beside point-to-point P.1812 and beside SPLAT!. Prints Markdown."""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from unittest import mock

import numpy as np

import tvws
from benchmarks import splat
from tvws.answers.pipeline import radios
from tvws.answers.pipeline.layouts import build_layout
from tvws.core.elevation import ElevationGrid
from tvws.core.runtime import threads
from tvws.core.units import Floats
from tvws.propagation.station_paths import REACH_KM, Pixels, StationLosses, predict_losses
from tvws.propagation.terrain_paths import (
    HeightGrid,
    PathSettings,
    Stations,
    antenna_heights,
    distances_km,
    places,
    point_to_point_db,
)

T = TypeVar("T")
LOOKOUT_MOUNTAIN, MAST_M, FREQUENCY_MHZ, RADIUS_KM = (39.7306, -105.2344), 200.0, 600.0, 30.0


class Question(NamedTuple):
    """The arguments of `survey`."""

    terrain: ElevationGrid
    stations: Stations
    frequency_mhz: Floats
    most_loss_db: Floats
    pixels: Pixels
    link: PathSettings


class _AskedError(Exception):
    pass


def question(scenario: tvws.Scenario) -> Question:
    """What a solve of the scenario asks of the survey."""
    with mock.patch.object(type(radios.signal_model(scenario)), "survey", side_effect=_AskedError) as asked:
        try:
            build_layout(scenario)
        except _AskedError:
            return Question(*asked.call_args.args)
    raise RuntimeError("The scenario makes no survey.")


def timed(work: Callable[..., T], *arguments: Any) -> tuple[T, float, float]:
    """With the seconds on the clock, and of all cores together."""
    clock, cpu = time.perf_counter(), time.process_time()
    return work(*arguments), time.perf_counter() - clock, time.process_time() - cpu


def point_to_point(asked: Question, every: int = 1) -> tuple[dict[int, tuple[Floats, Floats]], int]:
    """The pixels and losses within each station's limit, and how many paths that took."""
    terrain, stations, pixels, link = asked.terrain, asked.stations, asked.pixels, asked.link
    lattice, antenna_m = HeightGrid.of(terrain, link), antenna_heights(terrain, stations)
    starts, ends = (places(terrain, some.latitude, some.longitude) for some in (stations, pixels))

    def one(station: int) -> tuple[Floats, Floats, int]:
        near = np.flatnonzero(distances_km(starts[station], ends) <= REACH_KM)
        antenna = starts[station], antenna_m[station], asked.frequency_mhz[station]
        loss_db = point_to_point_db(lattice, *antenna, ends[near], link)
        kept = loss_db <= asked.most_loss_db[station]
        return near[kept], loss_db[kept], len(near)

    chosen = np.flatnonzero(~np.isnan(antenna_m))[::every].tolist()
    found = dict(zip(chosen, threads.each(one, chosen), strict=True))
    return {station: each[:2] for station, each in found.items()}, sum(each[2] for each in found.values())


def agreement(found: StationLosses, expected: dict[int, tuple[Floats, Floats]], most_db: Floats) -> str:
    differences, only_survey, only_paths = [], 0, 0
    for station, columns in expected.items():
        pixel, loss_db = (values[columns[1] <= most_db[station]] for values in columns)
        own = slice(*found.starts[station : station + 2])
        both, here, there = np.intersect1d(found.pixel[own], pixel, return_indices=True)
        differences.append(abs(found.least_db[own][here] - loss_db[there]))
        only_survey, only_paths = only_survey + len(found.pixel[own]) - len(both), only_paths + len(pixel) - len(both)
    difference_db = np.concatenate(differences)
    return f"{len(difference_db):,} | {only_survey} | {only_paths} | {difference_db.max():.0e} dB"


def beside_point_to_point(scenario: tvws.Scenario, every: int) -> None:
    """A solve surveys deeper than coverage needs, so that no slider repeats it. Both depths are timed."""
    reception = radios.reception(scenario)
    spare_db = reception.threshold_dbm(scenario.protection.coverage_probability) - reception.threshold_dbm(0.5)
    names = "pixels, paths, down to, survey, its CPU, point-to-point's CPU, ratio, kept by both, by the survey alone"
    print("|", *(f"{name} |" for name in names.split(", ")), "by point-to-point alone | greatest difference |")
    print("| --- " * 11 + "|")
    for pixel_km in (10, 2):
        asked = question(scenario.replace({"layout.pixel_km": pixel_km}))
        few = asked._replace(pixels=Pixels(asked.pixels.latitude[:2], asked.pixels.longitude[:2]))
        predict_losses(*few), point_to_point(few)  # Compile.
        (expected, paths), _, paths_s = timed(point_to_point, asked, every)
        for depth, most_db in (("noise + SNR", asked.most_loss_db), ("coverage", asked.most_loss_db - spare_db)):
            found, clock_s, cpu_s = timed(predict_losses, *asked._replace(most_loss_db=most_db))
            times = f"{clock_s:.2f} s | {cpu_s:.2f} s | {every * paths_s:.1f} s | {every * paths_s / cpu_s:.1f}"
            same = agreement(found, expected, most_db)
            print(f"| {pixel_km} km | {every * paths:,} | {depth} | {times} | {same} |", flush=True)


def beside_splat(asked: Question) -> None:
    """At SPLAT!'s own resolution: a receiver in every 3″ cell, and profiles in steps of one cell."""
    if not splat.installed():
        print("SPLAT! is not installed (Debian: apt install splat), so it is left out.")
        return
    terrain, (latitude, longitude) = asked.terrain, LOOKOUT_MOUNTAIN
    offsets_deg = np.arange(-RADIUS_KM / 70, RADIUS_KM / 70, 1 / splat.CELLS_PER_DEG)
    east, north = (values.ravel() for values in np.meshgrid(longitude + offsets_deg, latitude + offsets_deg))
    near = distances_km(places(terrain, latitude, longitude)[0], places(terrain, north, east)) <= RADIUS_KM
    station = Stations(*np.array([[latitude], [longitude], [MAST_M], [np.nan]]))
    pixels, link = Pixels(north[near], east[near]), replace(asked.link, step_km=111.2 / splat.CELLS_PER_DEG)
    ours_s = timed(predict_losses, terrain, station, FREQUENCY_MHZ, 1000, pixels, link)[2]
    theirs_s = splat.cpu_seconds(terrain, latitude, longitude, MAST_M, FREQUENCY_MHZ, RADIUS_KM)
    print(f"| one station, {near.sum():,} points within {RADIUS_KM:g} km | CPU time |\n| --- | --- |")
    print(f"| tvws, P.1812 | {ours_s:.1f} s |\n| SPLAT!, ITWOM | {theirs_s:.1f} s |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds colorado_terrain.toml")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="point-to-point from every Nth station only")
    arguments = parser.parse_args()
    if not (path := arguments.data / "colorado_terrain.toml").exists():
        print(f"There is no {path}, so the terrain benchmark is left out.")
        return
    scenario = tvws.Scenario.load(path)
    print(f"Colorado over its terrain, on {threads.cores()} cores.\n")
    beside_point_to_point(scenario, max(arguments.every, 1))
    print()
    beside_splat(question(scenario))


if __name__ == "__main__":
    main()
