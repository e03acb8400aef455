import numpy as np
import pytest

import tvws
from tests.propagation.landscapes import EAST_KM, at, ground_of
from tvws.answers.analysis.place import SignalPath, profile_of
from tvws.answers.wording.coverage import path_description
from tvws.propagation.path_profile import profile
from tvws.propagation.terrain_paths import HeightGrid, PathSettings, places
from tvws.report.figures.coverage import profile_chart


def across(ground, antenna_m, link):
    start, end = places(ground, *at([-20, 20], 0))
    return profile(HeightGrid.of(ground, link), start, antenna_m, 599.6, end, link)


@pytest.fixture(scope="module")
def solution(root):
    scenario = tvws.Scenario.load(root / "examples/terrain.toml")
    return tvws.solve(scenario.replace({"layout.pixel_km": 10, "protection.scope": "centre"}), "aci")


def test_the_geometry_of_a_level_path():
    # At 20 km from each end: a bulge of 20·20/(2·8930.8) km, and a zone of √(0.5 m · 10 km).
    found = across(ground_of(100), 300, PathSettings(rx_height_m=200, step_km=0.501))
    assert (found.length_km, found.bulge_m[40]) == pytest.approx((40, 22.39), abs=0.01)
    assert found.fresnel_m(20.0) == pytest.approx(70.71, abs=0.01)
    assert found.clearance == pytest.approx((200 - 10 - 22.39) / 70.71, abs=0.001)
    assert found.loss_db == pytest.approx(32.4 + 20 * np.log10(599.6 * 40), abs=0.001)


def test_a_path_between_low_antennas_runs_from_top_to_top_of_the_clutter():
    low, high = (across(ground_of(100), 100 + height_m, PathSettings(height_m)) for height_m in (1.5, 10))
    assert (low.tx_m, low.rx_m, high.in_clutter_db) == (110, 110, 0)
    assert [low.in_clutter_db, low.loss_db - high.loss_db] == pytest.approx([2 * 17.01] * 2, abs=0.02)


def test_the_chart_and_its_words_show_a_ridge_the_sea_and_missing_ground():
    height_m = np.where(abs(EAST_KM + 12) < 2, np.nan, 900 * np.exp(-(EAST_KM**2) / 9))
    found = across(ground_of(height_m, EAST_KM > 10), 100, PathSettings())
    path = SignalPath("<b>Hill</b>", "23", found, -80.0, -65.5, None)
    chart = profile_chart(path)
    traces = {trace.name: trace for trace in chart.data}
    assert "<b>" not in chart.layout.title.text and f"loss {found.loss_db:.0f} dB" in chart.layout.title.text
    assert max(traces["Ground"].y) == pytest.approx(900 + 22.4, abs=15)
    assert list(traces["Line of sight"].y) == pytest.approx([100, 10], abs=0.01)
    assert traces["Sea"].x[np.isfinite(traces["Sea"].y)].min() == pytest.approx(30, abs=1)
    for words in ("is blocked", "14.5 dB below", "not in the elevation grid"):
        assert words in path_description(path)


def test_a_profile_has_the_signal_of_the_answer(solution):
    for pair in solution.protection.iloc[::40].itertuples():
        path = profile_of(solution, pair.pixel, pair.channel)
        assert (path.signal_dbm, path.protected_dbm) == pytest.approx([pair.signal_dbm] * 2, abs=0.001)
        assert "The answer" not in path_description(path)
    here = tvws.channels_at(solution, 50, 10)
    path, strongest = tvws.profile_at(solution, 50, 10), here.loc[here.signal_dbm.idxmax()]
    assert (path.station, path.channel) == (strongest.station, str(strongest.channel))


def test_a_free_channel_shows_its_station_too_weak(solution):
    channel = solution.protection.channel.iloc[0]
    pixel = np.setdiff1d(solution.pixels.pixel, solution.protection.pixel[solution.protection.channel == channel])[0]
    path = profile_of(solution, pixel, channel)
    assert path.protected_dbm is None and path.signal_dbm < path.threshold_dbm


def test_what_has_no_profile_is_explained(solution):
    with pytest.raises(tvws.InputError, match="No station on channel 48"):
        tvws.profile_at(solution, 50, 10, 48)
    with pytest.raises(tvws.InputError, match="channel is 'x'; the plan has"):
        tvws.profile_at(solution, 50, 10, "x")
    with pytest.raises(tvws.InputError, match="needs an elevation grid"):
        profile_of(tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 10}), "aci"), 0)
