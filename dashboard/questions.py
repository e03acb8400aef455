"""A question about an uploaded file, such as the unit of a column: the rows in doubt, and a button for each answer."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from dashboard import display, work
from dashboard.state import button, session
from tvws.answers.editing import uploads
from tvws.answers.editing.entries import column_label
from tvws.readers.tables.mapping import TO_FILL_IN, Choice, Question, Setting

Answer = Callable[[dict[str, Setting]], object]

_ROWS_SHOWN = 5


def ask(question: Question) -> None:
    """Draw a question about one of the scenario's files. The answer that is clicked goes into the scenario."""
    scenario = session().scenario
    start = None
    if key := uploads.table_in_question(scenario, question):
        start = work.reading(scenario, f"start of {key}", uploads.first_rows, *uploads.tables(scenario)[key])
    offer(question, start, session().change)


def offer(question: Question, start: pd.DataFrame | None, answer: Answer) -> None:
    """Draw a question. `start` holds the file's first rows, and `answer` takes the chosen settings."""
    display.notice(question.problem, "error")
    if question.excerpt.rows:
        _rows(pd.DataFrame(question.excerpt.rows, columns=question.excerpt.headers))
    elif start is not None and len(start):
        _rows(start.head(_ROWS_SHOWN))
    for number, choice in enumerate(question.choices):
        _offer(number, choice, [] if start is None else list(start.columns[1:]), answer)


def _rows(rows: pd.DataFrame) -> None:
    st.html(f'<div class="prose">{rows.to_html(index=False, border=0, escape=True)}</div>', width="content")


def _offer(number: int, choice: Choice, headers: list[str], answer: Answer) -> None:
    """The words stand beside the button, since a label is Markdown and they quote the user's file."""
    with st.container(horizontal=True, vertical_alignment="center", key=f"choice_{number}"):
        place = st.container(width="content")
        display.text(f"{choice.label} ({choice.outcome})" if choice.outcome else choice.label)
        settings = dict(choice.settings)
        for key in uploads.left_open(choice):
            label, name = column_label(key.rpartition(".")[2]), f"answer_{number}_{key}"
            if settings[key] == TO_FILL_IN:
                given = st.selectbox(label, headers, None, key=name, accept_new_options=True, width=220)
            else:
                given = st.text_input(label, placeholder=str(settings[key]), key=name, width=220)
            settings[key] = uploads.entered(given) if given else TO_FILL_IN
        waits = TO_FILL_IN in settings.values()
        with place:
            button("Use this", answer, settings, key=f"fix_{number}", disabled=waits)
