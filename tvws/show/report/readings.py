"""The comparison with field measurements in HTML: as a section of a study's report, and as a page of its own."""

from typing import Any

from tvws.answers.analysis.readings import ReadingCheck
from tvws.answers.wording import readings as wording
from tvws.show.figures.readings import caption, error_map, scatter_chart
from tvws.show.report.assumptions import stated
from tvws.show.report.page import page


def section(check: ReadingCheck) -> dict[str, Any]:
    """Return what the template measurements.html shows."""
    charts = [scatter_chart(check), error_map(check)]
    return {"check": check, "wording": wording, "charts": charts, "caption": caption(check)}


def readings_page(check: ReadingCheck) -> str:
    """Return one HTML file that opens offline, with the errors, the calibration and the scenario's assumptions."""
    title = f"The predictions against {check.file}"
    return page("readings.html", title=title, measured=section(check), **stated(check.scenario))
