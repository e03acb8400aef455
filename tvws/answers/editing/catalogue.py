"""What a visitor may start from: the host's studies, and then the presets of tvws.

A `Catalogue` is a snapshot. When a study's file changes, the server makes a new one, and each session goes over to it.
The catalogue also decides what visitors may do with the host's input files.
"""

import re
from collections.abc import Iterable
from functools import cache, partial

from tvws.answers.editing import uploads
from tvws.answers.editing.presets import PRESETS, Preset, preset
from tvws.answers.editing.published import Published
from tvws.base.errors import InputError
from tvws.scenario import Scenario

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
