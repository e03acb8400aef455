"""A device's leak into the TV's own channel adds to what the receiver fails to reject."""

import math

import numpy as np
import pytest

import tvws
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.pipeline.radios import aci_links
from tvws.core.notes.study import NothingLeaks
from tvws.interference import aci

SQUARE = tvws.Scenario().replace({"layout.pixel_km": 10, "layout.channels_per_tower": 2})


def region(root, changes):
    return tvws.Scenario.load(root / "examples/region.toml").replace({"layout.pixel_km": 25} | changes)


@pytest.mark.parametrize(
    ("emission_class", "expected_db"), [(1, [-37.6, -42.6, -47.6, -47.6]), (5, [-6.6, -16.6, -27.6, -27.6])]
)
def test_the_leak_alone_gives_the_ratios_worked_out_by_hand(emission_class, expected_db):
    scenario = SQUARE.replace({"receiver.protection_ratio_db": -120, "devices.emission_class": emission_class})
    ratios_db = aci.ratios_db(aci_links(scenario), bare_layout(scenario).channels, 0)
    assert ratios_db[0, 1:5] == pytest.approx(expected_db, abs=0.05)
    assert ratios_db[4, 3::-1] == pytest.approx(expected_db, abs=0.05)
    assert ratios_db[0, 0] == 17.4


def test_a_narrower_channel_holds_less_of_the_leak(root):
    channels = bare_layout(region(root, {})).channels
    narrow = type(channels)(**vars(channels) | {"width_mhz": np.full(len(channels.labels), 6.0)})
    assert aci.Leakage(74, 0.1).whole_channel_db(narrow) == pytest.approx(74 - 17.78, abs=0.005)


@pytest.mark.parametrize(
    ("scope", "constraint"),
    [("centre", "combined"), ("centre", "exact"), ("centre", "single"), ("pixel", "aci"), ("homes", "combined")],
)
def test_a_leak_equals_a_worse_receiver_in_every_scope(root, scope, constraint):
    base = region(root, {"protection.scope": scope, "sampling.homes": 2, "sampling.links": 40})
    base = base.replace({"devices.power_dbm": 10 if constraint == "single" else 30, "devices.per_person": 5})
    together_db = 10 * math.log10(10**-4.5 + 10 ** ((17.4 - 40) / 10))
    clean, leaking, worse = (
        tvws.solve(base.replace(changes), constraint).admitted
        for changes in ({}, {"devices.aclr_db": 40}, {"receiver.protection_ratio_db": together_db})
    )
    assert leaking == pytest.approx(worse, rel=5e-3)
    assert leaking < 0.98 * clean


def test_each_class_has_its_own_leak_under_the_one_device_rule():
    classes = [{"name": "clean", "power_dbm": 10}, {"name": "dirty", "power_dbm": 10, "emission_class": 5}]
    together = tvws.solve(SQUARE.replace({"devices": classes}), "single").by_class.admitted.tolist()
    alone = [tvws.solve(SQUARE.replace({"devices": [each]}), "single").admitted for each in classes]
    assert together == pytest.approx(alone)
    assert together[1] < together[0]


def test_a_leak_that_differs_by_offset_breaks_the_symmetry_between_channels():
    assert not SQUARE.replace({"devices.emission_class": 1}).flat_ratios
    assert not SQUARE.replace({"devices.aclr_db": {"1": 45, "2": 55}}).flat_ratios
    assert SQUARE.replace({"devices.emission_class": 2}).flat_ratios


def test_a_region_is_told_when_its_devices_are_cleaner_than_any_class(root):
    def told(scenario):
        return any(isinstance(note, NothingLeaks) for note in tvws.solve(scenario, "fcc").remarks)

    assert told(region(root, {}))
    assert not told(region(root, {"devices.emission_class": 1}))
    assert not told(region(root, {"receiver.protection_ratio_db": -30}))
    assert not told(SQUARE)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"devices.emission_class": 6}, "from 1 to 5"),
        ({"devices.emission_class": 1, "devices.aclr_db": 50}, "keep only one"),
        ({"devices.aclr_db": -45}, "devices.aclr_db"),
        ({"devices.aclr_db": "clean"}, "devices.aclr_db"),
        ({"devices.aclr_db": {"next": 45}}, "not a channel offset"),
    ],
)
def test_a_leak_that_cannot_be_is_refused(changes, words):
    with pytest.raises(tvws.InputError, match=words):
        SQUARE.replace(changes)
