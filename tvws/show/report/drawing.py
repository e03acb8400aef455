"""A study's maps. An invented region gets no real towns, coasts or borders."""

from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline.solution import Solution
from tvws.base.world import coast, places
from tvws.scenario import Scenario
from tvws.show.figures.layers import Layer
from tvws.show.report.maps import Map, flat_map


def map_of(solution: Solution, layer: Layer) -> Map:
    """Draw one of a solution's layers for a report."""
    return flat_map(layer, is_real(solution.scenario))


def credit(scenario: Scenario) -> str:
    """Return the credits for the place names and coasts, if the study's maps show any."""
    return f"{places.CREDIT} {coast.CREDIT}" if is_real(scenario) else ""


def is_real(scenario: Scenario) -> bool:
    """Return whether a study is of a real place, so that its maps may show towns, coasts and borders."""
    return scenario.layout.kind == "region" and not is_invented(scenario)
