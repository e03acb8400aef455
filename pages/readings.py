"""The predicted TV signals, held against a drive test or a survey that the user brings."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import streamlit as st

from dashboard import display, forms, questions, shell, waiting, work
from dashboard.jobs import call
from dashboard.state import button, session
from tvws.answers.analysis.readings import ReadingCheck, check_readings
from tvws.answers.editing import readings as editing
from tvws.answers.editing import uploads
from tvws.answers.editing.presets import preset
from tvws.answers.wording import readings as wording
from tvws.inputs.containers.file import InputFile
from tvws.inputs.tables.questions import Question
from tvws.show.figures.readings import caption, error_map, scatter_chart
from tvws.show.report.readings import readings_page


def body() -> None:
    here = session()
    if here.readings is None or here.scenario.layout.kind != "region":
        offer()
        return
    settings(here.readings)
    if not (study := work.study(here.scenario)):
        return
    file, answers = here.readings, here.reading_answers
    key, checking = (
        ("readings", file.digest, *answers.items()),
        call(check_readings, here.scenario, file, None, answers),
    )
    seconds = editing.seconds(here.scenario, file)
    try:
        check = waiting.announced(study.task("readings", key, "Checking the readings", checking, seconds))
    except Question as question:
        start = work.reading(here.scenario, f"start of {key}", uploads.first_rows, file, answers)
        questions.offer(question, start, answer)
        return
    if check:
        show(check)


def offer() -> None:
    if session().scenario.layout.kind == "region":
        forms.upload("A drive test or a survey: a table, workbook or GIS file", "readings", keep)
        display.text(
            "It needs each reading's position, its channel or station, and a field strength in dBµV/m, a signal in "
            "dBm or a path loss in dB. A height is optional. Write <40 for a reading under the meter's floor."
        )
    else:
        display.text("Nobody has measured the paper's square. Readings need a region, with its stations.")
        st.page_link("pages/scenario.py", label="Upload your own stations", icon=":material/upload:")
    button("Open the example with readings", open_example)
    st.caption("It takes the place of the present study. Its landscape and its readings are invented.")


def settings(file: InputFile) -> None:
    answers = session().reading_answers
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(
            "The meter's floor",
            str(answers.get("floor", "")),
            key=session().bind("floor", str(answers.get("floor", "")), lambda text: answer({"floor": text.strip()})),
            placeholder="none",
            help="In the file's unit. A reading at or under it only tells that the signal was no stronger.",
            width=160,
        )
        forms.held(file.name, "remove_readings", partial(keep, None))
    if file == editing.example():
        st.caption("These readings are invented: nobody measured them.")
    for key, value in (entry for entry in answers.items() if entry[0] != "floor"):
        with st.container(horizontal=True, vertical_alignment="center"):
            display.text(f"You said: {key} = {value}")
            button("Undo", answer, {key: None}, key=f"undo_{key}", type="tertiary")


def keep(file: InputFile | None) -> None:
    here = session()
    here.readings, here.reading_answers = file, {}


def open_example() -> None:
    session().adopt(partial(preset, "terrain"))
    keep(editing.example())


def answer(changes: Mapping[str, Any]) -> None:
    here = session()
    here.reading_answers = editing.answered(here.reading_answers, changes)


def show(check: ReadingCheck) -> None:
    display.text(wording.finding(check), "lead")
    for words in check.cautions:
        display.notice(words, "caution")
    display.bullets(check.notes)
    display.charts("readings", [scatter_chart(check), error_map(check)])
    display.text(caption(check), "small")
    st.subheader("Count the error", anchor=False)
    if check.calibration:
        display.text(wording.EFFECT)
        st.code(wording.lines(check), "toml", width="content")
        in_use = all(check.scenario.get(key) == value for key, value in check.calibration.items())
        label = "The scenario has these" if in_use else "Use these in the scenario"
        button(label, session().change, check.calibration, type="primary", disabled=in_use)
    display.text(wording.trial(check))
    for heading, table in wording.tables(check).items():
        st.subheader(heading, anchor=False)
        st.dataframe(table, hide_index=True)
    display.text(wording.TERMS, "small")
    with st.container(horizontal=True):
        display.download_table("readings", lambda: check.readings, "Every reading with its predictions (CSV)")
        display.download("Report (HTML)", "readings.html", partial(readings_page, check))


if __name__ == "__main__":
    shell.tab_of("validation", "Field measurements")
