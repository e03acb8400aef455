"""The tab "At homes" of the Validation page.

It shows the check of a result at homes that its solve did not see: the verdict with its tests, the homes on a map, the
devices that harm any one of them, and the distribution of q2.
"""

import streamlit as st

from dashboard import answers, choices, coverage, display, maps, waiting, work
from dashboard.jobs import Kind, call
from dashboard.state import session
from tvws.answers.analysis import summaries
from tvws.answers.analysis.loss_sources import LossCauses, loss_causes
from tvws.answers.analysis.outcome import LINEAR, Outcome
from tvws.answers.pipeline.checking import HOMES, check_homes
from tvws.answers.pipeline.solution import with_check
from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.result import RULES
from tvws.answers.wording import claims, headline
from tvws.answers.wording import households as wording
from tvws.answers.wording.coverage import paths_from_devices
from tvws.core import limits
from tvws.report.figures import households as figures
from tvws.report.figures.curves import homes_chart
from tvws.report.figures.style import LABELS

_SECONDS_PER_HOME = 0.002
_MOST_LISTED = 50


def draw(study: work.Study) -> None:
    """Draw the check at homes of the study's answer, or of another result for comparison."""
    with st.container():
        if not (answer := answers.answer(study)):
            return
    others = (name for name in ("combined", "exact", *reversed(LINEAR), *RULES) if name != answer.constraint)
    names = {"answer": "The study's answer"} | {name: LABELS[name] for name in others}
    opened = study.opened.solution if study.opened else None
    usual = opened.homes.count if opened and opened.homes else HOMES
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = choices.one_of("Check the answer, or another result for comparison", names, "checked", "answer")
        constraint = answer.constraint if chosen == "answer" else chosen
        about = "More homes narrow every interval, and take longer."
        count = st.number_input(
            "Homes", 1, limits.CHECKED_HOMES, usual, 1000, key="homes", help=about, persist_state="session", width=150
        )
    with st.container():
        outcome = study.outcome(constraint)
        check = outcome and _check(study, outcome, count)
    if not (outcome and check):
        return
    outcome = Outcome(with_check(outcome.solution, check), outcome.validation)
    compared = f"For comparison, {LABELS[constraint]} admits " * (chosen != "answer")
    display.text(
        f"{compared}{claims.admitted(outcome.solution)}. {claims.viewing_lost(outcome)} "
        f"{claims.verdict(outcome.claim)}.",
        "lead",
    )
    display.text(f"{claims.at_homes(check)} {headline.counted(study.scenario)}")
    display.cautions(outcome)
    if check.homes.empty:
        display.text("None of these homes receives TV.")
        return
    _homes(study, outcome, check)
    st.subheader("Distribution (CDF) of the chance of a picture, q2", anchor=False)
    display.text(wording.CURVE)
    close_up = st.toggle("Close up on the requirement", key="close_up", persist_state="session")
    display.chart("homes", homes_chart(check, constraint, outcome.validation.required_q2, close_up=close_up))
    display.download_table("homes", lambda: check.homes, "q2 of every channel at every home")


def _check(study: work.Study, outcome: Outcome, count: int) -> HomesCheck | None:
    if (held := outcome.solution.homes) and held.count == count:
        return held
    key, checking = ("homes", *work.identity(outcome), count), call(check_homes, outcome.solution, count)
    seconds = _SECONDS_PER_HOME * count
    return waiting.announced(study.task("homes", key, f"Checking {count:,} homes", checking, seconds, Kind.EXTRA))


def _homes(study: work.Study, outcome: Outcome, check: HomesCheck) -> None:
    st.subheader("The homes that were checked, and whose devices harm them", anchor=False)
    homes = summaries.by_home(check).set_index("home")
    chosen = summaries.nearest_home(homes, st.session_state.get("home_km"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        listed = list(dict.fromkeys([*homes.index[:_MOST_LISTED].tolist(), chosen]))
        st.selectbox(
            "Click a home, or choose one of the worst",
            listed,
            listed.index(chosen),
            format_func=lambda home: (
                f"Home {home}: channel {homes.channel[home]} falls by {100 * homes['drop'][home]:.1f} points"
            ),
            key=session().bind(
                "home", chosen, lambda home: _move(tuple(homes.loc[home, ["x_km", "y_km"]])), (*listed,)
            ),
            width=320,
        )
        view = maps.controls(study.scenario, clickable=True, width_px=520, most_height_px=440)
    key = ("causes", *work.identity(outcome), check.count, check.seed, chosen)
    tracing = call(loss_causes, outcome.solution, check, chosen)
    (found,) = waiting.results([study.task("causes", key, "Tracing the harm", tracing, 1.0)])
    with st.grid(2, min_column_width=420, gap="medium"):
        with st.container(gap="xsmall"):
            maps.draw("homes", figures.layer(outcome.solution, check, found), view, outcome.claim, clicked=_move)
            display.text(wording.drawn(check), "small")
        with st.container(gap="xsmall"):
            display.text(wording.home(homes.loc[chosen], outcome.validation.required_q2))
            if found:
                _causes(found)
    coverage.at_home(study, outcome, homes.loc[chosen])


def _move(position_km: tuple[float, float]) -> None:
    st.session_state.home_km = position_km


def _causes(found: LossCauses) -> None:
    display.bullets(wording.causes(found))
    if found.profile and (chart := figures.path(found)):
        display.chart("harm", chart.update_layout(height=340))
        display.text(paths_from_devices(found.profile), "small")
