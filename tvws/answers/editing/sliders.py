"""The what-if sliders: the value that each has in a scenario, its stops, and the changes that moving it makes.

Most sliders are one key of the scenario. A few show their key in a form that is easier to judge, such as a loss in
homes out of 100 where the scenario holds a location probability. This module knows nothing of how they are drawn.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tvws.core.errors import InputError
from tvws.scenario import Scenario
from tvws.scenario.fields import parameters
from tvws.scenario.sections import Device, Protection, Receiver

Changes = dict[str, Any]

_ABOUT = parameters(Device) | parameters(Protection) | parameters(Receiver)
_NO_LIMIT = 100.0
_DECADE = (1, 1.5, 2, 3, 4, 5, 6, 8)


@dataclass(frozen=True)
class Slider:
    """One slider. `usual` are its stops, in `unit`, and `changes` turns a stop into changes by dotted key."""

    name: str
    key: str
    """The dotted key that it moves."""
    title: str
    help: str
    unit: str
    value: float
    usual: tuple[float, ...]
    changes: Callable[[float], Changes]

    def label(self, value: float) -> str:
        """Return a stop as the slider shows it, with its unit."""
        if value == _NO_LIMIT and self.name == "max_drop":
            return "no limit"
        return f"{value:,.8g} {self.unit}".replace("-", "−")

    @property
    def stops(self) -> list[float]:
        """The usual values and the present one, however unusual that is."""
        return sorted({self.label(stop): float(stop) for stop in (*self.usual, self.value)}.values())


def sliders(scenario: Scenario, device: int = 0) -> list[Slider]:
    """Return the scenario's sliders. Those for power and demand belong to the class number `device`, from 0."""
    chosen, prefix = scenario.devices[device], class_key(scenario, device)
    demand = ("per_person", range(-2, 1)) if scenario.has_population else ("density_per_km2", range(1, 5))
    return [
        _plain(chosen, prefix, "power_dbm", range(0, 51)),
        _ratio(scenario),
        _loss_at_the_edge(scenario.protection),
        _loss_anywhere(scenario.protection),
        _plain(chosen, prefix, demand[0], (0, *(round(step * 10.0**n, 6) for n in demand[1] for step in _DECADE))),
        _plain(scenario.protection, "protection", "margin_db", np.arange(0, 10.1, 0.25)),
        *([_prediction_error(scenario)] if scenario.terrain else []),
    ]


def class_key(scenario: Scenario, device: int) -> str:
    """Return how the dotted keys of one device class begin: with its number, unless that is some class's name."""
    names = [each.name for each in scenario.devices]
    if len(names) == 1:
        return "devices"
    return f"devices.{names[device] if str(device + 1) in names else device + 1}"


def _plain(section: Device | Protection, prefix: str, name: str, usual: Iterable[float]) -> Slider:
    about = _ABOUT[name]
    key = f"{prefix}.{name}"
    value = getattr(section, name)
    return Slider(name, key, about.title, about.help, about.unit, value, tuple(usual), lambda new: {key: new})


def _ratio(scenario: Scenario) -> Slider:
    """A table keeps its shape, and moves as a whole with its least favourable entry."""
    given, title = scenario.ratios_db, _ABOUT["protection_ratio_db"].title
    worst = max(given.values()) if isinstance(given, dict) else given
    text = "How well a TV rejects devices on other channels. More negative is a better TV."
    if isinstance(given, dict):
        title, text = f"{title}, worst offset", f"{text} This moves the whole table by the same number of dB."

    def changes(new: float) -> Changes:
        if not isinstance(given, dict):
            return {"receiver.protection_ratio_db": new}
        moved = {offset: round(ratio + new - worst, 9) for offset, ratio in given.items()}
        return {"receiver.protection_ratio_db": inline_ratios(moved)}

    return Slider("ratio", "receiver.protection_ratio_db", title, text, "dB", worst, tuple(range(-80, -19)), changes)


def inline_ratios(table: dict[float, float]) -> dict[str, float]:
    """Return protection ratios in dB by channel offset, in the form that a scenario holds."""
    return {f"{offset:.15g}": ratio for offset, ratio in table.items()}


def ratios_from_rows(rows: pd.DataFrame) -> dict[str, float]:
    """Return the protection ratios in an edited table, whose columns are offset and ratio. Empty rows are skipped."""
    rows = rows.dropna(how="all")
    if rows.isna().any(axis=None):
        raise InputError("Every row of the table of protection ratios needs both an offset and a ratio.")
    offsets = rows.iloc[:, 0]
    if offsets.duplicated().any():
        raise InputError(f"The table of protection ratios has offset {offsets[offsets.duplicated()].iloc[0]:g} twice.")
    return inline_ratios(dict(rows.to_numpy(float).tolist()))


def _prediction_error(scenario: Scenario) -> Slider:
    return Slider(
        "error",
        "calibration.tv_error_db",
        "TV prediction error",
        "The standard deviation by which the predicted TV signals may be off. It counts when homes are protected. "
        "The error of the predicted interference is set separately, under Scenario › Calibration.",
        "dB",
        scenario.calibration.tv_error_db,
        tuple(range(0, 13, 2)),
        lambda new: {"calibration.tv_error_db": new},
    )


def _loss_at_the_edge(protection: Protection) -> Slider:
    covered, floor = protection.coverage_probability, protection.protected_probability
    return Slider(
        "loss",
        "protection.protected_probability",
        "Allowed loss at the coverage edge",
        f"At the edge of coverage {100 * covered:g} homes in 100 get a picture (location probability q1*). Devices may "
        f"lower that to {100 * floor:g} (q2*). That floor is the same everywhere, so a place with perfect reception "
        f"may lose {100 - 100 * floor:g} in 100, unless the next slider forbids it.",
        "in 100 homes",
        round(100 * (covered - floor), 8),
        (0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10),
        lambda new: {"protection.protected_probability": round(covered - new / 100, 10)},
    )


def _loss_anywhere(protection: Protection) -> Slider:
    return Slider(
        "max_drop",
        "protection.max_drop",
        "Allowed loss anywhere",
        "The most homes in 100 that any place may lose on any channel, however good its reception was. With no limit, "
        f"that is {100 - 100 * protection.protected_probability:g}. The exact constraint keeps this limit. "
        "The combined one is an approximation, and may exceed it.",
        "in 100 homes",
        _NO_LIMIT if protection.max_drop is None else round(100 * protection.max_drop, 8),
        (0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, _NO_LIMIT),
        lambda new: {"protection.max_drop": None if new == _NO_LIMIT else round(new / 100, 10)},
    )
