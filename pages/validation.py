"""What the admitted devices do to TV reception."""

from typing import NamedTuple

import streamlit as st

from dashboard import answers, choices, display, households, maps, shell, waiting, work
from dashboard.jobs import Kind, call
from dashboard.state import button, session
from pages import paper, readings
from tvws.answers.analysis import model_comparison
from tvws.answers.analysis.margin import safe_margin
from tvws.answers.analysis.outcome import (
    Outcome,
    compare_with_exact,
    method_differences,
    stacked,
    summary_table,
    trials_needed,
)
from tvws.answers.pipeline.checking import best_method
from tvws.answers.results.claim import needs_homes
from tvws.answers.results.result import Validation
from tvws.answers.wording import questions
from tvws.answers.wording import results as wording
from tvws.answers.wording.headline import other_model_verdict
from tvws.core import limits
from tvws.core.scope import Scope
from tvws.report.figures import layers
from tvws.report.figures.curves import methods_chart, reception_chart

TITLE = "Does TV keep its picture?"
_TOTALS = ["admitted", "admitted_low", "admitted_high", "demand"]
_MARGIN_SOLVES = 10
_TERRAIN_CCI_SOLVES = 40
"""Following every device's signal over the ground takes about as long as this many solves."""


class Check(NamedTuple):
    trials: int
    seed: int
    refine: int


def body(first: str | None = None) -> None:
    scenario = session().scenario
    views = {"Reception": reception, "Monte Carlo": methods, "Safe margin": margin, "Another model": other_model}
    if scenario.layout.kind == "region":
        homes = {"At homes": households.draw}
        views = homes | views if needs_homes(scenario) else views | homes
    evidence = {"Field measurements": readings.body, "The paper": paper.body}
    choices.tabs("validation", {label: work.on_study(view) for label, view in views.items()} | evidence, first)


def usable_methods(study: work.Study) -> dict[str, str]:
    if best_method(study.scenario) == "exact":
        return wording.METHODS
    return {method: label for method, label in wording.METHODS.items() if method != "exact"}


def settings(sampled: bool) -> Check:
    trials = st.number_input(
        "Monte Carlo trials",
        1,
        limits.TRIALS,
        10_000,
        1000,
        key="trials",
        persist_state="session",
        disabled=not sampled,
        width=150,
    )
    seed = st.number_input("Seed", 0, 2**31, 1, key="seed", persist_state="session", disabled=not sampled, width=110)
    refine = st.number_input(
        "Finer check (×)",
        1,
        limits.REFINE,
        key="refine",
        persist_state="session",
        width=140,
        help="Judge the same devices on pixels this many times smaller, to see what happens between the pixel centres.",
    )
    return Check(trials, seed, refine)


def reception(study: work.Study) -> None:
    method, check = best_method(study.scenario), Check(0, 0, 1)
    if study.scenario.protection.scope is not Scope.HOMES:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            method = choices.one_of("Method", usable_methods(study), "method", method, wording.ABOUT_METHODS)
            check = settings(method == "montecarlo")
    with st.container():
        found = answers.comparison(study)
        display.bullets(found.refusals.values())
        outcomes = found.outcomes
        if outcomes and (method, check.refine) != ("exact", 1):
            checks = waiting.all_announced([study.validation(each, method, *check) for each in outcomes.values()])
            outcomes = {
                name: Outcome(o.solution, v) for (name, o), v in zip(outcomes.items(), checks, strict=True) if v
            }
    if not outcomes:
        return
    display.cautions(found.answer or next(iter(outcomes.values())))
    st.subheader("Distribution (CDF) of the location probability, q2", anchor=False, help="The paper's Fig. 6.")
    validations = {name: outcome.validation for name, outcome in outcomes.items()}
    warn_of_few_trials(study, next(iter(validations.values())))
    display.text(wording.reading_of_curves(next(iter(validations.values()))))
    display.chart("reception", reception_chart(validations, close_up=close_up()))
    display.table("reception", summary_table(outcomes.values()).drop(columns=_TOTALS, errors="ignore"))
    where(study, found, outcomes)
    display.download_table(
        "protection",
        lambda: stacked({name: v.protection for name, v in validations.items()}),
        "q2 of every channel in every pixel",
    )


