"""The answer by state, county or any other areas that the user brings."""

from functools import partial

import streamlit as st

from dashboard import answers, choices, display, forms, maps, shell, waiting, work
from dashboard.jobs import call
from dashboard.state import button, session
from tvws.answers.analysis.areas import read_areas
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.editing.presets import preset
from tvws.answers.wording import claims
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.report.figures.areas import breakdown


def body() -> None:
    here = session()
    if here.scenario.layout.kind != "region":
        display.text("The paper's square is nowhere on Earth, so it has no states or counties. A region has.")
        button("Open the invented region", here.adopt, partial(preset, "region"), type="primary")
        choices.link("scenario", "Your files", "Or upload your own stations", ":material/upload:")
        return
    if not (choose_file() and here.areas and (study := work.study(here.scenario))):
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = maps.controls(here.scenario, width_px=700)
    if outcome := answers.answer(study):
        show(study, outcome, here.areas, view)


def choose_file() -> bool:
    """Draw the box for a file of areas, or the file that is held, and say whether that has been read."""
    file, label = session().areas, "Outlines of your areas: GeoJSON, zipped Shapefile, GeoPackage or KML"
    if file is None:
        forms.upload(label, "areas", keep)
        return False
    with (row := st.container(horizontal=True, vertical_alignment="bottom")):
        typed = st.text_input(
            "Group by column",
            key="areas_column",
            placeholder="each shape alone",
            help="Shapes with the same value in this column of the file become one area, such as counties by state.",
            persist_state="session",
            width=200,
        )
    column, read, error = typed.strip() or None, None, None
    try:
        read = work.reading(session().scenario, f"areas {file.digest} {column}", read_areas, file, column)
    except InputError as raised:
        display.refusal(error := raised)
    with row:
        forms.held(
            file.name, "remove_areas", partial(keep, None), forms.standing(file, read, None if column else error)
        )
    if error:
        forms.upload(label, "areas", keep)
    return read is not None


def keep(file: InputFile | None) -> None:
    st.session_state.areas_column, session().areas = "", file


def show(study: work.Study, outcome: Outcome, file: InputFile, view: maps.View) -> None:
    column = st.session_state.areas_column.strip() or None
    key, seconds = ("areas", *work.identity(outcome), file.digest, column), study.size.seconds / 10
    task = study.task("areas", key, "Adding up the areas", call(breakdown, outcome, file, column), seconds)
    if not (found := waiting.announced(task)):
        return
    display.text(found.total, "lead")
    display.bullets(found.notes)
    display.cautions(outcome)
    maps.draw("areas", found.layer, view, outcome.claim)
    display.table("areas", found.table)
    display.bullets([claims.BY_AREA] * ("homes" in found.table))


if __name__ == "__main__":
    shell.tab_of("channels", "Areas")
