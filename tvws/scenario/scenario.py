"""The class `Scenario`: all the settings and input files of one study, checked once and then frozen.

A scenario is read from a TOML file or a dictionary, changed by making a copy with `replace`, and saved as TOML with
every default filled in. Its digest covers its settings and the contents of its files, and is the key under which its
results are cached. docs/scenario.md lists every key.
"""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from tvws.core import limits
from tvws.core.broadcasting import ETSI_ACLR_DB
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.readers.files import ElevationSource, InputFile, OnDisk
from tvws.scenario import checks, parsing, tables
from tvws.scenario import sections as top
from tvws.scenario.fields import Section
from tvws.scenario.sections import (
    SECTIONS,
    About,
    Calibration,
    Device,
    Propagation,
    Protection,
    Receiver,
    Sampling,
    Solver,
)
from tvws.scenario.tables import (
    DEFAULTED,
    FILE_KEYS,
    LEFT_ON_DISK,
    NAMES,
    OPTIONAL,
    REPEATED,
    Exclusion,
    Region,
    Rules,
    Signal,
    Terrain,
    Wraparound,
)

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Scenario:
    """All the settings and input files on which an answer depends. `Scenario()` is the paper's sample study.

    Make one with `load` or `from_dict`, derive others from it with `replace`, read a setting with `get`, and write
    it out with `to_dict` or `to_toml`. A scenario cannot be changed. Two are equal if they have the same settings
    and their files have the same names and contents, wherever those files lie.

    A scenario holds the contents of its files as they were when it was made. Only elevation grids stay on the disk, and
    they are refused if they change. A scenario looks on the disk only if it has a `folder`, so one that is built from
    uploaded files cannot reach any others.

    Attributes
    ----------
    layout : Wraparound or Region
        The table [layout]: the paper's wrap-around square, or a real region with its stations and population.
    receiver, protection, propagation, solver, rules, calibration, sampling
        The tables of these names. Each has the table's keys as attributes, as in `scenario.receiver.noise_dbm`.
    devices : tuple of Device
        The device classes.
    terrain : Terrain or None
        The table [terrain], or None for a smooth earth.
    signals, exclusions : tuple
        The tables [[signals]] and [[exclusions]].
    files : mapping
        The input files, by the names that the settings give them.
    folder : Path or None
        The folder in which files are looked for, or None if the disk is not to be used.
    about : About
        The title, the description and the study's date.
    notes : tuple of str
        Sentences on settings that have no effect or lie outside a model's range.
    remarks : tuple of Note
        The same notes as objects, each with its kind and severity.
    ratios_db : float or dict
        The adjacent-channel protection ratio in dB, or a table of them by channel offset, wherever it was given.

    Examples
    --------
    >>> scenario = tvws.Scenario()
    >>> scenario.get("devices.power_dbm")
    30.0
    >>> scenario.replace({"devices.power_dbm": 20}).devices[0].power_dbm
    20.0
    >>> tvws.Scenario.load("examples/region.toml").has_population
    True
    """

    layout: Wraparound | Region = field(default_factory=Wraparound)
    receiver: Receiver = field(default_factory=Receiver)
    protection: Protection = field(default_factory=Protection)
    propagation: Propagation = field(default_factory=Propagation)
    devices: tuple[Device, ...] = (Device(),)
    solver: Solver = field(default_factory=Solver)
    files: Mapping[str, ElevationSource] = field(default_factory=dict, repr=False)
    folder: Path | None = field(default=Path(), repr=False)
    terrain: Terrain | None = None
    signals: tuple[Signal, ...] = ()
    rules: Rules = field(default_factory=Rules)
    exclusions: tuple[Exclusion, ...] = ()
    calibration: Calibration = field(default_factory=Calibration)
    sampling: Sampling = field(default_factory=Sampling)
    about: About = field(default_factory=About, repr=False)
    notes: tuple[str, ...] = field(init=False, repr=False)
    remarks: tuple[Note, ...] = field(init=False, repr=False)
    ratios_db: float | dict[float, float] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", None if self.folder is None else Path(self.folder))
        checks.layout(self.layout)
        tables.check_optional_tables(isinstance(self.layout, Region), self.terrain, self.signals, self.exclusions)
        remarks = (
            *checks.protection(self.protection),
            *checks.homes(self.protection, self.calibration, isinstance(self.layout, Region)),
            *checks.devices(self.devices, self.has_population),
            *checks.near_paths(self.receiver, self.propagation, self.devices),
        )
        object.__setattr__(self, "remarks", remarks)
        object.__setattr__(self, "notes", tuple(map(str, remarks)))
        object.__setattr__(self, "files", self._fetch_all())
        object.__setattr__(self, "ratios_db", self._ratios())
        for device in self.devices:
            checks.leakage(device)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        """Read a scenario file, and the input files that it names.

        Parameters
        ----------
        path : str or path
            The TOML file. The names of other files in it are relative to its folder.

        Returns
        -------
        Scenario
            The scenario. `InputError` is raised, with the key at fault, if it is not valid.
        """
        file = InputFile.read(Path(path), limits.SCENARIO_BYTES)
        return cls.from_toml(file, folder=Path(path).absolute().parent)

    @classmethod
    def from_toml(
        cls,
        file: InputFile,
        files: Mapping[str, ElevationSource] | None = None,
        folder: str | os.PathLike[str] | None = None,
    ) -> "Scenario":
        """Read a scenario file that is already in memory, such as an upload.

        Parameters
        ----------
        file : InputFile
            The TOML file's name and content.
        files, folder
            Where the input files are found, as for `from_dict`.

        Returns
        -------
        Scenario
            The scenario.
        """
        data = parsing.read_toml(file)
        try:
            return cls.from_dict(data, files, folder)
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        files: Mapping[str, ElevationSource] | None = None,
        folder: str | os.PathLike[str] | None = None,
    ) -> "Scenario":
        """Make a scenario from a dictionary that has the tables and keys of a scenario file.

        Parameters
        ----------
        data : mapping
            The tables, as in `{"devices": [{"power_dbm": 20}]}`. Keys that are left out take their defaults.
        files : mapping, optional
            Input files that are already in memory, by name. These are looked in first.
        folder : str or path, optional
            The folder in which the other input files are found. Without it, nothing is read from the disk.

        Returns
        -------
        Scenario
            The scenario. `InputError` is raised, with the key at fault, if it is not valid.
        """
        given = parsing.plain(data)
        was_saved = "format_version" in given
        version = given.pop("format_version", FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise InputError(f"format_version is {version!r:.20}; this release of tvws reads {FORMAT_VERSION}.")
        about = About.taken_from(given, was_saved)
        if unknown := [key for key in given if key not in NAMES]:
            raise InputError(parsing.unknown_key(unknown[0], (*NAMES, *top.ABOUT_KEYS)))
        tables: dict[str, Any] = {"layout": parsing.layout(given.get("layout", {}))}
        if was_saved and isinstance(tables["layout"], Region) and isinstance(given.get("protection"), dict):
            # tvws saves every key, so a saved scenario without this one is from when each pixel was protected alone.
            given["protection"].setdefault("community_people", 0)
        for name, model in (SECTIONS | OPTIONAL).items():
            if name in given:
                tables[name] = parsing.section(model, given[name], name)
        tables |= {name: parsing.repeated(name, given[name]) for name in REPEATED if name in given}
        return cls(files=files or {}, folder=None if folder is None else Path(folder), about=about, **tables)

    def replace(self, changes: Mapping[str, Any], files: Mapping[str, ElevationSource] | None = None) -> "Scenario":
        """Return a copy of the scenario with some settings changed.

        Parameters
        ----------
        changes : mapping
            The new value of each dotted key, as in `{"devices.power_dbm": 40}`. `devices.KEY` changes every class, and
            `devices.NAME.KEY` or `devices.2.KEY` changes one. The same goes for signals and exclusions, where the
            number after the last adds an entry. None, or the word "none", restores a default or removes a table or
            an entry.
        files : mapping, optional
            Further input files that are already in memory, by name.

        Returns
        -------
        Scenario
            The changed copy, which is checked like any other scenario.
        """
        data, changes, about = self.to_dict(), parsing.with_none(changes), self.about
        if "date" in changes:
            about = dataclasses.replace(about, date=top.date_from(changes.pop("date")))
        with parsing.carrying_demand(data):
            parsing.apply_changes(data, changes)
        changed = self.from_dict(data, {**self.files, **(files or {})}, self.folder)
        object.__setattr__(changed, "about", about)
        return changed

    def get(self, key: str) -> Any:
        """Return the value of one setting.

        Parameters
        ----------
        key : str
            A dotted key, such as "receiver.noise_dbm". `devices.KEY` gives the value for the first class.

        Returns
        -------
        object
            The value, with its default filled in, or None if the key is not set.
        """
        if key in top.ABOUT_KEYS:
            return getattr(self.about, key) or None
        return parsing.value_at({name: getattr(self, name).model_dump() for name in DEFAULTED} | self.to_dict(), key)

    def tables(self) -> dict[str, Section]:
        """Return every table by its dotted key, such as "layout", "terrain", "devices.1" or "exclusions.2"."""
        found: dict[str, Section] = {}
        for name in NAMES:
            held = getattr(self, name)
            if name in REPEATED:
                found |= {f"{name}.{n}": table for n, table in enumerate(held, 1)}
            elif held is not None:
                found[name] = held
        return found

    def to_dict(self) -> dict[str, Any]:
        """Return the settings in the form that `from_dict` takes, without the title, description and date.

        Returns
        -------
        dict
            Every key that applies, with the defaults filled in. The tables [calibration], [sampling] and [rules] are
            left out while they have only their defaults.
        """
        unused = {checks.demand_keys(self.has_population)[1]}
        data: dict[str, Any] = {}
        for key, table in self.tables().items():
            name, values = key.partition(".")[0], table.model_dump(mode="json", exclude_none=True, exclude=unused)
            if name in REPEATED:
                data.setdefault(name, []).append(values)
            elif name not in DEFAULTED or table != DEFAULTED[name]():
                data[name] = values
        return data

    def to_toml(self) -> str:
        """Return the text of a scenario file for this study.

        Returns
        -------
        str
            TOML with every default filled in, so that it keeps its meaning if a later release has other defaults. It
            names the input files, but does not hold them.
        """
        data = self.to_dict()
        # tomli_w would put short tables of a list on one line.
        repeated = "".join(
            "\n" + tomli_w.dumps({name: table}).replace(f"[{name}]", f"[[{name}]]", 1)
            for name in REPEATED
            for table in data.pop(name, [])
        )
        about = self.about.to_dict(with_date=isinstance(self.layout, Region))
        return tomli_w.dumps({"format_version": FORMAT_VERSION} | about | data) + repeated

    def fingerprint(self, *keys: str) -> str:
        """Return a digest of the given dotted keys (by default all), and of the files that they name."""
        data = self.to_dict()
        files = {key: self.files[name] for key, name in self.file_names.items()}
        parsing.apply_changes(data, {key: [file.name, file.digest] for key, file in files.items()})
        chosen = [[table.get(name) for table, name in parsing.locate(data, key)] for key in keys] if keys else data
        return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()

    @cached_property
    def digest(self) -> str:
        """A digest of all the settings and of the contents of the files. Equal scenarios have the same one."""
        return self.fingerprint()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def has_population(self) -> bool:
        """Whether the study has a population file, so that its demand is given per person."""
        return isinstance(self.layout, Region) and self.layout.population is not None

    @property
    def flat_ratios(self) -> bool:
        """Whether the protection ratio, and what each class of devices leaks, are the same at every channel offset."""
        leaks = (ETSI_ACLR_DB.get(device.emission_class or 0, device.aclr_db) for device in self.devices)
        return all(not isinstance(each, dict) or len(set(each.values())) == 1 for each in (self.ratios_db, *leaks))

    @property
    def file_names(self) -> dict[str, str]:
        """The name of each input file, by a key that `replace` takes: "layout.stations", "signals.2.file"."""
        return dict(self._named_files())

    @property
    def elevation(self) -> tuple[ElevationSource, ...]:
        """The files that `terrain.elevation` names, in its order. There are none without terrain."""
        return tuple(self.files[name] for key, name in self._named_files() if key.startswith("terrain.elevation"))

    def file(self, name: str) -> InputFile:
        """Return an input file by its name. An elevation grid that stays on the disk cannot be had in this way."""
        file = self.files[name]
        if isinstance(file, OnDisk):
            raise InputError(f"{name} is an elevation grid on the disk, which is not read whole.")
        return file

    def _named_files(self) -> Iterator[tuple[str, str]]:
        for prefix, table in self.tables().items():
            for key in FILE_KEYS.get(prefix.partition(".")[0], ()):
                value = getattr(table, key, None)
                if isinstance(value, str):
                    yield f"{prefix}.{key}", value
                elif isinstance(value, tuple):
                    yield from ((f"{prefix}.{key}.{n}", name) for n, name in enumerate(value, 1))

    def _fetch_all(self) -> dict[str, ElevationSource]:
        found: dict[str, ElevationSource] = {}
        for key, name in self._named_files():
            usable = ElevationSource if key.startswith(LEFT_ON_DISK) else InputFile
            if not isinstance(found.get(name), usable):
                found[name] = self._fetch(key, name, usable)
        return found

    def _fetch(self, key: str, name: str, usable: Any) -> ElevationSource:
        relative = name.replace("\\", "/")
        for held in (name, relative.rpartition("/")[2]) if self.folder is None else (name,):
            if isinstance(self.files.get(held), usable):
                return self.files[held]
        if self.folder is None:
            raise InputError(f"{key} names the file {name!r:.120}, which did not come with the scenario. Upload it.")
        try:
            return (InputFile.read if usable is InputFile else OnDisk.find)(self.folder / relative)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def _ratios(self) -> float | dict[float, float]:
        given = self.receiver.protection_ratio_db
        if isinstance(given, str):
            from tvws.readers.protection_ratios import read_ratios

            return checks.ratio_table(read_ratios(self.file(given)), self.files[given].name)
        return checks.ratio_table(given, "receiver.protection_ratio_db") if isinstance(given, dict) else given


def of_result(file: InputFile, files: Mapping[str, ElevationSource]) -> Scenario:
    """Read the scenario of a stored result, as it was understood when that result was solved.

    The file may be the user's own, so it may have no date. It may also state a demand that does not apply, which the
    first release ignored with a note, and which a new study is refused for.

    Parameters
    ----------
    file : InputFile
        The result's scenario.toml.
    files : mapping of str to InputFile
        The result's copies of its input files. No other file can be reached.

    Returns
    -------
    Scenario
        The scenario.
    """
    data = {"date": top.UNDATED} | parsing.read_toml(file)
    classes = data.get("devices", [])
    for device in classes if isinstance(classes, list) else [classes]:
        if isinstance(device, dict):
            device.pop(parsing.demand_keys(data)[1], None)
    try:
        return Scenario.from_dict(data, files)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
