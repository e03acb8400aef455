"""Reproduces the paper that tvws follows: its sample study, its claims and its cases A to D."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tvws.answers.analysis.outcome import Outcome, judge, stacked
from tvws.answers.analysis.summaries import admission_by_distance, budget_shares
from tvws.answers.editing.presets import CASES, RAISED_POWER, as_case
from tvws.answers.pipeline.layouts import build_layout
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.pipeline.solving import solve
from tvws.answers.studies import paper_claims
from tvws.answers.studies.measure import Row, aci_budget_share, attempt, figures, step, table_of
from tvws.answers.studies.paper_claims import CLAIMS, POWER_DBM, RATIO_DB, Measurements
from tvws.core.runtime.progress import Progress, listening, report
from tvws.core.scope import Scope
from tvws.core.units import NEPER_PER_DB, Floats, db, lin
from tvws.interference import methods
from tvws.scenario import Scenario
from tvws.solver.allocation import CONSTRAINTS
from tvws.tv_coverage.layout import Layout

# ----------------------------------------------------------------------------------------------------------------------
# Reproduces the sample study of the paper that tvws follows, and checks the paper's claims against the results.
#
# The paper is Shi, Sung and Zander, "Secondary Spectrum Access in TV-Bands with Combined Co-Channel and Adjacent
# Channel Interference Constraints"; see docs/paper.md. Its description of the TV antenna can be interpreted in three
# ways, so everything is solved for each of these variants.

VARIANTS: dict[str, dict[str, str]] = {
    "default": {},
    "closest": {"receiver.pointing": "closest"},
    "3d": {"receiver.pattern": "3d"},
}
"""The interpretations of the paper's TV antenna, as changes to the default scenario."""
_POINTS = list(
    dict.fromkeys(
        [(power, RATIO_DB) for power in (*paper_claims.LOW_POWERS_DBM, *paper_claims.POWERS_DBM)]
        + [(POWER_DBM, ratio) for ratio in paper_claims.RATIOS_DB]
    )
)

Sample = dict[str, Outcome]
"""The sample study under each constraint."""


@dataclass(frozen=True, eq=False)
class Reproduction:
    """What `reproduce` returns: the verdicts on the paper's claims, and the figures behind them."""

    claims: pd.DataFrame
    """A row for each claim and variant: claim, statement, paper, measured, verdict, variant, rule and why.

    The verdict is "holds", "partly" or "fails", and `why` gives the cause where it is not "holds".
    """
    notes: tuple[str, ...]
    """What a reader of the verdicts must know about how they were reached."""
    tables: dict[str, pd.DataFrame] = field(repr=False)
    """runs (Figs. 7 and 8), rings (Fig. 5) and budgets (Fig. 3), each with a column `variant`."""
    sample: Sample = field(repr=False)
    """The sample study under each constraint, in the default variant, for Figs. 4 to 6."""

    @property
    def verdicts(self) -> pd.DataFrame:
        """The verdicts as one row for each claim: claim, statement, and a column for each variant."""
        wide = self.claims.pivot(index=["claim", "statement"], columns="variant", values="verdict")
        return wide.loc[list(CLAIMS), list(VARIANTS)].rename_axis(columns=None).reset_index()


def reproduce(*, cache: bool = True, progress: Progress | None = None) -> Reproduction:
    """Solve the paper's sample study again, and check each of the paper's sixteen claims.

    This takes about eighty small solves. The claims are about the paper's three constraints, so `exact` is solved
    only for the figures.

    Parameters
    ----------
    cache : bool, default True
        Whether to read and write the cache of results.
    progress : callable, optional
        Called now and then with the name of the stage and the fraction done.

    Returns
    -------
    Reproduction
        `verdicts` has a row for each claim, and a column for each interpretation of the paper's TV antenna. `claims`
        adds each claim's rule and what was measured, `tables` has the data of the paper's figures, and `notes` says how
        the verdicts were reached.

    Examples
    --------
    >>> import tvws
    >>> verdicts = tvws.reproduce().verdicts.set_index("claim")
    >>> verdicts.loc["C1", "statement"], verdicts.loc["C1", "default"]
    ('the coverage radius is about 40 km', 'holds')
    """
    with listening(progress):
        runs, samples = _solve_all(cache)
        with step("Checking the paper's claims", 1, 1):
            rings = stacked({variant: _rings(sample) for variant, sample in samples.items()}, "variant")
            budgets = stacked(
                {variant: budget_errors(s["combined"].solution) for variant, s in samples.items()}, "variant"
            )
            tables = {"runs": runs, "rings": rings, "budgets": budgets}
            measured = {
                variant: _measurements(variant, tables, s["combined"].solution) for variant, s in samples.items()
            }
        report("Finished", 1)
    return Reproduction(verdicts_of(measured), paper_claims.NOTES_ON_VERDICTS, tables, samples["default"])


