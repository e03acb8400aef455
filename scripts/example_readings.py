"""Writes examples/readings.csv: an invented survey of the invented hills. Nobody measured any of it."""

from pathlib import Path

import numpy as np
import pandas as pd

import tvws
from tvws.readers.files import InputFile

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
OFFSET_DB, ERROR_DB, FLOOR_DBUV = -4, 8, 35
PLACES, CHANNELS, SEED = 150, (21, 22, 23, 26), 1546
HEADING = (
    f"# Invented readings for terrain.toml: nobody measured them. They are its predictions, moved by {OFFSET_DB} dB "
    f"and by a random error of {ERROR_DB} dB.\n"
)


def survey(scenario: tvws.Scenario) -> pd.DataFrame:
    chance, (west, south, east, north) = np.random.default_rng(SEED), scenario.get("layout.bounds")
    table = pd.DataFrame(
        {
            "latitude": chance.uniform(south, north, PLACES).round(5),
            "longitude": chance.uniform(west, east, PLACES).round(5),
            "channel": chance.choice(CHANNELS, PLACES),
            "height_m": 10,
            "field_dbuv_m": 1,
        }
    )
    above_db = tvws.check_readings(scenario, InputFile("places.csv", table.to_csv(index=False).encode())).readings
    field = table.field_dbuv_m + above_db.p1812_error_db + chance.normal(OFFSET_DB, ERROR_DB, PLACES)
    return table.assign(field_dbuv_m=field.map("{:.1f}".format).mask(field < FLOOR_DBUV, f"<{FLOOR_DBUV}"))


if __name__ == "__main__":
    text = survey(tvws.Scenario.load(EXAMPLES / "terrain.toml")).to_csv(index=False, lineterminator="\n")
    (EXAMPLES / "readings.csv").write_bytes((HEADING + text).encode())