def warn_of_few_trials(study: work.Study, validation: Validation) -> None:
    if validation.trials and validation.trials < (needed := trials_needed(study.scenario)):
        display.notice(questions.too_few_trials(validation, needed), "caution")


def close_up() -> bool:
    return st.toggle("Close up on the requirement", key="close_up", persist_state="session")


def where(study: work.Study, found: answers.Comparison, outcomes: dict[str, Outcome]) -> None:
    st.subheader("Where reception is violated", anchor=False)
    panels = {name: violations(found.title(name), outcome) for name, outcome in outcomes.items()}
    maps.side_by_side("violated", panels, maps.controls(study.scenario, most_height_px=300))


def violations(title: str, outcome: Outcome) -> maps.Panel:
    layer = layers.violated(outcome.solution, outcome.validation)
    return maps.Panel(title, wording.brief(outcome), layer, outcome.claim)


def methods(study: work.Study) -> None:
    st.caption(wording.ABOUT_METHODS)
    if study.scenario.protection.scope is Scope.HOMES:
        display.text(
            "Monte Carlo cannot judge an answer at homes, which is checked at other homes instead. To compare the "
            "methods in this region, choose Centres under Protect."
        )
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        check = settings(True)
    if not (outcome := answers.answer(study)):
        return
    names = list(usable_methods(study))
    checks = waiting.all_announced([study.validation(outcome, method, *check) for method in names])
    validations = {method: validation for method, validation in zip(names, checks, strict=True) if validation}
    if len(validations) == len(names):
        table = method_differences(validations)
        if "exact" in validations:
            found = compare_with_exact(study.scenario, validations["exact"], validations["montecarlo"])
            display.text(questions.agreement(found), "lead")
        warn_of_few_trials(study, validations["montecarlo"])
        display.text(wording.agreement(table))
        st.subheader("Distribution (CDF) of q2 by each method", anchor=False)
        display.chart("methods", methods_chart(validations, close_up=close_up()))
        display.table("methods", table)


def margin(study: work.Study) -> None:
    st.caption(
        "A margin takes the same number of dB off every interference budget. This search is always for the Combined "
        "constraint, since Exact needs none."
    )
    scenario, seconds = study.scenario, _MARGIN_SOLVES * study.seconds("combined")
    task = study.task("margin", "margin", "Finding the margin", call(safe_margin, scenario), seconds, Kind.SUBPROCESS)
    if found := waiting.on_request(task, "Find the safe margin"):
        display.text(wording.margin(found, scenario), "lead")
        if found.margin_db not in (None, scenario.protection.margin_db):
            button("Use this margin", session().change, {"protection.margin_db": found.margin_db})


def other_model(study: work.Study) -> None:
    st.caption("An answer is only as true as its model. Here its devices stay as they are, and the model changes.")
    trials = model_comparison.trials(study.scenario, session().pinned)
    if not trials:
        display.text("Pin this scenario and change anything but its pixels, or open a study with terrain.")
        choices.link("channels", "Terrain", "Terrain and TV signals", ":material/landscape:")
        return
    chosen = choices.one_of("Judge", {name: trial.title for name, trial in trials.items()}, "trial", next(iter(trials)))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = maps.controls(study.scenario, most_height_px=300)
    if not (answer := answers.answer(study)):
        return
    constraint = answer.constraint
    trial, seconds = trials[chosen], study.seconds(constraint) * (_TERRAIN_CCI_SOLVES if chosen == "cci" else 2)
    key, title = ("trial", trial.made.digest, trial.judged.digest, constraint), "Judging the same devices twice"
    task = study.task("trial", key, title, call(model_comparison.tried, trial, constraint), seconds, Kind.EXTRA)
    if not (found := waiting.on_request(task, "Judge it")):
        return
    outcomes = dict(zip(trial.names, found, strict=True))
    display.text(other_model_verdict(trial, *found), "lead")
    display.cautions(found[1])
    panels = {role: violations(*each) for role, each in zip(("made", "judged"), outcomes.items(), strict=True)}
    maps.side_by_side("world", panels, view)
    table = stacked({name: summary_table([outcome]) for name, outcome in outcomes.items()}, "model")
    table.insert(1, "covered_channel_share", [outcome.validation.covered_channel_share for outcome in found])
    display.table("worlds", table.drop(columns=["constraint", *_TOTALS, "gap"], errors="ignore"))


if __name__ == "__main__":
    shell.page(TITLE, body)
