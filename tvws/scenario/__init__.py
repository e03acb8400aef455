"""The parameters of a study."""

from tvws.scenario.scenario import Scenario

__all__ = ["Scenario"]
