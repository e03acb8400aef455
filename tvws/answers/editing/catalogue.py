"""What a visitor may start from: the host's studies, and then the presets of tvws.

A `Catalogue` is a snapshot. When a study's file changes, the server makes a new one, and each session goes over to it.
The catalogue also decides what visitors may do with the host's input files.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

from tvws.answers.editing import uploads
from tvws.answers.editing.presets import PRESETS, Preset, as_opened, preset
from tvws.answers.editing.uploads import Opened
from tvws.answers.pipeline.solution import Solution
from tvws.answers.storage import format
from tvws.core.errors import InputError
from tvws.core.runtime import memo
from tvws.readers.files import SIDE_ENDINGS, OnDisk, Stamp
from tvws.scenario import Scenario

# ----------------------------------------------------------------------------------------------------------------------
# A study that a host puts on the dashboard: a scenario file or a stored result.
#
# A published study remembers the size and time of every file that it was read from, so that it can be read again when
# one changes. Its scenario holds no path of the server, so nothing that a visitor derives from it can reach another
# file.


@dataclass(frozen=True, eq=False)
class Published:
    """One study as it was last read. `opened` is its stored result, if it has one."""

    path: Path = field(repr=False)
    scenario: Scenario
    """It has no folder, and knows its files by their bare names."""
    opened: Opened | None
    stamps: dict[Path, Stamp | None] = field(repr=False)
    """Of all that it was read from, as that was before the reading."""
    fault: str = ""
    """Why it could not be read again. This may name paths, so it is for the host alone."""

    @property
    def name(self) -> str:
        """The name by which a link asks for it: that of its file or folder."""
        return self.scenario.about.origin

    @property
    def title(self) -> str:
        """The title that its scenario gives, or else its name."""
        return self.scenario.about.title or self.name

    def refreshed(self) -> "Published":
        """Return the study read again if one of its files has changed, and otherwise this very object."""
        stamps = _stamps(self.stamps)
        if stamps == self.stamps:
            return self
        try:
            return publish(self.path)
        except InputError as error:
            return replace(self, stamps=stamps | _stamps(_folders(self.path, stamps)), fault=str(error))


def find(paths: Iterable[Path]) -> Iterator[Path]:
    """Yield the studies that the paths stand for.

    A folder that is not itself a result stands for the scenario files and results directly in it.
    """
    for path in paths:
        if not path.is_dir() or _is_result(path):
            yield path
            continue
        inside = [each for each in sorted(path.iterdir()) if not each.name.startswith(".")]
        found = [each for each in inside if each.suffix.lower() == ".toml" or _is_result(each)]
        if not found:
            raise InputError(f"{path} holds no scenario file (.toml) and no result folder.")
        yield from found


def publish(path: Path) -> Published:
    """Read a study for the dashboard.

    Only reading a scenario tells which files it has, so it is read once more after their times have been noted.

    Parameters
    ----------
    path : Path
        A scenario file, a result folder, or a ZIP archive of one.

    Returns
    -------
    Published
        The study. A scenario file over terrain that states no scope is protected at homes.
    """
    path = path.absolute()
    stamps = _stamps(_parts(path))
    while True:
        scenario, stored = _read(path)
        sources = {*_parts(path), *(() if stored else _inputs(scenario, path.parent))}
        if sources <= stamps.keys():
            break
        stamps = _stamps(sources)
    name = path.resolve().name if path.is_dir() else path.stem
    scenario = _unrooted(scenario, name)
    if stored is None:
        return Published(path, scenario, None, stamps)
    identity = memo.key(sorted(map(str, stamps.values())))
    solution = replace(stored, scenario=scenario, _made=None)
    return Published(path, scenario, uploads.opened(solution, path.name, identity, 0), stamps)


def _is_result(path: Path) -> bool:
    return (path / format.SUMMARY).is_file() and (path / format.SCENARIO).is_file()


def _read(path: Path) -> tuple[Scenario, Solution | None]:
    if path.is_dir() or path.suffix.lower() == ".zip":
        stored = Solution.load(path)
        return stored.scenario, stored
    return as_opened(Scenario.load(path)), None


def _parts(path: Path) -> list[Path]:
    return [each for each in path.rglob("*") if each.is_file()] if path.is_dir() else [path]


def _inputs(scenario: Scenario, folder: Path) -> Iterator[Path]:
    """With the folders of tiles, which change when one is added, and a shapefile's parts, present or not."""
    for name, file in scenario.files.items():
        yield (path := folder / name.replace("\\", "/"))
        if isinstance(file, OnDisk) and path.is_dir():
            yield from (each for tile in file.stamps for each in (tile.path, tile.path.parent))
        elif path.suffix.lower() == ".shp":
            yield from (path.with_suffix(ending) for ending in SIDE_ENDINGS)
            yield from (other for other in path.parent.iterdir() if other.stem.lower() == path.stem.lower())