def verdicts_of(measured: dict[str, Measurements]) -> pd.DataFrame:
    """Apply every claim's rule to the figures of every variant, and return the table `Reproduction.claims`."""
    rows = []
    for name, claim in CLAIMS.items():
        for variant, measurements in measured.items():
            checks = claim.checks(measurements)
            verdict = paper_claims.verdict(checks)
            rows.append(
                {
                    "claim": name,
                    "statement": claim.statement,
                    "paper": claim.paper,
                    "measured": paper_claims.describe(checks),
                    "verdict": verdict,
                    "variant": variant,
                    "rule": claim.rule,
                    "why": "" if verdict == "holds" else paper_claims.why_claim_differs(name, variant),
                }
            )
    return pd.DataFrame(rows)


def budget_ratio_db(spread_db: Floats, tv_sigma_db: float, required_q2: float) -> Floats:
    """Return the Fenton-Wilkinson budget (the paper's eq. 21) over the linear budget (its eq. 22).

    Both are limits on the mean of noise plus interference.

    Parameters
    ----------
    spread_db : ndarray
        The standard deviation of the log-normal that is fitted to noise plus interference.
    tv_sigma_db : float
        The standard deviation of the TV signal's shadowing.
    required_q2 : float
        The location probability that must be kept.

    Returns
    -------
    ndarray
        The ratio in dB. Below 0, the linear budget allows more interference than Fenton-Wilkinson does.
    """
    widening_db = np.hypot(spread_db, tv_sigma_db) - tv_sigma_db
    return NEPER_PER_DB * spread_db**2 / 2 - ndtri(required_q2) * widening_db


def budget_errors(solution: Solution) -> pd.DataFrame:
    """Return the error of the linear budget at each distinct covered pair of a solution (the paper's Fig. 3).

    The columns are signal_dbm; spread_db and ratio_db, as in `budget_ratio_db`; load, the share of the linear budget
    that is used; and pairs, the number of equivalent pairs that the row stands for.
    """
    scenario, (layout, counts) = solution.scenario, arrays(solution)
    problem = pose(scenario, layout)
    first, same = problem.distinct_pairs(counts)
    mean, variance = methods.interference_cumulants(problem.radio, layout, counts, layout.pairs.take(first))
    spread_db = np.sqrt(np.log1p(variance / mean**2)) / NEPER_PER_DB
    shares = budget_shares(solution).iloc[first]
    ratio_db = budget_ratio_db(spread_db, scenario.propagation.tv_sigma_db, scenario.protection.protected_probability)
    return pd.DataFrame(
        {
            "signal_dbm": shares.signal_dbm.to_numpy(),
            "spread_db": spread_db,
            "ratio_db": ratio_db,
            "load": (shares.cci_share + shares.aci_share).to_numpy(),
            "pairs": np.bincount(same),
        }
    )


def _solve_all(cache: bool) -> tuple[pd.DataFrame, dict[str, Sample]]:
    plan = [
        (variant, power, ratio, constraint)
        for variant in VARIANTS
        for power, ratio in _POINTS
        for constraint in CONSTRAINTS
        if constraint != "exact" or (variant == "default" and power in paper_claims.POWERS_DBM)
    ]
    rows, samples = [], {variant: Sample() for variant in VARIANTS}
    for done, (variant, power, ratio, constraint) in enumerate(plan):
        changes = VARIANTS[variant] | {"devices.power_dbm": power, "receiver.protection_ratio_db": ratio}
        with step(f"Solving {done + 1} of {len(plan)}", done, len(plan)):
            result = judge(Scenario().replace(changes), constraint, cache=cache)
        where = {"variant": variant, "power_dbm": power, "ratio_db": ratio, "constraint": constraint}
        rows.append(where | figures(result))
        if (power, ratio) == (POWER_DBM, RATIO_DB):
            samples[variant][constraint] = result
    return pd.DataFrame(rows), samples


def _rings(sample: Sample) -> pd.DataFrame:
    rings = {constraint: admission_by_distance(outcome.solution, 1) for constraint, outcome in sample.items()}
    return stacked(rings, "constraint")


def _measurements(variant: str, tables: dict[str, pd.DataFrame], combined: Solution) -> Measurements:
    own = {name: table[table.variant == variant] for name, table in tables.items()}
    return Measurements(
        radius_km=float(arrays(combined)[0].stations.coverage_radius_km.iloc[0]),
        runs=own["runs"],
        rings=own["rings"],
        budget_error_db=(own["budgets"].ratio_db.min(), own["budgets"].ratio_db.max()),
        aci_budget_share=aci_budget_share(combined),
    )


# ----------------------------------------------------------------------------------------------------------------------
# Compares the paper's cases A to D, which combine rooftop or set-top TV antennas with outdoor or indoor devices.
#
# The paper (docs/paper.md) works out case C alone, finds that ACI takes most of the interference budget, and argues
# that this holds for the other cases too. This module solves all four, to test that argument on any scenario.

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
