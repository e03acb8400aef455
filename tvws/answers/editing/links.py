"""A study as the query of a web address, and back.

A link names a preset and holds only the settings that differ from it, by their dotted keys. With `pinned.` before
them come the same for a pinned scenario. The keys in `CHOICES` say what the visitor is looking at. Uploaded files
cannot travel in a link, and a link can name no file other than those of its preset.
"""

import json
from collections.abc import Mapping
from typing import Any

from tvws.answers.editing.catalogue import Catalogue
from tvws.answers.editing.differences import as_text, dotted
from tvws.answers.editing.sliders import inline_ratios
from tvws.answers.pipeline.solving import ALLOCATORS
from tvws.core.errors import InputError
from tvws.core.scope import Scope
from tvws.scenario import Scenario
from tvws.scenario.parsing import parse_value
from tvws.scenario.tables import NAMES, REPEATED

CHOICES = ("constraint", "view", "place", "station")
"""The keys of a link that are no part of the scenario: the chosen constraint, the open tab, a place and a station."""

_PRESET = "preset"
_UPLOADS = "uploads"
_PINNED = "pinned."
_MOST_KEYS = 200
_MOST_CHARACTERS = 200
_BASES = ("sample", "region", "terrain")
_RATIOS = "receiver.protection_ratio_db"
_OF_A_REGION = ("layout.", "terrain.", "signals", "exclusions", "devices.per_person", "devices.density_per_km2")
_UNPUBLISHED = Catalogue()


def needs_uploads(scenario: Scenario, catalogue: Catalogue = _UNPUBLISHED) -> bool:
    """Say whether the scenario has files that no link can carry."""
    return _base(scenario, catalogue) is None


def _base(scenario: Scenario, catalogue: Catalogue) -> tuple[str, Scenario] | None:
    """The study that it was made from, or else the first preset, that has all of the scenario's files."""
    study, files = catalogue.origin(scenario), _files(scenario)
    if study and all(_has(study.scenario, scenario, scenario.file_names[key]) for key in files):
        return study.name, study.scenario
    presets = ((name, catalogue.open(name)) for name in map(catalogue.built_in, _BASES))
    return next(((name, base) for name, base in presets if files.items() <= _files(base).items()), None)


def _has(base: Scenario, scenario: Scenario, name: str) -> bool:
    return name in base.files and base.files[name].digest == scenario.files[name].digest


def _files(scenario: Scenario) -> dict[str, str]:
    """A file of protection ratios is left out, since it can travel as its table."""
    return {key: scenario.files[name].digest for key, name in scenario.file_names.items() if key != _RATIOS}


def to_query(scenario: Scenario, catalogue: Catalogue = _UNPUBLISHED, pinned: Scenario | None = None) -> dict[str, str]:
    """Write a scenario as the query of a link.

    Parameters
    ----------
    scenario : Scenario
        The study. If it needs uploads, the link says so, and holds only the settings that apply without them.
    catalogue : Catalogue
        The published studies and the presets that a link may start from.
    pinned : Scenario, optional
        A pinned scenario, which comes along unless it needs uploads.

    Returns
    -------
    dict of str to str
        The preset's name, and each setting that differs from the preset.
    """
    found = _base(scenario, catalogue)
    name, base = found or ("", catalogue.open(catalogue.built_in("sample")))
    query = {_PRESET: name} if found else {_UPLOADS: "missing"}
    if name == "sample" and not catalogue.studies:
        query = {}
    stays_behind: tuple[str, ...] = _OF_A_REGION if not found and scenario.layout.kind == "region" else ()
    if not found and scenario.protection.scope is Scope.HOMES:
        stays_behind = (*stays_behind, "protection.scope")
    query |= {
        key: as_text(value) for key, value in _changes(scenario, base).items() if not key.startswith(stays_behind)
    }
    if pinned and not needs_uploads(pinned, catalogue):
        query |= {_PINNED + key: text for key, text in ({_PRESET: "sample"} | to_query(pinned, catalogue)).items()}
    return query


def _changes(scenario: Scenario, base: Scenario) -> dict[str, Any]:
    """A link need not say the defaults that the scenario's antenna brings. It names no file that the base lacks."""
    values, antenna = dotted(scenario), scenario.receiver.antenna
    usual = dotted(base if antenna == base.receiver.antenna else base.replace({"receiver.antenna": antenna}))
    usual["receiver.antenna"] = base.receiver.antenna
    foreign = {key for key, name in scenario.file_names.items() if not _has(base, scenario, name)}
    if _RATIOS in foreign or isinstance(values[_RATIOS], dict):
        assert isinstance(scenario.ratios_db, dict)
        values[_RATIOS] = inline_ratios(scenario.ratios_db)
    changes = {key: values.get(key) for key in values | usual if values.get(key) != usual.get(key)}
    changes = {key: value for key, value in changes.items() if key == _RATIOS or key not in foreign}
    for name in REPEATED:
        tables, keys = getattr(scenario, name), [key for key in changes if key.startswith(f"{name}.")]
        # A name may look like a number, so it travels in a list of whole tables, where its type is kept.
        if keys and not (name == "devices" and len(tables) == len(base.devices) == 1 and "devices.name" not in keys):
            changes = {key: value for key, value in changes.items() if key not in keys}
            whole = [
                table.model_dump(mode="json", exclude_defaults=True) | table.model_dump(include={"name"})
                for number, table in enumerate(tables, 1)
                if f"{name}.{number}.file" not in foreign
            ]
            changes |= {name: whole} if whole or getattr(base, name) else {}
    return changes


