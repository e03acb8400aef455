"""A study that a host puts on the dashboard: a scenario file or a stored result.

A published study remembers the size and time of every file that it was read from, so that it can be read again when one
changes. Its scenario holds no path of the server, so nothing that a visitor derives from it can reach another file.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from tvws.answers.editing import uploads
from tvws.answers.editing.presets import as_opened
from tvws.answers.editing.uploads import Opened
from tvws.answers.pipeline.solution import Solution
from tvws.answers.storage import format
from tvws.base.errors import InputError
from tvws.base.runtime import memo
from tvws.inputs.containers.disk import OnDisk, Stamp
from tvws.inputs.containers.file import SIDE_ENDINGS
from tvws.scenario import Scenario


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
