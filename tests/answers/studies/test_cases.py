import numpy as np
import pandas as pd
import pytest

import tvws
from tvws.answers.studies.paper import case_findings, compare_cases
from tvws.report.figures.studies import cases_charts


@pytest.fixture(scope="module")
def table():
    return compare_cases(tvws.Scenario())


def test_case_c_is_the_sample_study_and_exact_protects_in_every_case(table):
    assert table.case.tolist() == list("AAAABBBBCCCCDDDD")
    assert table.admission_ratio[table.case == "C"].tolist() == pytest.approx(
        [0.5003, 0.3882, 0.2996, 0.3323], rel=0.01
    )
    assert table.violated_share[table.constraint == "exact"].tolist() == [0] * 4


def test_case_d_is_case_c_behind_one_wall(table):
    loads = table.groupby("case")[["aci_load_db", "cci_load_db"]].first()
    assert (loads.loc["C"] - loads.loc["D"]).tolist() == pytest.approx([10.0, 10.0], abs=0.1)


def test_the_links_of_a_region_are_compared_on_the_same_receivers(region):
    """Set-top coverage is far smaller there, which must not pass for a difference between the links."""
    loads = compare_cases(region).groupby("case").cci_load_db.first()
    assert pytest.approx(10.0, abs=0.2) == loads.B - loads.A
    assert loads.C > loads.B


def test_receivers_that_reject_all_aci_leave_the_budgets_to_cci(coarse):
    found = compare_cases(coarse.replace({"receiver.protection_ratio_db": -120}))
    assert found.aci_budget_share[found.case == "C"].max() < 0.01
    assert "does not dominate in case C" in case_findings(found)[0]


def made_up(aci_share=(0.9, 0.9, 0.9, 0.9), aci_db=(3, 1, 0, 0), cci_db=(0, 1, 5, 0)):
    columns = {"aci_budget_share": aci_share, "aci_load_db": aci_db, "cci_load_db": cci_db}
    return pd.DataFrame({"case": list("ABCD"), "constraint": "combined"} | columns)


@pytest.mark.parametrize(
    ("given", "sentence", "words"),
    [
        (made_up(), 0, "carries over to A, B and D"),
        (made_up(aci_share=(0.9, 0.4, 0.9, 0.5)), 0, "does not carry over to B or D"),
        (made_up(aci_share=(np.nan, 0.9, 0.9, 0.9)), 0, "carries over to B and D"),
        (made_up(aci_share=(0.9, 0.9, np.nan, 0.9)), 0, "nothing to carry over"),
        (made_up(), 1, "It is: from the same devices, the median receiver gets 2.0 dB more"),
        (made_up(aci_db=(1, 4, 9, 9)), 1, "It is not: from the same devices, the median receiver gets 3.0 dB less"),
        (made_up(), 2, "4.0 dB more"),
        (made_up(cci_db=(0, 6, 5, 0)), 2, "It is not"),
        (made_up(cci_db=(0, -np.inf, 5, 0)), 2, "cannot be judged"),
    ],
)
def test_the_findings_follow_the_figures(given, sentence, words):
    assert words in case_findings(given)[sentence]


def test_the_bars_are_the_tables(table):
    admitted, _, budgets = cases_charts(table)
    assert list(admitted.data[1].y) == table.admission_ratio[table.constraint == "aci"].tolist()
    assert list(budgets.data[0].y) == table.aci_budget_share[::4].tolist()
