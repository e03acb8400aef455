"""Feeds damaged files to a reader, and keeps any that end in something other than a result or a clear refusal.

    python scripts/fuzz.py READER FOLDER [--minutes 10]

It needs atheris (pip install atheris). A finding is a traceback, a raw warning, a run of over 20 s of CPU time, or more
than 2.5 GiB of memory. FOLDER gets each finding's file and report, and the corpus, from which a later run goes on.
Atheris itself holds on to memory under the readers of grids, so try such a finding without it.
"""

import argparse
import hashlib
import io
import os
import random
import re
import sys
import traceback
import warnings
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import atheris
import fuzz_samples as samples
import pandas as pd

with atheris.instrument_imports(include=["tvws.readers", "tvws.propagation", "tvws.scenario", "tvws.answers.storage"]):
    from tvws.answers.storage.folder import from_archive
    from tvws.core.errors import InputError
    from tvws.core.geography import Area
    from tvws.readers.files import InputFile
    from tvws.readers.terrain.elevation import read_terrain

    pass
    from tvws.readers.measurements import read_readings
    from tvws.readers.population import read_population
    from tvws.readers.protection_ratios import read_ratios
    from tvws.readers.shapes.reading import read_outline
    from tvws.readers.shapes.zones import Terms, read_zones
    from tvws.readers.signal_grids import Meaning, field_strength_dbuv, plausibility_notes
    from tvws.readers.stations.station_list import read_stations
    from tvws.scenario import Scenario

Reader = Callable[[InputFile], object]

SLOW_S = 20
MEMORY_MIB = 2560
ODD_WORDS = b"0 -0 -1 90 -90 180 -180 360 1e9 1e308 1e-320 -999 65535 1048576 4294967296 NaN Infinity null true".split()
AREA = Area.from_bounds(samples.BOUNDS)
MEASURED = read_stations(InputFile("stations", samples.text(samples.STATIONS)), {}, AREA, None, False)


def _skips(file: InputFile) -> bool:
    """For half the files, so that both the refusal of unreadable rows and what follows it are reached."""
    return len(file.data) % 2 == 0


def stations(file: InputFile) -> object:
    return read_stations(file, {}, AREA, None, _skips(file))


def population(file: InputFile) -> object:
    return read_population(file, {}, AREA, 5, _skips(file))


def readings(file: InputFile) -> object:
    return read_readings(file, {"unreadable": "left out"} if _skips(file) else {}, AREA, MEASURED, 300)


def exclusions(file: InputFile) -> object:
    return read_zones(file, {}, Terms("exclusions.1", ("21", "22", "23"), 1), AREA)


def elevation(file: InputFile) -> object:
    second = [InputFile("other.tif", samples.grids([80, 95])[0])] if sum(file.data) % 4 == 0 else []
    return read_terrain([replace(file, name="N55E023.hgt"), *second], AREA, 20, 2)


def signal(file: InputFile) -> object:
    meaning = Meaning(("unstated", "unstated", "received power", "loss")[sum(file.data) % 4], 0, 600, 60)
    station = pd.DataFrame({"latitude": [55.5], "longitude": [23.5], "eirp_dbw": [60.0]})
    plausibility_notes(file, None, meaning, "signals.1", station, station)
    return field_strength_dbuv(file, None, [55.1, 55.5, 55.9, 60], [23.1, 23.5, 23.9, 20], meaning)


BOOKS = ([samples.STATIONS], [samples.ODD_STATIONS, samples.RATIOS], [samples.STATIONS[:2], samples.STATIONS[::2]])
SHAPES = (stations, population, read_outline)
TARGETS: dict[str, tuple[Callable[[], list[bytes]], Sequence[Reader]]] = {
    "text": (lambda: [*samples.texts(), samples.text(samples.RATIOS)], (stations, population, read_ratios)),
    "xlsx": (lambda: [samples.xlsx(*book) for book in BOOKS], (stations,)),
    "xls": (lambda: [samples.xls(*book) for book in BOOKS], (stations,)),
    "ods": (lambda: [samples.ods(*book) for book in BOOKS], (stations,)),
    "zip": (samples.archives, (stations, population)),
    "geojson": (lambda: samples.layers("GeoJSON", ".geojson"), SHAPES),
    "kml": (lambda: samples.layers("LIBKML", ".kml"), SHAPES),
    "shapefile": (lambda: samples.layers("ESRI Shapefile", ".shp"), SHAPES),
    "geopackage": (lambda: samples.layers("GPKG", ".gpkg"), SHAPES),
    "population-grid": (lambda: samples.grids([0, 12, 3000, 7, 0]), (population,)),
    "elevation": (samples.elevations, (elevation,)),
    "signal-grid": (lambda: samples.grids([40, 55, 70, 62]), (signal,)),
    "readings": (lambda: [samples.text(rows, ";") for rows in samples.READINGS], (readings,)),
    "exclusions": (samples.exclusions, (exclusions,)),
    "scenario": (samples.scenarios, (Scenario.from_toml,)),
    "result": (samples.results, (from_archive,)),
}


