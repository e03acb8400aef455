import math

import pytest

from tvws import Scenario
from tvws.answers.editing.presets import receiver_changes
from tvws.core.broadcasting import PLANS, RECEIVERS, mismatch, receiver_for, receiver_with


def test_the_default_receiver_is_foreign_to_the_us_plan():
    given = Scenario().receiver
    assert mismatch("europe", given.noise_dbm, given.required_snr_db) is None
    note = str(mismatch("us", given.noise_dbm, given.required_snr_db))
    assert "figures of DVB-T" in note and "receiver.noise_dbm = -99, receiver.required_snr_db = 15" in note


def test_a_users_own_figures_or_plan_draw_no_warning():
    assert mismatch("us", -97, 16) is None and mismatch("own", -90.5, 17.4) is None


@pytest.mark.parametrize("plan", PLANS)
def test_the_preset_of_a_plan_ends_the_warning(plan):
    given = Scenario().replace(receiver_changes(Scenario(), receiver_for(plan))).receiver
    assert receiver_with(given.noise_dbm, given.required_snr_db) == receiver_for(plan)
    assert mismatch(plan, given.noise_dbm, given.required_snr_db) is None


def test_a_set_top_antenna_keeps_its_gain():
    indoors = Scenario().replace({"receiver.antenna": "settop"})
    assert indoors.replace(receiver_changes(indoors, "atsc")).receiver.gain_dbi == 2.15


def test_atsc_needs_the_field_of_the_fccs_uhf_contour():
    atsc = RECEIVERS["atsc"]
    field_dbu = atsc.noise_dbm + atsc.required_snr_db - atsc.gain_dbi + 20 * math.log10(615) + 77.2
    assert field_dbu == pytest.approx(41, abs=0.3)


def thermal_dbm(width_mhz):
    return 10 * math.log10(1.380649e-23 * 290 * width_mhz * 1e6) + 30


@pytest.mark.parametrize(
    ("name", "noise_dbm", "snr_db", "gain_dbd", "bits"),
    [
        ("dvb-t", -90.5, 17.4, 7, 6 * 2 / 3),
        ("dvb-t2", -90.5, 20.0, 7, 8 * 2 / 3),
        ("atsc", thermal_dbm(6) + 7, 15, 10 - 4, 6 * 2 / 3),  # 8-VSB is real, and carries as much as 64-QAM
        ("isdb-t", thermal_dbm(5.6) + 7, 20.1, 10 - 3, 6 * 3 / 4),
    ],
)
def test_each_preset_follows_from_its_stated_basis(name, noise_dbm, snr_db, gain_dbd, bits):
    """A working code needs a few dB more than Shannon's limit for its bits per symbol."""
    preset = RECEIVERS[name]
    assert preset.noise_dbm == pytest.approx(noise_dbm, abs=0.25)
    assert (preset.required_snr_db, preset.gain_dbi) == pytest.approx((snr_db, gain_dbd + 2.15))
    assert 3 < preset.required_snr_db - 10 * math.log10(2**bits - 1) < 7
