"""How soon a long drive test is checked: `python -m benchmarks.readings [SCENARIO]`, by default examples/terrain.toml.

The readings lie at random in the region, so nearly every one is a place of its own. They name only their channel, and
a fifth are at the floor. The baseline calls `tvws.p1812_loss_db` for one profile after another, for a sample of them,
and neither reads a file nor fits anything.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tvws
from tvws.answers.pipeline import layouts
from tvws.core.geography import arc_km, position_km

READINGS, SAMPLED = 100_000, 300


def drive_test(scenario: tvws.Scenario) -> pd.DataFrame:
    inputs, chance = layouts.region_inputs(scenario), np.random.default_rng(1)
    (west, south, east, north), field = inputs.area.bounds, chance.normal(55, 18, READINGS)
    return pd.DataFrame(
        {
            "latitude": chance.uniform(south, north, READINGS).round(6),
            "longitude": chance.uniform(west, east, READINGS).round(6),
            "channel": chance.choice(inputs.stations.table.channel, READINGS),
            "height_m": 2,
            "field_dbuv_m": np.where(field < 40, "<40", field.round(1).astype(str)),
        }
    )


def one_by_one_s(scenario: tvws.Scenario, table: pd.DataFrame) -> float:
    stations, terrain = layouts.region_inputs(scenario).stations.table, layouts.elevation_grid(scenario)
    assert terrain and scenario.terrain
    pairs = table.head(SAMPLED).merge(stations, on="channel", suffixes=("", "_tx"))
    ends = pairs[["latitude_tx", "longitude_tx", "latitude", "longitude"]].to_numpy().reshape(-1, 2, 2)
    started = time.perf_counter()
    for (start, end), mast_m in zip(ends, pairs.height_m_tx, strict=True):
        length_km = float(arc_km(np.linalg.norm(position_km(*start) - position_km(*end), axis=0)))
        shares = np.linspace(0, 1, int(length_km / scenario.terrain.step_km) + 5)
        heights_m = np.nan_to_num(terrain.height_at(*(start + shares[:, None] * (end - start)).T))
        tvws.p1812_loss_db(600, shares * length_km, heights_m, max(mast_m, 1))
    return (time.perf_counter() - started) * READINGS / SAMPLED


def main(path: Path) -> None:
    scenario = tvws.Scenario.load(path)
    table = drive_test(scenario)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "readings.csv")
        table.head(100).to_csv(file, index=False)
        tvws.check_readings(scenario, file)  # reads the ground and loads the kernels
        table.to_csv(file, index=False)
        started, cpu_s = time.perf_counter(), time.process_time()
        check = tvws.check_readings(scenario, file)
        taken = f"{time.perf_counter() - started:.1f} s, {time.process_time() - cpu_s:.1f} s of CPU"
    print(f"{path.name}: {READINGS:,} readings at {check.models[check.model]['count']:,} places: {taken}")
    one_by_one_s(scenario, table.head(1))
    print(f"baseline, one profile at a time: {one_by_one_s(scenario, table):.0f} s, from {SAMPLED} readings")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1] / "examples/terrain.toml")
