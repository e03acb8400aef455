"""The tab "Power table" of the Compare page: the table that a regulator could issue, beside today's rules."""

from functools import partial

import streamlit as st

from dashboard import answers, choices, display, maps, waiting, work
from dashboard.jobs import Kind, call
from dashboard.state import button, session
from tvws.answers.analysis.margin import TRIALS, device_margin
from tvws.answers.analysis.outcome import Outcome, judge
from tvws.answers.analysis.place import Place
from tvws.answers.analysis.power_tables import TableComparison, permitted_at, rules_as_tables
from tvws.answers.editing.presets import preset
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.results.result import RULES, TABLE
from tvws.answers.wording import claims, results
from tvws.answers.wording import power_tables as wording
from tvws.core.errors import InputError, MethodError
from tvws.report.exports import to_geojson, to_geotiff
from tvws.report.figures import power_tables as figures


def solved(study: work.Study) -> Outcome | None:
    """Return the study's power table. Until it is ready, or if the study can have none, say so and return None."""
    if study.scenario.layout.kind != "region":
        display.notice("A power table is worked out at homes, so it needs a real region. The paper's square has none.")
        button("Open the invented region", session().adopt, partial(preset, "region"), type="primary")
        return None
    try:
        return study.outcome(TABLE)
    except (InputError, MethodError) as error:
        display.notice(str(error), "error")
        return None


def comparison(study: work.Study) -> None:
    """Draw the table's figures, curves and maps, with those of as many of today's rules as are ready."""
    display.text(wording.ABOUT, "small")
    with st.container():
        if not (own := solved(study)):
            return
    found, solution = with_rivals(study, own), own.solution
    if answers.chosen_constraint(study) != TABLE:
        display.text("All of these are for comparison with the study's answer.", "small")
    display.text(f"{wording.mean(solution)} {claims.viewing_lost(own)} {claims.verdict(own.claim)}.", "lead")
    display.prose_table(wording.table(found))
    display.bullets(
        filter(None, [f"{claims.status(own.claim)}.", wording.twice_the_demand(solution), wording.finding(found)])
    )
    with st.container(horizontal=True):
        display.download_table("permitted", lambda: solution.permitted, "The table as CSV")
        display.download("As GeoTIFF", "permitted.tif", lambda: to_geotiff(solution, own.validation))
        display.download("As GeoJSON", "permitted.geojson", lambda: to_geojson(solution, own.validation))
        display.download_table("tables", lambda: found.table, "The comparison as CSV")

    st.subheader("Who has a channel at each power", anchor=False)
    device = choices.device(study.scenario, every=False) or study.scenario.devices[0].name
    kinds = ("people", "land") if study.scenario.has_population else ("land",)
    display.charts("served", (figures.served_chart(found.curves, device, of) for of in kinds))
    if study.scenario.has_population:
        display.text(wording.LAND, "small")

    st.subheader("The greatest permitted power", anchor=False)
    channels = bare_layout(study.scenario).channels
    labels = channels.labels[channels.usable].tolist()
    channel = st.selectbox("Channel", labels, None, placeholder="The best", key="power_channel", width=160)
    panels = {
        name: maps.Panel(
            wording.NAMES[name],
            claims.verdict(each.claim),
            figures.power_layer(each.solution, device, channel),
            each.claim,
        )
        for name, each in found.outcomes.items()
    }
    maps.side_by_side("power", panels, maps.pictures_first(solution.scenario))
    display.bullets(results.notes([each.solution for each in found.outcomes.values()]))
    display.text(f"{claims.model(own.claim)} {wording.LIMITS}", "small")


def with_rivals(study: work.Study, own: Outcome) -> TableComparison:
    """Return the comparison with as many of today's rules as are ready."""
    rivals, seconds = rules_as_tables(study.scenario), study.seconds("single")
    tasks = [
        study.task(
            f"{rule} table", ("as table", rule), "Judging today's rules", call(judge, rivals, rule), seconds, Kind.EXTRA
        )
        for rule in RULES
    ]
    ready = {rule: outcome for rule, outcome in zip(RULES, waiting.results(tasks, 0), strict=True) if outcome}
    search = call(device_margin, rivals)
    task = study.task("table margin", "table margin", "Finding the safe margin", search, TRIALS * seconds, Kind.EXTRA)
    return TableComparison({TABLE: own} | ready, waiting.results([task], 0)[0])


def at_place(outcome: Outcome, found: Place) -> None:
    """Draw what a table permits at one place, class by class, and why no more."""
    for _, rows in permitted_at(outcome.solution, found.pixel).groupby("device", sort=False):
        display.text(f"{found.name}: {wording.permitted(rows)}", "lead")
        display.bullets(wording.why_no_more(rows))
    display.text(
        f"{claims.verdict(outcome.claim)}. {wording.twice_the_demand(outcome.solution)} {wording.LIMITS}", "small"
    )