def mutate(sound: Sequence[bytes], data: bytes, most_bytes: int, seed: int) -> bytes:
    """Mostly within one file of a zip, since a checksum would stop nearly any change to the whole."""
    chance = random.Random(seed)
    if chance.random() < 0.3:  # the corpus fills with files that are refused at once
        data = chance.choice(sound)
    if data.startswith(b"PK") and chance.random() < 0.9:
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
            name = chance.choice([*parts, *5 * [name for name in parts if "sheet" in name or name == "content.xml"]])
            return samples.zipped(parts | {name: damaged(parts[name], chance)})[:most_bytes]
    return damaged(data, chance)[:most_bytes]


def damaged(data: bytes, chance: random.Random) -> bytes:
    """Half the time the syntax survives: in text a word or number is swapped, and in binary no offset moves."""
    if chance.random() < 0.5 or not data:
        return atheris.Mutate(data, len(data) + 64)
    binary = data.count(0) > len(data) / 10
    words = list(re.finditer(rb"[^\0]" if binary else rb"-?[\d.]+|[A-Za-z]+", data)) or list(re.finditer(b"^", data))
    word, other = chance.choice(words), chance.choice(words)
    if binary:
        new = chance.choice([chance.randbytes(1), b"\0", b"\xff", b"\xff\xff\xff\x7f", chance.randbytes(8)])
        return data[: word.start()] + new + data[word.start() + len(new) :]
    return data[: word.start()] + chance.choice([other[0], chance.choice(ODD_WORDS)]) + data[word.end() :]


def cpu_s() -> float:
    return sum(os.times()[:4])


class Campaign:
    def __init__(self, name: str, folder: Path, minutes: float) -> None:
        self.name, self.folder, self.minutes = name, folder, minutes
        self.started_cpu_s, self.reported_s = cpu_s(), 0.0
        self.runs = self.read = 0
        self.findings: set[str] = set()

    def run(self, data: bytes) -> None:
        self.runs += 1
        self.read += any([self._reads(reader, data) for reader in TARGETS[self.name][1]])  # noqa: C419
        if (taken_s := cpu_s() - self.started_cpu_s) >= min(self.reported_s + 30, 60 * self.minutes):
            self.reported_s = taken_s
            print(
                f"{self.name}: {taken_s:.0f} s of CPU, {self.runs:,} files, {self.read:,} read and the rest refused, "
                f"{len(self.findings)} findings",
                flush=True,
            )
        if taken_s >= 60 * self.minutes:
            os._exit(bool(self.findings))  # libFuzzer never returns

    def _reads(self, reader: Reader, data: bytes) -> bool:
        before_s = cpu_s()
        try:
            with warnings.catch_warnings(action="error"):
                reader(InputFile("file", data))
            return True
        except InputError:
            return False
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self._keep(f"{type(error).__name__} {place.filename} {place.lineno}", data, traceback.format_exc())
            return False
        finally:
            if (taken_s := cpu_s() - before_s) > SLOW_S:
                self._keep(f"slow {self.runs}", data, f"{reader.__name__} took {taken_s:.0f} s")

    def _keep(self, kind: str, data: bytes, report: str) -> None:
        if kind not in self.findings:
            self.findings.add(kind)
            path = self.folder / f"{self.name}-{hashlib.sha256(kind.encode()).hexdigest()[:8]}"
            path.with_suffix(".bin").write_bytes(data)
            path.with_suffix(".txt").write_text(report, encoding="utf-8", errors="replace")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reader", choices=TARGETS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--minutes", type=float, default=10, help="of processor time")
    given = parser.parse_args()
    corpus = given.folder / "corpus" / given.reader
    corpus.mkdir(parents=True, exist_ok=True)
    seeds = TARGETS[given.reader][0]()
    for number, seed in enumerate(seeds):
        (corpus / f"sample-{number}").write_bytes(seed)
    flags = [
        f"-max_len={2 * max(map(len, seeds)) + 30_000}",  # room for a workbook that is packed again without compression
        f"-rss_limit_mb={MEMORY_MIB}",
        f"-timeout={15 * SLOW_S}",
        f"-artifact_prefix={given.folder / given.reader}-",
        "-verbosity=0",
    ]
    campaign = Campaign(given.reader, given.folder, given.minutes)
    atheris.Setup([sys.argv[0], *flags, str(corpus)], campaign.run, custom_mutator=partial(mutate, seeds))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
