"""The predicted TV signals compared with the user's field measurements, and the calibration fitted to them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import streamlit as st

from dashboard import choices, display, files, forms, questions, shell, work
from dashboard.state import button, session
from tvws.answers.analysis.measurements import ReadingCheck
from tvws.answers.editing import entries, uploads
from tvws.answers.editing import measurements as editing
from tvws.answers.editing.presets import preset
from tvws.answers.wording import measurements as wording
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.measured_levels import CommandQuestion
from tvws.report.figures.measurements import caption, error_map, scatter_chart
from tvws.report.solution import readings_page


def body() -> None:
    here = session()
    if here.readings is None or here.scenario.layout.kind != "region":
        offer()
        return
    file, answers, top = here.readings, here.reading_answers, st.container()
    check, error = None, None
    try:
        if study := work.study(here.scenario):
            check = files.measurement_check(study, editing.Measurements(file, answers))
    except InputError as raised:
        error = raised
    with top:
        settings(file, mark := forms.standing(file, check, error))
    if isinstance(error, CommandQuestion):
        name = f"start of {file.digest} {answers}"
        questions.offer(error, work.reading(here.scenario, name, uploads.first_rows, file, answers), answer)
    elif error:
        shell.explain(error)
    if mark == "refused":
        forms.upload("Another file of measurements", "readings", keep)
    if check:
        show(check)


def offer() -> None:
    if session().scenario.layout.kind == "region":
        forms.upload("A drive test or a survey: a table, workbook or GIS file", "readings", keep)
        display.text(
            "Each measurement needs a position, a channel or a station, and one of a field strength in dB(µV/m), a "
            "received power in dBm or a path loss in dB. A height is optional. Write <40 for a level that was too "
            "weak for a meter whose range ends at 40."
        )
    else:
        display.text("The paper's sample study is no real place. Field measurements need a region with its stations.")
        choices.link("scenario", "Your files", "Upload your own stations", ":material/upload:")
    button("Open the example with measurements", open_example)
    st.caption("It takes the place of the present study. Its landscape and its measurements are invented.")


def settings(file: InputFile, mark: forms.Standing) -> None:
    answers = session().reading_answers
    forms.held(file.name, "remove_readings", partial(keep, None), mark)
    if file == editing.example():
        st.caption("These measurements are invented. Nobody made them.")
    forms.entry(
        "The meter's floor",
        "floor",
        str(answers.get("floor", "")),
        lambda text: answer({"floor": entries.number_text(entries.number(text)) if text.strip() else None}),
        placeholder="none",
        help="The weakest level that the meter can measure, in the file's unit. A value at or below it means only "
        "that the signal was no stronger.",
        width=320,
    )
    for key, value in (entry for entry in answers.items() if entry[0] != "floor"):
        with st.container(horizontal=True, vertical_alignment="center"):
            display.text(f"You said: {uploads.describe_columns({key: value})}")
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
    st.subheader("Calibrate the predictions", anchor=False)
    if check.calibration:
        display.text(f"{wording.fit(check)} {wording.EFFECT}")
        in_use = wording.is_in_use(check)
        label = "The study uses this calibration" if in_use else "Use this calibration"
        button(label, session().change, check.calibration, type="primary", disabled=in_use)
    display.text(wording.trial(check))
    for heading, table in wording.tables(check).items():
        st.subheader(heading, anchor=False)
        st.dataframe(table, hide_index=True)
    display.text(wording.TERMS, "small")
    with st.container(horizontal=True):
        display.download_table("readings", lambda: check.readings, "Every measurement with its predictions (CSV)")
        display.download("Report (HTML)", "readings.html", partial(readings_page, check))


if __name__ == "__main__":
    shell.tab_of("validation", "Field measurements")
