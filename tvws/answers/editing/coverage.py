"""Which changes to a scenario leave its TV coverage as it is.

Predicting coverage is the slow part of a study over terrain. The dashboard files that work under `coverage_key`, so
that it goes on, and its result is kept, while a user moves sliders that concern only the devices.
"""

from tvws.answers.editing.differences import dotted
from tvws.base.runtime import memo
from tvws.scenario import Scenario

_NO_EFFECT = (
    *(
        "devices.",
        "solver.",
        "rules.",
        "calibration.cci_offset_db",
        "calibration.cci_error_db",
        "exclusions.",
        "terrain.cci_model",
        "receiver.protection_ratio_db",
    ),
    *(f"protection.{name}" for name in ("protected_probability", "max_drop", "max_station_loss", "margin_db", "scope")),
)


def coverage_key(scenario: Scenario) -> str:
    """Return a hash of all that TV coverage depends on. With the same hash and scope, two scenarios have one layout."""
    values = dotted(scenario) | {key: scenario.files[name] for key, name in scenario.file_names.items()}
    return memo.key({key: value for key, value in values.items() if not key.startswith(_NO_EFFECT)})
