"""The study's answer beside other solves: a pinned scenario, rules and power tables, exclusions, and sweeps."""

import streamlit as st

from dashboard import answers, choices, display, exclusions, maps, shell, sidebar, work
from dashboard.state import button, session
from pages import power, rules, sensitivity
from tvws.answers.analysis.outcome import Outcome, stacked, summary_table
from tvws.answers.editing.differences import differences
from tvws.answers.wording import headline
from tvws.report.figures import layers
from tvws.report.figures.curves import admission_chart, reception_chart
from tvws.report.figures.style import LABELS, titled

TITLE = "What would change the answer?"


def body(first: str | None = None) -> None:
    views = {
        "Pinned scenario": with_pinned,
        "Today's rules": rules.comparison,
        "Power table": power.comparison,
        "Exclusions": exclusions.draw,
        "Vary parameters": sensitivity.vary_parameters,
        "Cases A to D": sensitivity.cases,
    }
    choices.tabs("compare", {label: work.on_study(view) for label, view in views.items()}, first)


def with_pinned(study: work.Study) -> None:
    here = session()
    pinned = here.pinned
    if pinned is None or pinned == here.scenario:
        display.text("Pin a scenario, then move a slider or change anything else. This tab shows what that does.")
        if pinned is None:
            button("Pin this scenario", sidebar.pin, type="primary")
        else:
            display.notice("This scenario is pinned. Now change something.")
        return
    button("Go back to the pinned one", here.adopt, lambda: pinned)
    with st.container():
        after, earlier = answers.answer(study), work.study(pinned, "pinned")
        before = after and earlier and earlier.outcome(after.constraint)
    if not (before and after):
        return
    bar = headline.pinned_bar(before, after)
    if bar:
        display.notice(bar, "caution")
    display.text(headline.change_from_pinned(before, after).removesuffix(bar), "lead")
    display.text(
        f"For comparison, the pinned scenario is solved under the {LABELS[after.constraint]} constraint too, so that "
        "only the settings below differ.",
        "small",
    )
    display.cautions(after)
    st.subheader("What differs", anchor=False)
    changed = differences(pinned, here.scenario)
    display.prose_table(changed.drop(columns="key"))
    display.download_table("differences", lambda: changed)
    st.subheader("Headline figures", anchor=False)
    both = stacked({"pinned": summary_table([before]), "current": summary_table([after])}, "study")
    display.table("comparison", both.drop(columns=["constraint", "method", "error_bound"], errors="ignore"))
    curves = (
        titled(admission_chart([after.solution], before.solution), "Admission by distance from the TV tower"),
        titled(reception_chart({after.constraint: after.validation}, before.validation), "Distribution (CDF) of q2"),
    )
    display.charts("compare", curves)
    difference_map(before, after)


def difference_map(before: Outcome, after: Outcome) -> None:
    st.subheader("Where admission changes", anchor=False)
    layer = layers.difference(before.solution, after.solution)
    if layer is None:
        display.text("The two studies have no ground with demand in common, so there is no map of the difference.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = maps.controls(after.solution.scenario)
    maps.draw("difference", layer, view)


if __name__ == "__main__":
    shell.page(TITLE, body)
