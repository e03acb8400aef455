"""Compares the paper's cases A to D, which combine rooftop or set-top TV antennas with outdoor or indoor devices.

The paper (docs/paper.md) works out case C alone, finds that ACI takes most of the interference budget, and argues that
this holds for the other cases too. This module solves all four, to test that argument on any scenario.
"""

import numpy as np
import pandas as pd

from tvws.allocate.optimise.optimum import CONSTRAINTS
from tvws.answers.editing.presets import CASES, RAISED_POWER, as_case
from tvws.answers.pipeline.layouts import build_layout
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solving import solve
from tvws.answers.studies.measure import Row, aci_budget_share, attempt, step, table_of
from tvws.base.runtime.progress import Progress, listening, report
from tvws.base.scope import Scope
from tvws.base.units import db, lin
from tvws.model.layout import Layout
from tvws.scenario import Scenario

DOMINANT = 0.5
"""ACI is said to dominate when it takes more than this share of the budgets that are used up."""


def compare_cases(scenario: Scenario, *, cache: bool = True, progress: Progress | None = None) -> pd.DataFrame:
    """Solve and validate a scenario as each of the paper's cases A to D, under each of the four constraints.

    Parameters
    ----------
    scenario : Scenario
        The study. Each case replaces its TV antenna, and whether its devices are indoors. On the wrap-around square the
        TV power changes too, so as to keep the coverage radius.
    cache : bool, default True
        Whether to read and write the cache of results.
    progress : callable, optional
        Called now and then with the name of the stage and the fraction done.

    Returns
    -------
    pandas.DataFrame
        A row for each case and constraint, with `case`, `title`, `constraint` and the columns that `sweep` gives. Three
        more columns describe the case, and repeat in its rows. `aci_budget_share` is ACI's mean share of the
        interference budgets that are used up at the `combined` optimum. `aci_load_db` and `cci_load_db` compare the
        interference paths alone: each is the median interference, in dB relative to the budget, at the receivers of
        case C when all its free channels are filled to their cap. If the scenario protects homes, these three are taken
        at pixel centres.

    Examples
    --------
    >>> import tvws
    >>> table = tvws.compare_cases(tvws.Scenario().replace({"layout.pixel_km": 10}))
    >>> table[table.constraint == "combined"].case.tolist()
    ['A', 'B', 'C', 'D']
    """
    labels, rows, budgets = [], [], []
    with listening(progress):
        for done, (letter, case) in enumerate(CASES.items()):
            with step(f"Case {letter}", done, len(CASES)):
                study = as_case(scenario, letter)
                by_pixel = _at_pixels(study)
                described = {"aci_budget_share": aci_budget_share(solve(by_pixel, cache=cache))}
                described |= _loads_when_full(by_pixel, build_layout(_at_pixels(as_case(scenario, "C"))))
                rows += [attempt(study, constraint, cache) for constraint in CONSTRAINTS]
            labels += [{"case": letter, "title": case.title, "constraint": name} for name in CONSTRAINTS]
            budgets += [described] * len(CONSTRAINTS)
        report("Finished", 1)
    return pd.DataFrame(labels).join(pd.DataFrame(budgets)).join(table_of(rows))


def _at_pixels(scenario: Scenario) -> Scenario:
    """Return the scenario at pixel centres if it protects homes, since homes have no interference budget in mW."""
    at_homes = scenario.protection.scope is Scope.HOMES
    return scenario.replace({"protection.scope": Scope.CENTRE}) if at_homes else scenario


def _loads_when_full(scenario: Scenario, layout: Layout) -> Row:
    """Return the median ACI and CCI, in dB relative to the budget, with every free channel filled to its cap."""
    problem = pose(scenario, layout)
    counts = problem.classes.cap[:, None, None] * (problem.allowed * layout.inside)
    first, same = layout.distinct_pairs(problem.symmetry())
    pairs, within = layout.pairs.take(first), same[layout.inside[layout.pairs.pixel] > 0]
    cci_mw, aci_mw = problem.radio.interference(layout, counts, pairs)
    budget = problem.budget_mw(pairs.signal_dbm) * lin(-scenario.protection.margin_db)
    received_mw = {"aci_load_db": aci_mw, "cci_load_db": cci_mw}
    return {name: float(db(pd.Series((mw / budget)[within]).median())) for name, mw in received_mw.items()}


def case_findings(table: pd.DataFrame) -> list[str]:
    """Return three sentences on a table from `compare_cases`.

    They say whether ACI dominates in every case, whether ACI is stronger in case A than in B, and whether CCI is
    stronger in case C than in B, all of which the paper expects.
    """
    cases = table[table.constraint == "combined"].set_index("case")
    return [
        _dominance(cases.aci_budget_share),
        _stronger("ACI", "A", cases.aci_load_db),
        _stronger("CCI", "C", cases.cci_load_db),
    ]


def _dominance(share: pd.Series) -> str:
    each = ", ".join(
        f"no budget is used up in {case}" if pd.isna(part) else f"{part:.1%} in {case}" for case, part in share.items()
    )
    measured = f"Where the interference budget is used up, ACI takes this share of it: {each}."
    if not share["C"] > DOMINANT:
        return f"ACI does not dominate in case C here, so there is nothing to carry over. {measured}"
    if against := list(share.index[share <= DOMINANT]):
        return f"ACI dominates in case C, but that does not carry over to {' or '.join(against)}. {measured}"
    others = " and ".join(", ".join(share.drop("C").dropna().index).rsplit(", ", 1)) or "no case that can be judged"
    return f"ACI dominates in case C, and that carries over to {others}, as the paper argues. {measured}"


def _stronger(interference: str, case: str, load_db: pd.Series) -> str:
    expected = f"The paper expects {interference} to be stronger in case {case} than in case B"
    difference_db = load_db[case] - load_db.B
    if not np.isfinite(load_db[[case, "B"]]).all():
        return f"{expected}. That cannot be judged here: in one of them, the median receiver gets no {interference}."
    outcome = "It is" if difference_db > 0 else "It is not"
    side = "more" if difference_db > 0 else "less"
    return f"{expected}. {outcome}: from the same devices, the median receiver gets {abs(difference_db):.1f} dB {side}."


def case_notes(scenario: Scenario) -> list[str]:
    """Return the sentences that say how the four cases were made from this scenario."""
    if scenario.layout.kind == "wraparound":
        return [RAISED_POWER]
    said = ["A region keeps its real stations, so set-top antennas are covered over far less ground than rooftop ones."]
    centres = (
        "ACI's share of the interference budget, and the comparison of ACI and CCI between cases, are worked out at "
        "pixel centres and not at homes, with CCI over flat terrain."
    )
    return said + [centres] * (scenario.protection.scope is Scope.HOMES)