def _folders(path: Path, files: Iterable[Path]) -> set[Path]:
    """Where a file that a broken study lacks is likely to turn up."""
    return {path.parent, *(file.parent for file in files)}


def _stamps(paths: Iterable[Path]) -> dict[Path, Stamp | None]:
    found: dict[Path, Stamp | None] = dict.fromkeys(paths)
    for path in found:
        with suppress(OSError):
            found[path] = Stamp.of(path)
    return found


def _unrooted(scenario: Scenario, origin: str) -> Scenario:
    """The digest does not count where files lie, so the cache still knows it."""
    names: dict[str, str] = {}
    for written, file in scenario.files.items():
        bare = re.sub(r"(?<=\.shp)\.zip$", "", file.name, flags=re.I)
        names[written] = f"{len(names) + 1}/{bare}" if bare in names.values() else bare
    held = replace(scenario, folder=None, about=replace(scenario.about, origin=origin))
    changes = {key: names[written] for key, written in scenario.file_names.items()}
    return held.replace(changes, {names[written]: file for written, file in scenario.files.items()})


# ----------------------------------------------------------------------------------------------------------------------
# What a visitor may start from: the host's studies, and then the presets of tvws.

_built_in = cache(preset)


class Catalogue:
    """The published studies and the presets, by name. With `shares_inputs`, visitors may read the input files."""

    def __init__(self, studies: Iterable[Published] = (), shares_inputs: bool = False) -> None:
        self.studies: dict[str, Published] = {}
        self.shares_inputs = shares_inputs
        for study in studies:
            if (other := self.studies.setdefault(study.name, study)).path != study.path:
                raise InputError(f"{other.path} and {study.path} would both be the preset {study.name}. Rename one.")
        self.presets = {
            name: Preset(study.title, study.scenario.about.description, partial(_opened, study))
            for name, study in self.studies.items()
        } | {self.built_in(name): each._replace(make=partial(_built_in, name)) for name, each in PRESETS.items()}

    def built_in(self, name: str) -> str:
        """Return the name of a preset of tvws here. It gets a prefix if a published study has the same name."""
        return f"tvws/{name}" if name in self.studies else name

    def open(self, name: str) -> Scenario:
        """Return the scenario of a study or preset. Raise InputError if there is none, or if it cannot be read."""
        if name not in self.presets:
            raise InputError(f"There is no preset {name!r:.60}; the presets are {', '.join(self.presets)}.")
        return self.presets[name].make()

    def name_of(self, scenario: Scenario) -> str | None:
        """Return the name of the study or preset that equals the scenario, or None."""
        if study := self.origin(scenario):
            return study.name if study.scenario == scenario else None
        return next((self.built_in(name) for name in PRESETS if _built_in(name) == scenario), None)

    def origin(self, scenario: Scenario) -> Published | None:
        """Return the study that a scenario was made from, unless its region now has none of that study's files."""
        study = self.studies.get(scenario.about.origin)
        if study and scenario.layout.kind == "region" and not _digests(scenario) & _digests(study.scenario):
            return None
        return study

    def withholds(self, scenario: Scenario) -> bool:
        """Say whether a scenario has files of the host's that a visitor may neither download nor page through."""
        study = self.origin(scenario)
        return bool(study and not self.shares_inputs and _digests(scenario) & _digests(study.scenario))

    def permit(self, scenario: Scenario) -> Scenario:
        """Return the scenario, or raise InputError if it reads a withheld file in another way than its host does.

        With another column mapping, the file's other columns would show in names and messages.
        """
        if self.withholds(scenario):
            own = self.studies[scenario.about.origin].scenario
            if any(digest in _digests(own) for digest, _ in _readings(scenario) - _readings(own)):
                raise InputError("The files of a published study are read only as its host set them up.")
        return scenario

    def refreshed(self) -> "Catalogue":
        """Return a new catalogue if a study's file has changed, and otherwise this very object."""
        now = [study.refreshed() for study in self.studies.values()]
        return self if now == list(self.studies.values()) else Catalogue(now, self.shares_inputs)


def _opened(study: Published) -> Scenario:
    if study.fault:
        raise InputError(f"The study {study.name} has changed on the server, and cannot be read now. Tell its host.")
    return study.scenario


def _digests(scenario: Scenario) -> set[str]:
    return {file.digest for file in scenario.files.values()}


def _readings(scenario: Scenario) -> set[tuple[str, str]]:
    """Each file with what it is used for, and with its column mapping."""
    roles = {(scenario.files[name].digest, re.sub(r"\.\d+", "", key)) for key, name in scenario.file_names.items()}
    return roles | {(file.digest, repr(sorted(columns.items()))) for file, columns in uploads.tables(scenario).values()}
