"""The Scenario page: every parameter and file that the answer depends on, in one tab for each subject."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import choices, display, files, forms, grids, receivers, shell, studies, work
from dashboard.state import session
from tvws.answers.editing import uploads
from tvws.answers.wording import results as wording
from tvws.readers.files import InputFile
from tvws.report.figures import layers
from tvws.report.figures.maps import layout_map

AT_HOMES = ("community_people", "max_station_loss", "other_stations")


def body() -> None:
    scenario = session().scenario
    tabs: dict[str, Callable[[], None]] = {
        "Study": overview,
        "Your files": own_files,
        "Layout": layout,
        "TV receiver": receiver,
        "Devices": forms.device_classes,
        "Protection": protection,
        "Propagation": partial(forms.section, scenario.propagation, "propagation"),
        "Terrain": grids.settings,
        "Calibration": partial(forms.section, scenario.calibration, "calibration"),
        "Solver": solver,
    }
    label, container = choices.tab("scenario", list(tabs))
    with container:
        tabs[label]()
        display.bullets(scenario.notes)


def overview() -> None:
    here = session()
    with st.grid(2, min_column_width=420, gap="medium"):
        with st.container():
            display.text(wording.study(here.scenario))
            presets()
            opener()
            display.download("Save the scenario (TOML)", "scenario.toml", here.scenario.to_toml, "secondary")
        with st.container():
            coverage_map()


def presets() -> None:
    here = session()
    offered, current = here.catalogue.presets, here.catalogue.name_of(here.scenario)
    st.selectbox(
        "Start from a preset",
        list(offered),
        None if current is None else list(offered).index(current),
        format_func=lambda name: offered[name].title,
        placeholder="Your own scenario",
        key=here.bind("preset", current, studies.start),
    )
    if current:
        display.text(offered[current].description, "small")


def own_files() -> None:
    here = session()
    if not here.catalogue.withholds(here.scenario):
        files.draw()
        return
    display.text(
        f"This study is made from {uploads.named(list(here.scenario.files.values()))}, which its host does not hand "
        "out. To bring files of your own, start from the sample study."
    )


def opener() -> None:
    label = "Open a scenario (TOML) with the files it names, or a result archive (ZIP)"
    forms.uploads(label, "study", open_files, show=lambda error: display.verbatim(str(error), "error refusal"))
    if waiting := session().awaiting_files:
        forms.held(
            uploads.named(waiting), "remove_awaiting", partial(setattr, session(), "awaiting_files", ()), "unread"
        )


def open_files(files: list[InputFile]) -> None:
    """Open a study. A refused scenario waits, so that a file that it lacks can follow, until another is chosen."""
    here = session()
    given = uploads.with_awaited(here.awaiting_files, files)
    here.awaiting_files = given if any(map(uploads.is_scenario, given)) else ()
    study = uploads.open_study(given, {} if here.catalogue.origin(here.scenario) else here.scenario.files)
    here.adopt(lambda: study.scenario)
    here.news, here.opened, here.unplaced, here.awaits_plan = study.news, study.result, {}, False
    here.awaiting_files = ()
    if study.measurements:
        here.readings, here.reading_answers = study.measurements


def coverage_map() -> None:
    scenario = session().scenario
    look = choices.look(scenario)
    if (study := work.study(scenario)) and (built := study.layout()):
        drawn = layout_map(built, look)
        display.deck("layout", drawn, "TV towers and their coverage")
        display.legend(layers.coverage(built))
        display.text(drawn.caption, "small")


def layout() -> None:
    forms.section(session().scenario.layout, "layout")
    with st.container(width=460):
        coverage_map()


def protection() -> None:
    given = session().scenario.protection
    forms.section(given, "protection", AT_HOMES)
    st.subheader("When homes are protected", anchor=False)
    st.caption("These settings apply to a real region whose scope is Homes.")
    forms.section(given, "protection", tuple(name for name in type(given).model_fields if name not in AT_HOMES))


def solver() -> None:
    scenario = session().scenario
    forms.section(scenario.solver, "solver")
    if scenario.layout.kind == "region":
        st.subheader("The sample of homes", anchor=False)
        forms.section(scenario.sampling, "sampling")


def receiver() -> None:
    with st.container(width=460):
        receivers.choose()
    forms.section(session().scenario.receiver, "receiver")
    st.subheader("Protection ratio", anchor=False)
    forms.protection_ratios()


shell.page("Scenario", body)
