import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tvws
from tests.answers.readings.surveys import as_field, file, survey
from tests.plain import region
from tvws.answers.analysis import censored_normal, measurements


def measured(count, offset_db, error_db, seed=1, **options):
    table = as_field(survey(count, seed, **options))
    return table.assign(
        field_dbuv_m=table.field_dbuv_m + np.random.default_rng(seed + 99).normal(offset_db, error_db, count)
    )


def places(error_db, side=0, x_km=None):
    x_km = np.arange(len(error_db)) if x_km is None else x_km
    return pd.DataFrame({"x_km": x_km, "y_km": 0, "error_db": error_db, "side": side, "readings": 1}).reset_index(
        names="place"
    )


def test_the_fit_is_scipys():
    values = np.random.default_rng(1).normal(3, 8, 200)
    side = (values > 7).astype(int) - (values < -9)
    data = stats.CensoredData(values[side == 0], left=[-9] * (side < 0).sum(), right=[7] * (side > 0).sum())
    found = censored_normal.fit(censored_normal.CensoredSample(values.clip(-9, 7), side, np.ones(200)))
    assert found == pytest.approx(stats.norm.fit(data), abs=1e-3)


def test_a_known_offset_error_and_floor_are_found_again_and_the_offer_removes_the_mean():
    table, scenario = measured(2000, -6, 8), region({"calibration.tv_offset_db": 2.5})
    floor = round(table.field_dbuv_m.quantile(0.35))
    check = tvws.check_readings(scenario, file(table), floor=floor)
    found = check.models["p1546"]
    assert found["mean_low_db"] < 2.5 + 6 < found["mean_high_db"] < found["mean_low_db"] + 1.2
    assert found["sd_low_db"] < 8 < found["sd_high_db"] < found["sd_low_db"] + 1
    beyond_shadowing_db = 6.5  # 6.5² + 4.65² = 8²
    fitted = {"calibration.tv_offset_db": -6, "calibration.tv_error_db": beyond_shadowing_db}
    assert check.calibration == pytest.approx(fitted, abs=0.5)
    assert check.held_out[1:] == pytest.approx((np.hypot(8.5, 8), 8), abs=0.5) and not check.cautions
    again = tvws.check_readings(scenario.replace(check.calibration), file(table), floor=floor)
    assert again.models["p1546"]["mean_db"] == pytest.approx(0, abs=0.051) and again.calibration == check.calibration
    dropped = tvws.check_readings(scenario, file(table[table.field_dbuv_m > floor]))
    assert dropped.models["p1546"]["mean_high_db"] < found["mean_low_db"]


@pytest.mark.parametrize(("count", "together"), [(12, 1), (400, 1), (400, 10)])
def test_the_intervals_hold_the_truth_as_often_as_they_say(count, together):
    """Also where runs of neighbouring places share most of their error."""
    chance, held = np.random.default_rng(2), []
    for _ in range(100):
        error_db = 3 + chance.normal(0, 7, count // together).repeat(together) + chance.normal(0, 15**0.5, count)
        found = measurements.errors(places(error_db.clip(max=9), (error_db > 9).astype(int)))
        held.append([found.mean_low_db < 3 < found.mean_high_db, found.sd_low_db < 8 < found.sd_high_db])
    assert (np.mean(held, axis=0) >= 0.9).all()


def test_without_bounds_a_few_places_get_students_interval():
    error_db = np.array([1.0, 4, -3, 9, 2, 7])
    found, expected = measurements.errors(places(error_db)), stats.ttest_1samp(error_db, 0).confidence_interval()
    assert (found.mean_low_db, found.mean_high_db, found.sd_db) == pytest.approx((*expected, error_db.std(ddof=1)))


def test_the_fit_is_judged_on_places_that_it_did_not_see():
    """Each fifth of the road has an error of its own, so the others' mean misses it by 5/4 of its deviation."""
    error_db = np.repeat([0.0, 5, 10, 15, 20], 10)
    order = np.random.default_rng(1).permutation(50)
    held = measurements.held_out(places(error_db[order], x_km=order))
    assert held == pytest.approx((5, np.sqrt(np.mean(error_db**2)), 1.25 * error_db.std()))


def test_a_parked_meter_counts_once_and_a_road_is_many_places():
    table, chance = measured(40, 0, 5), np.random.default_rng(3)
    parked = table.iloc[[0] * 500].assign(latitude=table.latitude[0] + chance.normal(0, 4e-5, 500))
    once, often = (
        tvws.check_readings(region(), file(each)).models["p1546"] for each in (table, pd.concat([parked, table]))
    )
    assert often["row_sd_db"] < 3 < once["row_sd_db"]
    del once["row_mean_db"], once["row_sd_db"], often["row_mean_db"], often["row_sd_db"]
    assert often == pytest.approx(once | {"readings": 540}, abs=0.02) and once["count"] == 40
    every_11_m = 50 + np.arange(1000) * 1e-4
    assert measurements.place_numbers(every_11_m, np.full(1000, 10.0)).max() + 1 == 200


def test_tables_by_station_and_distance():
    table = as_field(survey(300))
    table["field_dbuv_m"] -= np.where(table.station == "South", 10, 0)
    check = tvws.check_readings(region(), file(table))
    assert check.by_station.station.tolist() == ["North", "North", "South", "South", "Hill"]
    assert check.by_station.mean_db.tolist() == pytest.approx([0, 0, 10, 10, 0], abs=0.1)
    for band in check.by_distance.itertuples():
        rows = check.readings[check.readings.distance_km.between(band.from_km, band.to_km)]
        assert (band.count, band.mean_db) == pytest.approx((len(rows), rows.p1546_error_db.mean()), abs=0.01)


def test_a_fit_that_does_not_carry_says_so():
    def cautions(table, **options):
        return " ".join(tvws.check_readings(region(), file(table), **options).cautions)

    assert "Too few places" in cautions(measured(8, 0, 5))
    one_mast = measured(400, 0, 5, senders=[0, 1])
    assert "one mast (North)" in cautions(one_mast) and "within 10 km" not in cautions(one_mast)
    assert "within 10 km" in cautions(one_mast[(one_mast.latitude > 50.1) & (one_mast.longitude < 10.2)])
    assert "offset of -25 dB" in cautions(measured(100, -25, 1))
    assert "beyond the meter's range" in cautions(measured(100, 0, 5), floor=60)
    for table, floor in ((measured(1, 0, 5), None), (measured(50, 0, 5), 190)):
        check = tvws.check_readings(region(), file(table), floor)
        assert check.models["p1546"]["sd_db"] is None and not check.calibration and not check.held_out
