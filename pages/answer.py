"""The first screen: how many devices fit, where, and what that does to TV."""

import streamlit as st

from dashboard import answers, cards, choices, display, maps, shell, work
from dashboard.state import button, session
from tvws.answers.analysis.outcome import Outcome, summary_table
from tvws.answers.editing.presets import to_quote
from tvws.answers.wording import claims, headline
from tvws.answers.wording import results as wording
from tvws.report.figures import layers
from tvws.report.figures.still import still_admission_chart

BY_PIXEL = (
    "The map is cut into square pixels, and the paper protects the centre of each. Under the same constraint, "
    "protecting whole pixels admits fewer devices, and smaller pixels bring the two figures together."
)
AT_HOMES = (
    "The solve keeps to each community's allowance at a sample of its homes, so the total has a range. The verdict "
    "comes from other homes, which the solve did not see. It is evidence, and no guarantee. Within a community the "
    "loss may gather in one place, such as a valley."
)
FCC_TIME_PERCENT = 10


def body() -> None:
    scenario = session().scenario
    display.text(headline.introduction(scenario))
    with st.container():
        if not (study := work.study(scenario)):
            return
        found, asides = answers.first_page(study)
    with st.grid(2, min_column_width=380, gap="medium"):
        with st.container(gap="xsmall"):
            cards.headline(scenario, found.answer, asides)
            if found.answer:
                display.cautions(found.answer)
                time_percentage(found.answer)
            if to_quote(scenario) is not scenario:
                button("Protect homes", session().change, {"protection.scope": "homes"}, type="primary")
        with st.container(gap="xsmall"):
            if found.answer:
                where(found.answer)
    st.subheader("For comparison: four ways to count interference", anchor=False)
    cards.cards(found)
    if found.answer:
        with st.grid(2, min_column_width=380, gap="medium"):
            with st.container(gap="xsmall"):
                by_distance(found)
            with st.container():
                trust(found, found.answer, asides)


def time_percentage(answer: Outcome) -> None:
    display.text(claims.time_percentage(answer.claim), "small")
    if answer.claim.cci_time_percent != FCC_TIME_PERCENT:
        changes = {"propagation.cci_time_percent": FCC_TIME_PERCENT}
        button("Use 10% of the time", session().change, changes, type="tertiary", icon=":material/schedule:")


def where(outcome: Outcome) -> None:
    scenario, picture = outcome.solution.scenario, st.container(gap="xsmall")
    with st.container(horizontal=True, vertical_alignment="center"):
        view = maps.View(choices.plain_look(scenario), maps.outlines(scenario))
        choices.link("channels", "Channels at a place", "Channels at a place", ":material/ads_click:")
    with picture:
        caption = maps.still(layers.admitted(outcome.solution), view, f"Where devices fit: {wording.brief(outcome)}")
        display.text(caption, "small")


def by_distance(found: answers.Comparison) -> None:
    st.subheader("Admission by distance from the TV tower", anchor=False)
    curves = {found.title(name): outcome.solution for name, outcome in found.outcomes.items()}
    about = "The share of the demand that each constraint admits, against the distance from the nearest TV tower"
    st.html(f'<img class="curve" alt="{about}" src="{still_admission_chart(curves)}">')
    st.page_link("pages/optimization.py", label="See each constraint's map and figures", icon=":material/map:")


def trust(found: answers.Comparison, answer: Outcome, asides: dict[str, answers.Aside]) -> None:
    st.subheader("How far to trust it", anchor=False)
    display.text(AT_HOMES if answer.claim.scope == "homes" else f"{BY_PIXEL} {claims.promise(answer.claim)}")
    st.page_link("pages/validation.py", label="See how TV reception was checked", icon=":material/fact_check:")
    solutions, study = (
        [outcome.solution for outcome in found.outcomes.values()],
        wording.study(answer.solution.scenario),
    )
    display.bullets([f"{study}.", *wording.notes(solutions), claims.model(answer.claim), wording.LIMITS])
    terms(answer)
    shown = [each for each in (answer, *found.outcomes.values(), asides["scope"].outcome) if isinstance(each, Outcome)]
    display.download_table("summary", lambda: summary_table(dict.fromkeys(shown)), "Download these figures")


def terms(outcome: Outcome) -> None:
    protection = outcome.solution.scenario.protection
    violated = f"fewer than {100 * protection.protected_probability:g}% of homes keep the picture"
    if protection.max_drop is not None:
        violated += f", or more than {100 * protection.max_drop:g} in 100 lose it"
    with st.expander("What the words mean"):
        st.markdown(
            f"- **Violated**: a TV channel in a pixel where {violated}.\n"
            "- **Viewing lost**: the fall in the chance of a picture, over all homes and channels, as a share.\n"
            "- **A home loses a channel** when it received that channel, and now more often lacks a picture than not.\n"
            "- **Community**: neighbouring pixels whose homes share one allowance for loss on each channel.\n"
            "- **Demand**: the devices that want to transmit at the same time.\n"
            "- **Constraint**: a way to count the interference of all devices together, and limit it.\n"
            "- **Rule**: what a regulator does today, which judges each device alone. See the Compare page.\n"
            "- **CCI**, co-channel interference: from devices far away that use the channel being watched.\n"
            "- **ACI**, adjacent-channel interference: from devices nearby, on channels that are free there.\n"
            "- **Pixel**: one of the squares that the map is cut into."
        )


shell.page("How many devices can the unused TV channels carry?", body)