def from_query(query: Mapping[str, str], catalogue: Catalogue = _UNPUBLISHED) -> tuple[Scenario, list[str]]:
    """Read a scenario from the query of a link.

    Settings without a preset are those of the sample study. An address with neither opens the first study on offer.

    Parameters
    ----------
    query : mapping of str to str
        The link's keys and values.
    catalogue : Catalogue
        The published studies and the presets.

    Returns
    -------
    scenario : Scenario
        The scenario with every setting that can be used.
    problems : list of str
        A sentence for each setting that was left out.
    """
    own = [(key, text) for key, text in query.items() if not key.startswith(_PINNED) and key not in CHOICES]
    given, problems, sample = dict(own[:_MOST_KEYS]), [], catalogue.built_in("sample")
    if len(own) > _MOST_KEYS:
        problems.append(f"Only the first {_MOST_KEYS} settings of the link were read.")
    bare = not any(key.partition(".")[0] in (*NAMES, _UPLOADS) for key in given)
    if given.pop(_UPLOADS, None):
        problems.append(
            "The study in this link was made from uploaded files, which cannot travel in a link. What you see is the "
            "sample study with the link's other settings. To see the study itself, open its result archive on the "
            "Scenario page."
        )
    try:
        scenario = catalogue.open(given.pop(_PRESET, next(iter(catalogue.presets)) if bare else sample))
    except InputError as error:
        scenario = catalogue.open(sample)
        problems.append(f"The link's preset was left out, so this is the sample study. {error}")
    for inner in (False, True):  # Whole sections come before the keys within them.
        changes = {key: from_text(text) for key, text in given.items() if ("." in key) == inner}
        scenario, refused = _apply(scenario, changes, catalogue)
        problems += [f"The link's {key[:100]} was left out. {error}" for key, error in refused.items()]
    return scenario, problems


def pinned_in(query: Mapping[str, str], catalogue: Catalogue = _UNPUBLISHED) -> tuple[Scenario | None, list[str]]:
    """Read the pinned scenario of a link, or None if it has none, in the way of `from_query`."""
    own = {key.removeprefix(_PINNED): text for key, text in query.items() if key.startswith(_PINNED)}
    scenario, problems = from_query(own, catalogue) if own else (None, [])
    return scenario, [f"In the pinned study: {problem}" for problem in problems]


def choices_in(query: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """Return the entries of a link that are among `CHOICES`, and a sentence for each that cannot be used."""
    choices = {key: query[key][:_MOST_CHARACTERS] for key in CHOICES if query.get(key)}
    if choices.get("constraint", "combined") in ALLOCATORS:
        return choices, []
    unknown = choices.pop("constraint")
    return choices, [f"The link's constraint {unknown!r:.40} was left out. It must be one of {', '.join(ALLOCATORS)}."]


def revisited(query: Mapping[str, str], scenario: Scenario, catalogue: Catalogue = _UNPUBLISHED) -> Scenario | None:
    """Return the scenario of an earlier address of this session, for the browser's Back and Forward buttons.

    Parameters
    ----------
    query : mapping
        The query of the address to which the browser has returned.
    scenario : Scenario
        The present scenario. If it is made from uploaded files, it keeps them and takes the address's other settings.
    catalogue : Catalogue
        The published studies and the presets.

    Returns
    -------
    Scenario or None
        None if the step would discard uploaded files, or would need files that the session no longer has.
    """
    if needs_uploads(scenario, catalogue) != (_UPLOADS in query):
        return None
    if _UPLOADS not in query:
        return from_query(query, catalogue)[0]
    now = to_query(scenario, catalogue)
    keys = [key for key in {**now, **query} if key.partition(".")[0] in NAMES and now.get(key) != query.get(key)]
    return _apply(scenario, {key: from_text(query[key]) if key in query else None for key in keys}, catalogue)[0]


def carried_over(scenario: Scenario, old: Catalogue, new: Catalogue) -> tuple[Scenario, list[str]]:
    """Make a visitor's changes again on a published study whose files have changed, and say which were lost.

    Any other scenario is returned as the very same object.
    """
    study = old.origin(scenario)
    if study is None or new.studies[study.name] is study:
        return scenario, []
    if needs_uploads(scenario, old):
        opened, problems = from_query({_PRESET: study.name}, new)
        return opened, [*problems, "Your own files and changes were made for the study as it was. Add them again."]
    return from_query(to_query(scenario, old), new)


def _apply(scenario: Scenario, changes: dict[str, Any], catalogue: Catalogue) -> tuple[Scenario, dict[str, InputError]]:
    """All at once if that works. Else one by one, and twice over, since one value may need another first."""
    try:
        return catalogue.permit(scenario.replace(changes)) if changes else scenario, {}
    except InputError:
        refused: dict[str, InputError] = {}
    for key in (*changes, *changes):
        try:
            scenario = catalogue.permit(scenario.replace({key: changes[key]}))
            refused.pop(key, None)
        except InputError as error:
            refused[key] = error
    return scenario, refused


def from_text(text: str) -> Any:
    """Read a value of a link as JSON or TOML where it is that, and otherwise as plain text."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return parse_value(text)
