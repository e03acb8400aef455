"""The Share page: a link to the study, its report, its archive, and its maps as files for a GIS."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from urllib.parse import urlencode, urljoin

import streamlit as st

from dashboard import answers, display, files, shell, waiting, work
from dashboard.jobs import Kind, call
from dashboard.state import session
from tvws.answers.analysis.areas import read_areas
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.editing import links
from tvws.answers.editing.measurements import Measurements, archive_with
from tvws.core.errors import InputError
from tvws.core.runtime.progress import Progress
from tvws.report.exports import to_geojson, to_geotiff
from tvws.report.full import report
from tvws.scenario import Scenario
from tvws.solver.allocation import CONSTRAINTS


def body() -> None:
    scenario = session().scenario
    st.subheader("A link", anchor=False)
    link()
    st.subheader("Files", anchor=False)
    if not (study := work.study(scenario)):
        return
    if outcome := answers.answer(study):
        downloads(study, outcome)


def address(page: str = "", pinned: Scenario | None = None) -> str:
    """Empty if the scenario needs uploads."""
    here = session()
    if links.needs_uploads(here.scenario, here.catalogue):
        return ""
    chosen = {key: value for key, value in here.view.items() if key == "constraint"}
    if not chosen and (stored := here.stored(here.scenario)) and stored.solution.constraint != "combined":
        chosen = {"constraint": stored.solution.constraint}
    query = urlencode(links.to_query(here.scenario, here.catalogue, pinned) | chosen)
    return urljoin(st.context.url or "", f"./{page}") + (f"?{query}" if query else "")


def link() -> None:
    here = session()
    if not address():
        instead = "report" if here.catalogue.withholds(here.scenario) else "result archive"
        display.notice(f"This study uses uploaded files, which cannot travel in a link. Send the {instead} instead.")
        return
    st.caption("The address of every page carries the scenario. This one opens on the answer.")
    st.code(address(), None, wrap_lines=True)
    if here.pinned and here.pinned != here.scenario and not links.needs_uploads(here.pinned, here.catalogue):
        st.caption("This one opens on the comparison with the pinned study.")
        st.code(address("compare", here.pinned), None, wrap_lines=True)


@contextmanager
def left_out_if_refused(what: str) -> Iterator[None]:
    """A file that only adds a section to the report must not stand in the way of the downloads."""
    try:
        yield
    except InputError:
        display.notice(f"The report leaves out your {what}, because their file cannot be read yet.", "caution")


def downloads(study: work.Study, outcome: Outcome) -> None:
    here = session()
    result, name = (outcome.solution, outcome.validation), f"tvws-{outcome.constraint}"
    region, quick_s = study.scenario.layout.kind == "region", study.size.seconds
    file, column = session().areas if region else None, st.session_state.get("areas_column", "").strip() or None
    measurements = Measurements(here.readings, here.reading_answers) if here.readings and region else None
    areas = check = None
    with left_out_if_refused("areas"):
        if file and not (
            areas := work.reading(study.scenario, f"areas {file.digest} {column}", read_areas, file, column)
        ):
            return
    with left_out_if_refused("field measurements"):
        if measurements and not (check := files.measurement_check(study, measurements)):
            return
    offers: list[tuple[str, str, Callable[[Progress], bytes | str], float, str]] = [
        (
            "Report",
            "html",
            call(report, *result, areas, link=address(), readings=check),
            study.seconds(*CONSTRAINTS),
            "Every constraint side by side, the figure to quote, maps and assumptions. It opens offline, and prints.",
        ),
    ]
    if not session().catalogue.withholds(study.scenario):
        about = "Every table, the scenario, its files and any field measurements. The Scenario page opens it again."
        offers.append(("Result archive", "zip", call(archive_with, *result, measurements), quick_s, about))
    if region:
        offers += [
            ("GeoTIFF", "tif", call(to_geotiff, *result), quick_s / 10, "A band for each figure, for a GIS."),
            ("GeoJSON", "geojson", call(to_geojson, *result), quick_s, "Every pixel as a polygon, with its figures."),
        ]
    measured = measurements and (measurements.file.name, measurements.file.digest, measurements.answers)
    with st.grid(4, min_column_width=210, border=True):
        for label, suffix, making, seconds, about in offers:
            with st.container():
                key = label, *work.identity(outcome), file and file.digest, column, address(), repr(measured)
                task = study.task(label, key, f"Writing the {label}", making, seconds, Kind.SUBPROCESS)
                waiting.download(task, label, f"{name}.{suffix}", "primary")
                st.caption(about)


shell.page("Share this study", body)
