"""Today's rules beside the optimum, and the channels kept for other users of the band."""

from typing import Any

import streamlit as st

from dashboard import display, maps, shell, waiting, work
from dashboard.jobs import Kind, Task, call
from tvws.answers.analysis import rule_comparison
from tvws.answers.analysis.margin import TRIALS, device_margin
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.rule_comparison import Harm, RuleComparison
from tvws.answers.results.result import RULES
from tvws.answers.wording import claims
from tvws.answers.wording import results as results_wording
from tvws.answers.wording import rules as wording
from tvws.report.figures import rules as figures
from tvws.report.figures.style import LABELS


def comparison(study: work.Study) -> None:
    display.text(
        "What do today's rules give away, and whom do they harm? For comparison with the study's answer, the same "
        "scenario is solved under each rule and under the constraints that protect TV reception. The optimum here "
        f"is that of {LABELS[rule_comparison.optimum_of(study.scenario)]}.",
        "small",
    )
    names = rule_comparison.compared(study.scenario)
    outcomes = study.outcomes(*RULES, "combined")
    found = RuleComparison(outcomes)
    if len(outcomes) > len(RULES):
        outcomes |= study.outcomes(names[-1], wait=False)
        found = with_searches(study, outcomes, harms_otherwise(study, outcomes))
    whole = len(outcomes) > len(RULES) and rule_comparison.optimum_of(study.scenario) in outcomes

    with st.container():
        if whole:
            display.text(wording.finding(found), "lead")
            if other := wording.otherwise(found):
                display.text(other, "lead")
            for caution in claims.cautions(found.optimum.claim):
                display.notice(caution)
        else:
            study.announce(*(name for name in names if name not in outcomes))
    if not outcomes:
        return
    display.prose_table(wording.table(found))
    display.bullets([*wording.verdicts(found), *wording.cautions(found)])
    display.text(f"{wording.ABOUT} {wording.columns(found)}", "small")
    display.download_table("rules", lambda: found.table)
    tradeoff(found)
    if whole:
        differences(found)
    display.bullets(results_wording.notes([outcome.solution for outcome in outcomes.values()]))
    display.text(f"{claims.model(next(iter(outcomes.values())).claim)} {wording.LIMITS}", "small")


def harms_otherwise(study: work.Study, outcomes: dict[str, Outcome]) -> dict[str, Harm]:
    """Those that are ready."""
    title, seconds = "Counting the harm within the contours and beyond", study.seconds("combined")
    tasks = [
        study.task(
            f"service {name}",
            ("service", *work.identity(each)),
            title,
            call(rule_comparison.harm_otherwise, each),
            seconds,
            Kind.EXTRA,
        )
        for name, each in outcomes.items()
    ]
    return {name: harm for name, harm in zip(outcomes, waiting.results(tasks, 0), strict=True) if harm}


def with_searches(study: work.Study, outcomes: dict[str, Outcome], otherwise: dict[str, Harm]) -> RuleComparison:
    """With as much of the margin and the frontier as is ready."""
    scenario, seconds = study.scenario, study.seconds(rule_comparison.optimum_of(study.scenario))
    margin_s, search = TRIALS * study.seconds("single"), call(device_margin, scenario)
    tasks: list[Task[Any]] = [
        study.task("margin", "device margin", "Finding the safe margin", search, margin_s, Kind.EXTRA)
    ]
    for number, drop in enumerate(rule_comparison.frontier_drops(scenario)):
        point, title = call(rule_comparison.frontier_point, scenario, drop), "Tracing the frontier"
        tasks.append(study.task(f"frontier {number}", ("frontier", drop), title, point, seconds, Kind.EXTRA))
    margin, *points = waiting.results(tasks, 0)
    return RuleComparison(outcomes, rule_comparison.frontier_table(filter(None, points)), margin, otherwise)


def tradeoff(found: RuleComparison) -> None:
    st.subheader("Devices admitted against TV viewing lost", anchor=False)
    with st.grid(2, min_column_width=420, gap="medium"):
        display.chart("tradeoff", figures.tradeoff(found))
        with st.container():
            display.text(wording.FRONTIER)
            if found.margin:
                display.text(wording.margin(found.margin))
            if (frontier := found.frontier) is not None:
                display.download_table("frontier", lambda: frontier, "The frontier as CSV")


def differences(found: RuleComparison) -> None:
    st.subheader("Where each rule differs from the optimum", anchor=False)
    view = maps.pictures_first(found.optimum.solution.scenario)
    panels = {
        name: maps.Panel(LABELS[name], wording.places(found, name), figures.differences(found, name), outcome.claim)
        for name, outcome in found.rules.items()
    }
    maps.side_by_side("rules", panels, view)
    display.download_table("differences", lambda: found.differences, "Every pixel as CSV")


if __name__ == "__main__":
    shell.tab_of("compare", "Today's rules")
