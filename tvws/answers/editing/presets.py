"""Ready-made scenarios and tables of protection ratios, from which a user can start.

They are the paper's sample study, its four cases A to D (set-top or rooftop antennas, with devices indoors or
outdoors), and the invented regions in examples/.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tvws.answers.pipeline.layouts import build_layout
from tvws.answers.pipeline.radios import tv_path
from tvws.core.broadcasting import RECEIVERS
from tvws.core.errors import InputError
from tvws.core.runtime.resources import app_folder
from tvws.core.scope import Scope
from tvws.interference import exact
from tvws.readers.files import InputFile
from tvws.scenario import Scenario
from tvws.scenario.tables import Wraparound


class Preset(NamedTuple):
    """A ready-made scenario. It is built only when `make` is called."""

    title: str
    description: str
    make: Callable[[], Scenario]


class Case(NamedTuple):
    """One of the paper's cases: the TV antenna, and whether the devices are indoors."""

    antenna: str
    indoor: bool
    title: str


class RatioPreset(NamedTuple):
    """Adjacent-channel protection ratios in dB, as one number or by channel offset, with where they come from."""

    title: str
    source: str
    ratios_db: float | dict[str, float]


CASES = {
    "A": Case("settop", True, "Indoor devices, set-top antenna"),
    "B": Case("settop", False, "Outdoor devices, set-top antenna"),
    "C": Case("rooftop", False, "Outdoor devices, rooftop antenna"),
    "D": Case("rooftop", True, "Indoor devices, rooftop antenna"),
}
RAISED_POWER = (
    "A set-top antenna would be covered only near the towers, so the TV power is raised until the coverage radius is "
    "the same as with a rooftop antenna. Only the interfering links then differ."
)

RATIO_PRESETS = {
    "flat": RatioPreset("Flat, −45 dB", "The paper's sample study: about the mean of its measured receivers.", -45.0),
    "us": RatioPreset(
        "US neighbours",
        "−28 and −26 dB are the US rule for the lower and upper neighbour. The −44 dB beyond them is illustrative.",
        {"-2": -44, "-1": -28, "1": -26, "2": -44},
    ),
    "dvb-t": RatioPreset(
        "DVB-T receiver",
        "Illustrative, not a measurement: from −31 dB at the neighbour to −67 dB far off, with a weak image channel.",
        {"-10": -67, "-4": -56, "-2": -46, "-1": -31, "1": -31, "2": -46, "4": -56, "8": -63, "9": -48, "10": -67},
    ),
}


def as_case(scenario: Scenario, letter: str) -> Scenario:
    """Return the scenario with the antenna and devices of one of the paper's cases.

    On the wrap-around square the TV power changes so as to keep the coverage radius. A region keeps its real stations.
    """
    case = CASES[letter]
    changed = scenario.replace({"receiver.antenna": case.antenna, "devices.indoor": case.indoor})
    square = scenario.layout
    if not isinstance(square, Wraparound) or case.antenna == scenario.receiver.antenna:
        return changed
    radius_km = np.array(build_layout(scenario).stations.coverage_radius_km.iloc[0])
    before_db, after_db = (
        tv_path(study).gain_db(square.frequency_mhz, radius_km, square.mast_height_m, square.mast_height_m)
        for study in (scenario, changed)
    )
    return changed.replace({"layout.eirp_dbw": round(square.eirp_dbw + float(before_db - after_db), 3)})


def receiver_changes(scenario: Scenario, name: str) -> dict[str, float]:
    """Return the changes that give the scenario one of `RECEIVERS`. A set-top antenna keeps its own gain."""
    chosen = RECEIVERS[name]
    changes = {"receiver.noise_dbm": chosen.noise_dbm, "receiver.required_snr_db": chosen.required_snr_db}
    return changes | ({"receiver.gain_dbi": chosen.gain_dbi} if scenario.receiver.antenna == "rooftop" else {})


def to_quote(scenario: Scenario) -> Scenario:
    """Return a scenario over terrain with its scope set to homes, and any other scenario as it is.

    Among hills the centre of a pixel says little about its homes. A scenario also stays as it is where the exact
    method, which alone can judge homes, does not apply.
    """
    judged = exact.applies(scenario.propagation.tv_sigma_db)
    if scenario.terrain and scenario.protection.scope is not Scope.HOMES and judged:
        return scenario.replace({"protection.scope": Scope.HOMES})
    return scenario


def as_opened(scenario: Scenario) -> Scenario:
    """Return a scenario that was just read from its file as the dashboard opens it.

    A study over terrain whose file states no scope opens at homes. `Scenario.replace` fills in every default, so this
    must be called before it.
    """
    return scenario if "scope" in scenario.protection.model_fields_set else to_quote(scenario)


def _sample_case(letter: str) -> Scenario:
    return as_case(Scenario(), letter)


def _two_systems() -> Scenario:
    phones = {"name": "phones", "power_dbm": 20, "density_per_km2": 3000, "indoor": True, "least_share": 0.3}
    return Scenario.from_dict({"devices": [phones, {"name": "hotspots", "density_per_km2": 1000, "least_share": 0.3}]})


def _example(name: str) -> Scenario:
    """With its elevation in memory too, as if every file had been uploaded."""
    folder = app_folder() / "examples"
    scenario = Scenario.load(folder / name)
    return scenario.replace({}, {name: InputFile.read(folder / name) for name in scenario.files})


@cache
def _invented_stations() -> str:
    return InputFile.read(app_folder() / "examples" / "stations.csv").digest


def is_invented(scenario: Scenario) -> bool:
    """Say whether the stations are those of the examples, whose maps should show no real towns, coasts or borders."""
    name = scenario.file_names.get("layout.stations")
    return name is not None and scenario.files[name].digest == _invented_stations()


PRESETS = {
    "sample": Preset("The paper's sample study", "Four towers on a square that repeats for ever (case C).", Scenario),
    **{
        f"case-{letter.lower()}": Preset(
            f"Case {letter}: {case.title.lower()}",
            RAISED_POWER if case.antenna == "settop" else "The sample study's towers and receivers.",
            partial(_sample_case, letter),
        )
        for letter, case in CASES.items()
    },
    "two-systems": Preset(
        "Two device systems", "Indoor phones and outdoor hotspots share one budget; each asks for 30 %.", _two_systems
    ),
    "region": Preset(
        "An invented region",
        "Invented stations and towns, to show how a real region works.",
        partial(_example, "region.toml"),
    ),
    "terrain": Preset(
        "An invented region, over hills",
        "The invented region on an invented landscape, with TV signals over the ground by ITU-R P.1812.",
        partial(_example, "terrain.toml"),
    ),
}


def preset(name: str) -> Scenario:
    """Return one of `PRESETS`. It has no folder, so no scenario made from it can read the disk."""
    if name not in PRESETS:
        raise InputError(f"There is no preset {name!r:.60}; the presets are {', '.join(PRESETS)}.")
    return replace(PRESETS[name].make(), folder=None)
