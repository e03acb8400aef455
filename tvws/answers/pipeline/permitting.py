"""From a scenario to what its exclusions bar, and to what today's rules or a power table permit.

The rules themselves are in the package of rules. This module gives them the scenario's settings, and reads the
exclusions' files. See docs/rules.md.
"""

from collections.abc import Iterator

import numpy as np

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes.stations import BarsNothing
from tvws.core.notes.study import TableForThisDemand, TableIgnoresShares
from tvws.core.runtime import memo
from tvws.core.scope import Scope
from tvws.core.units import Bools, Floats
from tvws.households.constraints import AtHomes
from tvws.interference import exact
from tvws.readers.shapes import zones as files
from tvws.rules import admission, fcc, single, table
from tvws.rules.zones import barred_by_zones
from tvws.scenario import Scenario
from tvws.solver.problem import Allocation, Problem
from tvws.tv_coverage.layout import Layout

_read_zones = memo.reused(files.read_zones)


def allocate(rule: str, scenario: Scenario, problem: Problem) -> Allocation:
    """Return the devices that the rule with this name admits: at their own power, or with the rule used as a table."""
    permitted, notes = permitted_dbm(scenario, problem, rule), tuple(fcc.notes(problem)) if rule == "fcc" else ()
    if not scenario.rules.as_table:
        return admission.admit(problem, permitted)._replace(notes=notes)
    return _with_notes(scenario, table.best_channels(problem, permitted, table_shape(scenario)), notes)


def table_shape(scenario: Scenario) -> table.TableShape:
    """Return what a study's power table may say."""
    given = scenario.rules
    return table.TableShape(given.table_channels, given.table_step_db, given.table_least_dbm)


def for_a_table(scenario: Scenario) -> Scenario:
    """Return the scenario with its scope set to homes, where alone a power table is solved and judged.

    Raises
    ------
    InputError
        If the layout is not a region, or a class's power is under the table's least or too many steps above it.
    """
    if scenario.layout.kind != "region":
        raise InputError(
            'A power table is worked out at homes, so it needs a real region: kind = "region" under [layout]. The '
            "paper's square has no homes."
        )
    exact.require(scenario.propagation.tv_sigma_db, "A power table has no other method.")
    shape = table_shape(scenario)
    for device in scenario.devices:
        steps = int(shape.steps(np.array(device.power_dbm)))
        if not steps:
            raise InputError(
                f"rules.table_least_dbm is {shape.least_dbm:g}, which is above the {device.power_dbm:g} dBm of the "
                f'class "{device.name}". Raise that power, or lower rules.table_least_dbm.'
            )
        if steps > limits.TABLE_STEPS:
            raise InputError(
                f'A power table would have {steps} powers for the class "{device.name}", and the most is '
                f"{limits.TABLE_STEPS}. Raise rules.table_step_db or rules.table_least_dbm."
            )
    at_homes = scenario.protection.scope is Scope.HOMES
    return scenario if at_homes else scenario.replace({"protection.scope": Scope.HOMES})


def power_table(scenario: Scenario, problem: Problem) -> Allocation:
    """Return the best power table that is found for a scenario from `for_a_table`, with its devices."""
    assert isinstance(problem.constraints, AtHomes)
    sample, margin_db = problem.constraints.first(), scenario.protection.margin_db
    made = table.optimise(problem, sample, table_shape(scenario), margin_db, scenario.solver.time_limit_s)
    return _with_notes(scenario, made, (TableForThisDemand(float(problem.classes.demand.sum())),))


def _with_notes(scenario: Scenario, made: Allocation, notes: tuple[Note, ...]) -> Allocation:
    shares = (TableIgnoresShares(),) * any(device.least_share for device in scenario.devices)
    return made._replace(notes=(*notes, *shares))


def permitted_dbm(scenario: Scenario, problem: Problem, rule: str) -> Floats:
    """Find the greatest EIRP that a rule permits.

    Parameters
    ----------
    scenario, problem
        The study, and the problem that it poses for rules.
    rule
        "fcc" or "single".

    Returns
    -------
    ndarray
        Powers in dBm as [class, channel, pixel], with minus infinity where the rule or an exclusion permits none.
    """
    if rule == "fcc":
        return fcc.permitted_dbm(problem, scenario.rules.serves_mode_i)
    return single.permitted_dbm(problem, scenario.rules.reference_distance_m, scenario.rules.multiple_device_margin_db)


def zones(scenario: Scenario, layout: Layout) -> Iterator[files.Zones]:
    """Read the zones of a study's exclusions.

    Parameters
    ----------
    scenario, layout
        The study and its layout.

    Yields
    ------
    files.Zones
        The zones of each exclusion, in the scenario's order.
    """
    labels = tuple(map(str, layout.channels.labels))
    for number, given in enumerate(scenario.exclusions, 1):
        terms = files.Terms(f"exclusions.{number}", labels, given.radius_km, given.channels)
        if given.file is not None:
            yield _read_zones(scenario.file(given.file), given.columns or {}, terms, layout.area)
        elif given.latitude is not None:
            yield files.point_zone([given.longitude, given.latitude], False, terms)
        else:
            yield files.point_zone([given.x_km, given.y_km], True, terms)


def barred_by_each(scenario: Scenario, layout: Layout) -> Iterator[Bools]:
    """Find what each exclusion bars.

    Parameters
    ----------
    scenario, layout
        The study and its layout.

    Returns
    -------
    Iterator[Bools]
        A mask as [channel, pixel] for each exclusion. It holds only usable channels, and pixels within the region.
    """
    wanted = layout.channels.usable[:, None] & (layout.inside > 0)
    return (barred_by_zones(layout, each) & wanted for each in zones(scenario, layout))


def barred(scenario: Scenario, layout: Layout) -> Bools | None:
    """Return what all exclusions together bar, as [channel, pixel], or None if they bar nothing."""
    if not scenario.exclusions:
        return None
    found = np.zeros(layout.available.shape, bool)
    for each in barred_by_each(scenario, layout):
        found |= each
    return found if found.any() else None


def exclusion_notes(scenario: Scenario, layout: Layout) -> Iterator[Note]:
    """Yield the notes on reading the exclusions, and one for each exclusion that bars nothing."""
    for each in zones(scenario, layout):
        yield from each.notes
    for given, bars in zip(scenario.exclusions, barred_by_each(scenario, layout), strict=True):
        if not bars.any():
            yield BarsNothing(given.name)
