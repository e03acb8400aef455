"""What surrounds every page: the navigation, the sidebar, the study's answer, messages and progress.

app.py calls `run` for every action of a visitor. `run` takes in the visitor's edits, writes the address, and runs the
file in pages/ that the address names. That file calls `page` with its title and its body.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from pathlib import Path

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from dashboard import answers, display, questions, receivers, sidebar, state, studies, waiting
from tvws.answers.editing import links
from tvws.answers.wording import claims, headline
from tvws.core.errors import TvwsError
from tvws.readers.tables.mapping import Question
from tvws.report.figures.style import LABELS

PAGES = {
    "answer": "Answer",
    "scenario": "Scenario",
    "optimization": "Optimization",
    "validation": "Validation",
    "channels": "Places",
    "stations": "Stations",
    "compare": "Compare",
    "share": "Share",
}
"""The navigation bar: each page's file and address, and its name."""
TABS_WITH_AN_ADDRESS = ("areas", "terrain", "rules", "sensitivity", "readings", "paper")
"""Files in pages/ that hold a tab of one of those pages. Their released addresses open that tab."""

STYLE = f"<style>{Path(__file__).with_name('style.css').read_text(encoding='utf-8')}</style>"
_shown: ContextVar[str | None] = ContextVar("shown", default=None)
"""The address of the page that is being drawn."""


def run() -> None:
    """Draw the dashboard once."""
    st.set_page_config("TV white space", "📺", "wide", 300)
    st.html(STYLE)
    here = state.session()
    here.awaited = []
    if (context := get_script_run_ctx()) and context.is_history_navigation:
        here.ask(_revisit, st.query_params.to_dict())
    here.take_edits()
    receivers.follow_plan()
    # Streamlit clears the query on a change of page. Written first, it is no step of its own for the Back button.
    state.write_address()
    pages = [st.Page(f"pages/{name}.py", title=title) for name, title in PAGES.items()]
    pages += [st.Page(f"pages/{name}.py", visibility="hidden") for name in TABS_WITH_AN_ADDRESS]
    page = st.navigation(pages, position="top")
    with st.sidebar:
        for_the_answer = sidebar.draw()
    with st.bottom:
        sidebar.dock()
    token = _shown.set(page.url_path)
    try:
        page.run()
    finally:
        _shown.reset(token)
    if outcome := answers.answer_at_hand():
        with for_the_answer:
            display.text(f"Answer: {claims.admitted(outcome.solution)}, {LABELS[outcome.constraint]}.", "small")
    here.awaited = list({task.key: task for task in reversed(here.awaited)}.values())[::-1]
    waiting.watch()


def _revisit(query: dict[str, str]) -> None:
    """Follow the browser's Back or Forward button to an earlier address."""
    here = state.session()
    here.view = links.choices_in(query)[0]
    if (scenario := links.revisited(query, here.scenario, here.catalogue)) is None:
        here.news = "The study stays as it is, because Back and Forward neither discard nor restore uploaded files."
        return
    here.adopt(lambda: scenario)
    if here.pinned is None or not links.needs_uploads(here.pinned, here.catalogue):
        here.pinned = links.pinned_in(query, here.catalogue)[0]


def page(title: str, body: Callable[[], None]) -> None:
    """Draw a page: its title, the study and its answer, and then its body. Every page ends with this call."""
    if (address := _shown.get()) is None:
        # Until app.py has run once on this server, Streamlit answers a link to a page with that file alone.
        run()
        return
    here = state.session()
    st.title(title, anchor=False)
    with st.container():
        for problem in here.problems:
            display.notice(problem, "error")
        if here.news:
            display.notice(here.news)
        studies.heading(described=address in ("", "answer"))
    summary = None if address in ("", "answer") else st.container()
    try:
        body()
    except TvwsError as error:
        explain(error)
    if summary:
        with summary:
            _answer_line()


def _answer_line() -> None:
    """State the study's answer. This comes after the page's body, which may have started the solve."""
    if outcome := answers.answer_at_hand():
        display.text(headline.in_one_line(outcome), "answer")
    elif state.session().awaited:
        display.text("The study's answer will appear here once it is solved.", "answer")
    else:
        display.text("This scenario has not been solved. The Answer page solves it.", "answer")


def tab_of(name: str, label: str) -> None:
    """Draw the page of that name, open on one tab. The files of `TABS_WITH_AN_ADDRESS` end with this call."""
    module = import_module(f"pages.{name}")
    page(module.TITLE, partial(module.body, label))


def explain(error: TvwsError) -> None:
    """Show an error. One that is a question about a file comes with its possible answers."""
    here = state.session()
    if isinstance(error, Question) and here.catalogue.withholds(here.scenario):
        display.notice(error.problem, "error")
    elif isinstance(error, Question):
        questions.ask(error)
    else:
        display.notice(str(error), "error")
