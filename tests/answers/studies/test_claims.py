"""The rules, on made-up measurements."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tvws.answers.studies.paper import verdicts_of
from tvws.answers.studies.paper_claims import CLAIMS, Measurements

# (power, ratio): admitted and violated shares under cci, aci and combined, in a world where the paper is right.
RUNS = {
    (10, -45): [(0.95, 0.80), (0.82, 0.01), (0.80, 0.005)],
    (15, -45): [(0.90, 0.75), (0.72, 0.02), (0.70, 0.005)],
    (20, -45): [(0.80, 0.70), (0.60, 0.05), (0.55, 0.01)],
    (30, -45): [(0.50, 0.55), (0.40, 0.15), (0.30, 0.01)],
    (40, -45): [(0.15, 0.25), (0.18, 0.20), (0.10, 0.01)],
    (30, -35): [(0.50, 0.70), (0.18, 0.10), (0.17, 0.01)],
    (30, -55): [(0.50, 0.20), (0.60, 0.25), (0.40, 0.01)],
    (30, -75): [(0.50, 0.01), (0.90, 0.30), (0.49, 0.01)],
}
SHORTFALL = {"cci": 0.2, "aci": 0.02, "combined": 0.005}
RINGS = {"cci": [1, 0.7, 0.5, 0.0], "aci": [1, 0.9, 0.2, 0.052], "combined": [1, 0.6, 0.15, 0.05]}
AGREEING = Measurements(
    radius_km=41,
    runs=pd.DataFrame(
        [
            (*point, constraint, admitted, violated, violated, SHORTFALL[constraint], 0.5)
            for point, row in RUNS.items()
            for constraint, (admitted, violated) in zip(SHORTFALL, row, strict=True)
        ],
        columns=[
            *("power_dbm", "ratio_db", "constraint", "admission_ratio"),
            *("violated_share", "violated_pixel_share", "mean_shortfall", "min_q2"),
        ],
    ),
    rings=pd.concat(
        pd.DataFrame({"constraint": name, "distance_km": [2.5, 15, 25, 35], "demand": 1.0, "admitted": shares})
        for name, shares in RINGS.items()
    ).reset_index(drop=True),
    budget_error_db=(-0.9, 0.9),
    aci_budget_share=0.6,
)


def field(**values):
    return lambda m: replace(m, **values)


def run(constraint, power=30, ratio=-45, **values):
    def change(m):
        here = (m.runs.constraint == constraint) & (m.runs.power_dbm == power) & (m.runs.ratio_db == ratio)
        return replace(m, runs=m.runs.assign(**{k: np.where(here, v, m.runs[k]) for k, v in values.items()}))

    return change


def ring(constraint, distance_km, admitted):
    def change(m):
        here = (m.rings.constraint == constraint) & (m.rings.distance_km == distance_km)
        return replace(m, rings=m.rings.assign(admitted=m.rings.admitted.mask(here, admitted)))

    return change


# For each condition of each rule, a change that breaks that condition alone.
BREAKS = {
    "C1": [field(radius_km=35.9)],
    "C2": [ring("combined", 2.5, 0.98), ring("combined", 35, 0.11)],
    "C3": [ring("aci", 35, 0.056)],
    "C4": [ring("aci", 15, 0.65)],
    "C5": [ring("cci", 15, 0.995), ring("aci", 25, 0.51)],
    "C6": [run("combined", violated_share=0.021), run("combined", mean_shortfall=0.011)],
    "C7": [run("cci", violated_pixel_share=0.49)],
    "C8": [run("aci", violated_share=0.28), run("aci", mean_shortfall=0.11)],
    "C9": [run(constraint, 40, admission_ratio=0.5) for constraint in SHORTFALL],
    "C10": [
        run("cci", 20, violated_share=0.5),
        run("aci", 20, violated_share=0.16),
        run("cci", 40, violated_share=0.09),
    ],
    "C11": [run("combined", ratio=-55, admission_ratio=0.33)],
    "C12": [run("cci", ratio=-75, violated_share=0.021)],
    "C13": [field(budget_error_db=(-1.1, 0.5))],
    "C14": [run("aci", 10, admission_ratio=0.89), run("aci", 15, violated_share=0.03)],
    "C15": [run("aci", ratio=-55, violated_share=0.14)],
    "C16": [field(aci_budget_share=0.49)],
}


def verdict(claim, measurements):
    return verdicts_of({"made up": measurements}).set_index("claim").verdict[claim]


def test_every_claim_can_hold():
    table = verdicts_of({"made up": AGREEING})
    assert table.claim.tolist() == [f"C{number}" for number in range(1, 17)]
    assert (set(table.verdict), set(table.why)) == ({"holds"}, {""})


@pytest.mark.parametrize("claim", CLAIMS)
def test_every_condition_counts_and_every_claim_can_fail(claim):
    breaks, broken = BREAKS[claim], AGREEING
    for number, change in enumerate(breaks):
        met = [bool(check.met) for check in CLAIMS[claim].checks(change(AGREEING))]
        assert met == [other != number for other in range(len(breaks))]
        broken = change(broken)
    assert verdict(claim, broken) == "fails"


@pytest.mark.parametrize(
    ("claim", "change", "expected"),
    [
        ("C1", field(radius_km=44.1), "fails"),
        ("C5", ring("cci", 2.5, 0.9), "partly"),
        ("C7", run("cci", violated_share=0.1), "holds"),
        ("C13", field(budget_error_db=(0, 1.1)), "fails"),
        ("C16", field(aci_budget_share=float("nan")), "fails"),
    ],
)
def test_the_other_side_of_a_condition(claim, change, expected):
    assert verdict(claim, change(AGREEING)) == expected
