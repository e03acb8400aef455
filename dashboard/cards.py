"""The figures of the first page as HTML: the study's answer, and the four constraints side by side."""

from html import escape

import streamlit as st

from dashboard import display
from dashboard.answers import SOLVING, Aside, Comparison
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.wording import claims, power_tables
from tvws.answers.wording import headline as words
from tvws.answers.wording import results as wording
from tvws.core.notes.phrases import about
from tvws.report.figures.style import COLOURS, LABELS
from tvws.scenario import Scenario

_ORDER = ("combined", "exact", "aci", "cci")


def headline(scenario: Scenario, answer: Outcome | None, asides: dict[str, Aside]) -> None:
    """Draw the study's answer in its frame, and under it the figures that are given for comparison."""
    compared = "".join(_aside(name, aside) for name, aside in asides.items())
    st.html(
        f'<div class="headline">{figure(scenario, answer)}'
        f'<p class="small">For comparison, with the same constraint and one thing changed:</p>{compared}</div>'
    )


def figure(scenario: Scenario, answer: Outcome | None) -> str:
    """Return the framed answer as HTML."""
    title, content = (
        words.title(scenario, answer.claim if answer else None),
        _leading(answer) if answer else _pending(SOLVING),
    )
    return f'<section class="figure"><h3>{title}</h3>{content}</section>'


def _leading(outcome: Outcome) -> str:
    solution, claim = outcome.solution, outcome.claim
    how = f"{LABELS[outcome.constraint]} constraint, {claims.checked(claim)}. {words.counted(solution.scenario)}"
    ends = claims.total_range(solution)
    sampled = f"In 19 cases of 20, another sample of homes would give {ends} devices. " * bool(ends)
    powers = f"They send at their permitted powers. {power_tables.mean(solution)} " * solution.at_permitted_power
    return (
        f'<p class="count"><span><b>{claims.devices(solution)}</b> devices</span> '
        f"<span><b>{escape(claims.ratio(solution))}</b> of demand</span></p>"
        f'<p class="lost">{escape(sampled + powers + claims.viewing_lost(outcome))}</p>{_verdict(outcome)}'
        f'<p class="small">{escape(f"{claims.cause(claim)} {how}".strip())}</p>'
    )


def _aside(name: str, aside: Aside) -> str:
    said = aside.outcome if isinstance(aside.outcome, str) else words.beside(aside.outcome)
    said += " A closer figure is being worked out." * aside.closer_to_come
    return f'<p class="aside {name}"><b>{escape(aside.title)}:</b> {escape(display.in_words(said))}</p>'


def cards(found: Comparison) -> None:
    """Draw a card for each constraint. Those that harm TV reception come last."""
    outcomes = found.outcomes
    order = sorted(_ORDER, key=lambda name: name in outcomes and outcomes[name].claim.protection == "violated")
    sections = "".join(
        f'<section class="card {name}" style="--colour: {COLOURS[name]}"><h3>{found.title(name)}</h3>'
        f'<p class="small">{escape(wording.MEANINGS[name])}</p>'
        f"{_figures(outcomes[name]) if name in outcomes else _pending(found.refusals.get(name, SOLVING))}</section>"
        for name in order
    )
    st.html(f'<div class="cards"><div>{sections}</div></div>')


def _pending(said: str) -> str:
    return f'<p class="pending">{escape(said)}</p>'


def _verdict(outcome: Outcome) -> str:
    claim = outcome.claim
    mark = "good" if claim.protective else "bad" if claim.protection == "violated" else "partly"
    return f'<p class="verdict {mark}">{claims.verdict(claim)}</p>'


def _figures(outcome: Outcome) -> str:
    solution, validation, claim = outcome.solution, outcome.validation, outcome.claim
    harm, (share, of_what) = claims.viewing_lost(outcome), claims.harmed(outcome)
    if claim.needs_homes:
        lost = f"{claims.loss_share(claim.viewing_lost_share)} of TV viewing is lost." if claim.homes else harm
        harm = f"{lost} {claims.cause(claim)}".strip()
    else:
        people = validation.people_in_violated_pixels
        harm = f"{wording.harm(validation)} {harm}" + (
            f" {about(people)} people live in violated pixels." if people else ""
        )
    ends = claims.total_range(solution)
    checked = f"{claims.status(claim)}; {claims.checked(claim)}"
    checked += ", by Monte Carlo." if validation.method == "montecarlo" else "."
    return (
        f'<p><b class="admitted">{escape(claims.ratio(solution))}</b> of demand admitted<br>'
        f"{claims.devices(solution)} devices{ends and f' ({ends})'}</p>"
        f'<div class="bar"><div style="width: {solution.admission_ratio:.1%}"></div></div>'
        f'<p><b class="violated">{escape(share)}</b> {of_what}</p>'
        f'{_verdict(outcome)}<p class="harm">{escape(harm)}</p><p class="small">{escape(checked)}</p>'
    )
