"""The comparison of predictions with field measurements, in sentences and in tables of text.

The dashboard, the command and the reports all take their words from here.
"""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from tvws.answers.analysis.measurements import SPOT_M, ReadingCheck
from tvws.core.notes.phrases import count

_WORTH_SAYING_DB = 0.5
MODELS = {
    "signals": "Your signal grids",
    "p1812": "P.1812 over terrain",
    "p1546_terrain": "P.1546 with effective heights",
    "p1546": "P.1546 on flat ground",
}
EFFECT = (
    "The offset is added to every predicted TV signal. The prediction error is allowed for when reception is judged at "
    "homes. Both hold only for these stations and this propagation model."
)
TERMS = (
    "An error is the predicted level minus the measured one. The ranges are 95% confidence intervals, and SD is the "
    f"standard deviation. Measurements within {SPOT_M} m of each other count as one place. A place is censored if its "
    "signal is beyond the meter's range, and then gives only a bound on the error."
)


def finding(check: ReadingCheck) -> str:
    """Say how far off the scenario's own model is on average, and with what spread."""
    found, offset_db = check.models[check.model], check.scenario.calibration.tv_offset_db
    where = f"{count(found['count'], 'place')} ({count(found['readings'], 'measurement')})"
    model = MODELS[check.model] + f" with the scenario's offset of {offset_db:+g} dB" * bool(offset_db)
    if found["mean_db"] is None:
        return f"{model}: the error cannot be estimated, because too few of {where} are within the meter's range."
    mean_db = round(found["mean_db"], 1)
    off = f"{abs(mean_db):.1f} dB too {'strong' if mean_db > 0 else 'weak'}" if mean_db else "right"
    said = f"{model}: at {where}, the predicted signal is {off} on average"
    if found["sd_db"] is None:
        return f"{said}."
    said += f", with a standard deviation of {found['sd_db']:.1f} dB."
    if mean_db and found["mean_low_db"] < 0 < found["mean_high_db"]:
        said += (
            f" That mean error may be due to chance: its 95% confidence interval, {found['mean_low_db']:+.1f} to "
            f"{found['mean_high_db']:+.1f} dB, includes zero."
        )
    if found["readings"] > found["count"] and abs(found["row_mean_db"] - found["mean_db"]) >= _WORTH_SAYING_DB:
        said += (
            f" Counting every measurement instead of every place gives a mean error of {found['row_mean_db']:+.1f} dB."
        )
    return said


def fit(check: ReadingCheck) -> str:
    """Give the fitted calibration, and say how its prediction error follows from the spread. It must have one."""
    offset_db, error_db = (check.calibration[f"calibration.tv_{name}_db"] for name in ("offset", "error"))
    sd_db, sigma_db = check.models[check.model]["sd_db"], check.scenario.propagation.tv_sigma_db
    why = (
        f"That is what remains of the standard deviation of {sd_db:.1f} dB without the {sigma_db:g} dB of shadowing"
        if error_db
        else f"The standard deviation of {sd_db:.1f} dB is no more than the {sigma_db:g} dB of shadowing"
    )
    return (
        f"The fit gives a TV offset of {offset_db:+g} dB and a TV prediction error of {error_db:g} dB. {why} that the "
        "model already allows for."
    )


def is_in_use(check: ReadingCheck) -> bool:
    """Say whether the scenario that was checked already has the calibration that the check gives."""
    return bool(check.calibration) and all(check.scenario.get(key) == value for key, value in check.calibration.items())


def lines(check: ReadingCheck) -> str:
    """Return the calibration as the lines of a scenario file."""
    given = (f"{key.removeprefix('calibration.')} = {value}" for key, value in check.calibration.items())
    return "\n".join(["[calibration]", *given])


def trial(check: ReadingCheck) -> str:
    """Say how well the calibration does at places that it was not fitted to."""
    if not check.calibration:
        return (
            "These measurements give no calibration: they are too few, or the errors are larger than a scenario allows."
        )
    if (held := check.held_out) is None:
        return "Too few places were measured to test the fit at places that were left out of it."
    gain = (
        "" if held.rms_after_db < held.rms_before_db - 0.05 else " So a new offset would not improve the predictions."
    )
    return (
        f"As a test, the offset was fitted to {held.parts - 1} of {held.parts} parts of the map and tried on the other "
        f"part, each in turn. The rms error there is {held.rms_after_db:.1f} dB, where the fit expects "
        f"{check.models[check.model]['sd_db']:.1f} dB. "
        f"The scenario as it stands gives {held.rms_before_db:.1f} dB.{gain}"
    )


def tables(check: ReadingCheck) -> dict[str, pd.DataFrame]:
    """Return the errors by model, by station and by distance, as tables of text under their headings."""
    stations, bands = check.by_station.to_dict("records"), check.by_distance.to_dict("records")
    return {
        "By model": _table("Model", [(MODELS[name], found) for name, found in check.models.items()]),
        "By station": _table("Station", [(f"{row['station']}, channel {row['channel']}", row) for row in stations]),
        "By distance": _table("Distance", [(_band(row["from_km"], row["to_km"]), row) for row in bands]),
    }


def _band(from_km: float, to_km: float) -> str:
    return f"over {from_km:g} km" if math.isinf(to_km) else f"{from_km:g} to {to_km:g} km"


def _table(heading: str, rows: list[tuple[str, Mapping[Any, Any]]]) -> pd.DataFrame:
    cells = [
        (name, f"{row['count']:,}", f"{row['censored']:,}", *_figure(row, "mean", "+z.1f"), *_figure(row, "sd", ".1f"))
        for name, row in rows
    ]
    columns = [heading, "Places", "Censored", "Mean error (dB)", "Range of the mean", "SD (dB)", "Range of the SD"]
    return pd.DataFrame(cells, columns=columns)


def _figure(row: Mapping[Any, Any], name: str, style: str) -> tuple[str, str]:
    value, low, high = (row[f"{name}{end}_db"] for end in ("", "_low", "_high"))
    return "" if pd.isna(value) else f"{value:{style}}", "" if pd.isna(low) else f"{low:{style}} to {high:{style}}"
