"""The settings of a study, which together are called its scenario.

Each setting's default, range, unit and help text is stated once, in `sections` or `tables`. The file
reader, the command, the dashboard's forms and the reference page are all made from those statements.
"""

from tvws.scenario.scenario import Scenario

__all__ = ["Scenario"]
