"""A co-channel loss passes from P.1411 to the long-range model without a step, whatever the ACI radius."""

import numpy as np
import pytest

import tvws
from tests.plain import region
from tests.tv_coverage.test_over_terrain import level, over
from tvws.answers.pipeline.checking import viewers
from tvws.households.links import BEARING, DISTANCE, UNIT, medians_dbm
from tvws.propagation.p1411 import over_rooftop_db


@pytest.mark.parametrize("changes", [{}, {"calibration.cci_offset_db": 6, "devices.indoor": True}])
@pytest.mark.parametrize("make", [region, lambda: over(level())], ids=["flat", "terrain"])
def test_the_field_meets_the_links_and_the_level_falls_steadily(make, changes):
    linked = viewers(make().replace(changes | {"layout.pixel_km": 2.5}), 20, 1)
    links, field, distances, levels = linked.class_links[0], linked.aci.cochannel_paths[0], [], []
    channel = list(linked.layout.channels.labels).index(21)
    for home in range(20):
        own, out = slice(*links.starts[home : home + 2]), np.empty(1200, np.float32)
        for link in np.flatnonzero(links.table[DISTANCE, own] < 600):
            medians_dbm(links, home, channel, UNIT * links.table[BEARING, own][link], out)
            distances.append(1000 * 10 ** (UNIT * links.table[DISTANCE, own][link] / 20))
            levels.append(out[link])
    near_m = np.geomspace(100, 500, 100)
    metres = np.append(near_m, np.sort(distances))
    level_dbm = np.append(39.15 - field.loss_db(474, near_m), np.array(levels)[np.argsort(distances)])
    assert 499 < min(distances) < 520 and max(distances) > 1800
    assert np.all(np.abs(np.diff(level_dbm)) < 50 * np.abs(np.diff(np.log10(metres))) + 0.3)
    if not changes:
        assert field.loss_db(474, near_m[near_m < 250]) == pytest.approx(
            over_rooftop_db(474, near_m[near_m < 250], 10, 1.5, 9, 20)
        )
        assert np.all(np.diff(level_dbm[::10]) < 0.05)


def test_the_aci_radius_changes_no_co_channel_harm():
    solution = tvws.solve(region({"receiver.protection_ratio_db": -120, "devices.per_person": 0.01}, True), "aci")
    usual, wide = (
        tvws.check_homes(tvws.judge_under(solution, solution.scenario.replace({"propagation.aci_radius_m": m})), 200)
        for m in (500, 3000)
    )
    assert wide.viewing_lost_share == pytest.approx(usual.viewing_lost_share, rel=1e-4) and usual.lost_share > 1e-3


def test_a_device_that_is_higher_than_its_model_allows_gets_a_note():
    def noted(changes):
        return any("higher than" in note for note in region(changes).notes)

    assert noted({"devices.height_m": 12}) and noted({"devices.height_m": 4, "receiver.antenna": "settop"})
    assert not noted({}) and not noted({"receiver.antenna": "settop"})
