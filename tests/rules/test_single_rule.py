"""One device at the permitted power, simulated from the model's definitions."""

import numpy as np
import pytest
from scipy.stats import norm

import tvws
from tests.plain import pattern, region, square
from tests.solver.test_country import strip
from tvws.answers.pipeline.problems import pose
from tvws.core.runtime import memo
from tvws.interference.cci import Cochannel
from tvws.rules import single

TRIALS = 400_000


def links(solution, pixel, channel, power_dbm):
    """For each pair that one device on the square reaches: signal, q1, the device's median power and its spread."""
    pairs, pixels = solution.protection, solution.pixels[["x_km", "y_km"]].to_numpy()

    def offsets(to, start):
        return ((to - start + 58) % 116 - 58).T

    far, near = pairs[pairs.channel == channel], pairs[pairs.pixel == pixel]
    tower = 29 + 58 * np.array([(channel - 1) % 2, (channel - 1) % 4 // 2])
    to_device, to_tower = offsets(pixels[pixel], pixels[far.pixel]), offsets(tower, pixels[far.pixel])
    gain_db = 10 * np.log10(pattern(np.degrees(np.arctan2(*to_device) - np.arctan2(*to_tower))))
    cci_dbm = power_dbm + 9.15 + gain_db - tvws.p1546_loss_db(600, np.hypot(*to_device), 10, 10, 1.5, 10, 50)
    distance_m = np.hypot(solution.scenario.rules.reference_distance_m, 8.5)
    aci_dbm = power_dbm + 9.15 - 45 - 17.4 - 20 * np.log10(4 * np.pi * distance_m * 600e6 / 299_792_458)
    return np.vstack(
        [
            np.column_stack([far.signal_dbm, far.q1, cci_dbm, np.full(len(far), 6)]),
            np.column_stack([near.signal_dbm, near.q1, np.full(len(near), aci_dbm), np.zeros(len(near))]),
        ]
    )


@pytest.mark.parametrize("changes", [{}, {"protection.max_drop": 0.005, "rules.reference_distance_m": 200}])
def test_one_device_at_the_permitted_power_leaves_the_limiting_pair_its_required_q2(changes):
    strong = {"layout.pixel_km": 3, "devices.power_dbm": 60}  # No permitted power is above the class's own.
    solution, random = tvws.solve(square(strong | changes), "single"), np.random.default_rng(1)
    tv, device = random.standard_normal((2, TRIALS))
    quantiles, kinds = norm.ppf((np.arange(4000) + 0.5) / 4000), set()
    permitted = solution.permitted
    lowest = permitted.groupby("pixel").power_dbm.transform("max") > permitted.power_dbm
    for rows in (permitted[lowest], permitted[~lowest & (permitted.power_dbm < 60)]):
        for row in rows.sample(min(8, len(rows)), random_state=1).itertuples():
            signal, q1, median, sigma = links(solution, row.pixel, row.channel, row.power_dbm).T
            required = np.maximum(0.94, q1 - changes.get("protection.max_drop", 1))
            level = 10 * np.log10(10**-9.05 + 10 ** ((median[:, None] + sigma[:, None] * quantiles) / 10))
            spare = norm.cdf((signal[:, None] - 17.4 - level) / 4.65).mean(axis=1) - required
            assert spare.min() == pytest.approx(0, abs=1e-4)
            n = spare.argmin()
            interference = 10 ** ((median[n] + sigma[n] * device) / 10)
            q2 = np.mean(10 ** ((signal[n] + 4.65 * tv - 17.4) / 10) >= 10**-9.05 + interference)
            assert q2 == pytest.approx(required[n], abs=4 * np.sqrt(required[n] * (1 - required[n]) / TRIALS))
            kinds.add(sigma[n])
    assert kinds == ({0, 6} if changes else {0})  # At 22 m the device's own neighbours always limit it.


def test_a_class_uses_a_pair_when_its_power_is_within_the_permitted_one_less_the_margin():
    plain = tvws.solve(region({"devices.power_dbm": 60}), "single")
    assert (plain.status, plain.upper_bound) == ("rule", None)
    assert plain.permitted.merge(plain.protection, on=["pixel", "channel"]).empty
    solution = tvws.solve(region({"devices.power_dbm": 20, "rules.multiple_device_margin_db": 7}), "single")
    wanted = plain.permitted[plain.permitted.pixel.isin(plain.pixels.pixel[plain.pixels.demand > 0])]
    opened = wanted[wanted.power_dbm >= 27]
    assert 0 < len(opened) < len(wanted[wanted.power_dbm >= 20])
    assert set(zip(solution.allocation.pixel, solution.allocation.channel, strict=True)) == set(
        zip(opened.pixel, opened.channel, strict=True)
    )


def test_each_class_is_treated_as_if_it_were_alone():
    classes = [{"name": "low", "power_dbm": 25}, {"name": "high", "height_m": 20}, {"name": "twin", "power_dbm": 10}]
    together = tvws.solve(region({"devices": classes}), "single").by_class.admitted.tolist()
    assert together == pytest.approx([tvws.solve(region({"devices": [each]}), "single").admitted for each in classes])


def test_whole_pixels_never_permit_more_than_centres():
    centre, whole = (
        tvws.solve(region({"protection.scope": scope}), "single").permitted for scope in ("centre", "pixel")
    )
    both = whole.merge(centre, on=["pixel", "channel"])
    assert len(both) == len(whole) < len(centre)
    assert (both.power_dbm_x <= both.power_dbm_y + 0.01).all() and (both.power_dbm_x < both.power_dbm_y - 3).any()


@pytest.mark.parametrize("scope", ["centre", "pixel"])
@pytest.mark.parametrize("make", [square, region, strip])
def test_passing_over_far_tiles_changes_no_permitted_power(make, scope, monkeypatch):
    """Against every link worked out, with no ceiling before the margin is taken off."""
    problem = pose(make({"protection.scope": scope} | ({} if make is strip else {"layout.pixel_km": 2})))
    found, tables = [single.permitted_dbm(problem, 5000, margin_db) for margin_db in (0, 20, 33)], Cochannel.tables
    monkeypatch.setattr(memo, "geometry", memo.Memo(0))
    monkeypatch.setattr(
        Cochannel, "tables", lambda *given: (own := tables(*given))._replace(strongest=own.strongest + 1)
    )
    limits = single._limits_dbm(problem, 5000, 1000.0)
    for margin_db, powers in zip((0, 20, 33), found, strict=True):
        np.testing.assert_allclose(powers, np.minimum(limits - margin_db, single.NO_LIMIT_DBM), rtol=0, atol=1e-9)
