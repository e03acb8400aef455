"""Each TV station: its audience, what it loses to the devices, and which devices cause that."""

from dashboard import answers, choices, coverage, display, shell, work
from tvws.answers.analysis import households
from tvws.answers.wording import households as wording
from tvws.show.figures import households as figures


def body() -> None:
    views = {"Loss to devices": loss, "Coverage": coverage.audiences, "Link budget": coverage.link}
    choices.tabs("stations", {label: work.on_study(view) for label, view in views.items()})


def loss(study: work.Study) -> None:
    if not (answer := answers.answer(study)):
        return
    if not (check := answer.solution.homes):
        display.table("stations", answer.validation.stations.dropna(axis="columns", how="all"))
        return
    display.text(f"{wording.stations(check)} {wording.STATION_ERRORS}")
    if chart := figures.stations_chart(check):
        display.chart("audiences", chart)
    display.table("audiences", households.by_station(check))


shell.page("Whom does each TV station reach, and what does it lose?", body)
