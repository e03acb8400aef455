import re
import runpy

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import tvws
from tvws.answers.studies.paper import budget_ratio_db
from tvws.report.figures.studies import paper_figures


@pytest.mark.parametrize("spread_db", [0, 3, 10])
def test_the_budget_ratio_is_where_the_two_lognormals_meet_the_requirement(spread_db):
    """Found by search from eq. 19, for a median signal that is γ0 above 0 dB."""

    def tolerated_mean_db(spread):
        median = brentq(lambda level: norm.sf(level, scale=np.hypot(spread, 4.65)) - 0.94, -60, 60)
        powers = (
            norm(median, spread).expect(lambda db: 10 ** (db / 10), lb=-150, ub=120) if spread else 10 ** (median / 10)
        )
        return 10 * np.log10(powers)

    expected = tolerated_mean_db(spread_db) - tolerated_mean_db(0)
    assert budget_ratio_db(np.array(spread_db), 4.65, 0.94) == pytest.approx(expected, abs=1e-4)


def test_the_budget_ratios_sign_agrees_with_fenton_wilkinson_validation(reproduction):
    """A pair is violated under Fenton-Wilkinson only where the linear budget is the more generous."""
    budgets = reproduction.tables["budgets"].query("load > 0.999")
    for variant, changes in (("closest", {"receiver.pointing": "closest"}), ("3d", {"receiver.pattern": "3d"})):
        check = tvws.validate(tvws.solve(tvws.Scenario().replace(changes)), "fenton-wilkinson")
        assert (check.min_q2 < 0.94) == (budgets.ratio_db[budgets.variant == variant].min() < 0)


@pytest.mark.parametrize(
    ("variant", "power", "ratio", "expected"),
    [
        ("default", 20, -45, [0.7499, 0.5870, 0.5220]),
        ("default", 30, -75, [0.5003, 0.8644, 0.4953]),
        ("closest", 30, -45, [0.8259, 0.5126, 0.5121]),
    ],
)
def test_runs_match_a_separate_implementation(reproduction, variant, power, ratio, expected):
    runs = reproduction.tables["runs"].query("variant == @variant and power_dbm == @power and ratio_db == @ratio")
    assert runs.admission_ratio.tolist()[:3] == pytest.approx(expected, rel=0.01)


def test_every_claim_that_falls_short_says_why(reproduction):
    claims = reproduction.claims
    assert claims.variant.tolist() == ["default", "closest", "3d"] * 16
    assert (claims.why != "").tolist() == (claims.verdict != "holds").tolist()


def test_the_figures_show_the_papers_points(reproduction):
    figures = paper_figures(reproduction)
    assert list(figures) == ["fig3", "fig4", "fig5", "fig6", "fig7a", "fig7b", "fig8a", "fig8b"]
    combined = figures["fig8a"].data[2]
    assert (combined.name, list(combined.x)) == ("Combined", [-75, -55, -45, -35])
    assert list(combined.y) == pytest.approx([0.4953, 0.4105, 0.2996, 0.1765], rel=0.01)
    assert [list(trace.x) for trace in figures["fig7b"].data] == [[20, 30, 40]] * 4


def test_the_docs_hold_what_is_measured(reproduction, root):
    redraw = runpy.run_path(str(root / "scripts" / "measured.py"))
    blocks, text = redraw["measured"](reproduction), "".join(page.read_text("utf-8") for page in redraw["PAGES"])
    for name, block in blocks.items():
        written = text.partition(f"<!-- measured: {name} -->\n")[2].partition("\n<!-- end -->")[0]
        found, stated = (re.split(r"(\d+\.\d)%", each) for each in (block, written))
        assert found[::2] == stated[::2], "run `make measured`"
        # On another processor `exact` stops at a slightly different point, which can round the other way.
        assert np.array(stated[1::2], float) == pytest.approx(np.array(found[1::2], float), abs=0.11), (
            "run `make measured`"
        )
    assert all((root / "docs" / "images" / f"{name}.png").is_file() for name in paper_figures(reproduction))
