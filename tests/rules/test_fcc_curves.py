import numpy as np
import pandas as pd
import pytest

from tvws import InputError
from tvws.propagation.fcc import band_of, fcc_contour_km

# From the tests of FCC/contours-api-node and kate-harrison/west: channel, analogue, kW, HAAT, dB(µV/m), km.
PUBLISHED = [
    (5, True, 1, 150, 28, 86.29),
    (2, False, 400, 30, 3, 284.66),
    *((12, False, 400, 30, *point) for point in ((100, 5.312), (90, 9.489), (60, 40.742), (20, 162.928))),
    *((25, False, 100, 300, *point) for point in ((103, 7.952), (100, 9.605), (50, 66.657), (20, 125.821))),
]


@pytest.mark.parametrize(("channel", "analogue", "erp_kw", "haat_m", "dbu", "km"), PUBLISHED)
def test_published_contours(channel, analogue, erp_kw, haat_m, dbu, km):
    assert fcc_contour_km(channel, erp_kw, haat_m, analogue, dbu) == pytest.approx(km, rel=0.002)


def test_every_point_of_the_median_tables(shared):
    table = pd.read_csv(shared / "reference/fcc_curves.csv").query("curve == 'F(50,50)' and distance_km < 320")
    channel = table.band.map({"low_vhf": 6, "high_vhf": 7, "uhf": 14})
    found = fcc_contour_km(channel, 1, table.haat_m, True, table.dbu_1kw)
    np.testing.assert_allclose(found, table.distance_km, rtol=0.002)


@pytest.mark.parametrize(
    ("channel", "digital", "analogue"),
    [(2, 28, 47), (6, 28, 47), (7, 36, 56), (13, 36, 56), (14, 41, 64), (69, 41, 64)],
)
def test_the_protected_level_is_the_default(channel, digital, analogue):
    assert fcc_contour_km(channel, 10, 200) == fcc_contour_km(channel, 10, 200, dbu=digital)
    assert fcc_contour_km(channel, 10, 200, True) == fcc_contour_km(channel, 10, 200, True, analogue)


def test_free_space_holds_close_in():
    assert fcc_contour_km(25, 1, 300, dbu=[106.92, 126.92]) == pytest.approx([1, 0.1])
    assert fcc_contour_km(25, 1, 30, dbu=100) == 1.5


def test_heights_are_held():
    assert fcc_contour_km(25, 1, [-200, 5000]).tolist() == fcc_contour_km(25, 1, [30, 1600]).tolist()


def test_other_plans_take_their_band_from_the_frequency():
    assert band_of(np.array([85, 174, 226.5, 470, 858])).tolist() == [0, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"channel": 1}, "channel must be from 2 to 69"),
        ({"channel": 20.5}, "whole number"),
        ({"erp_kw": 0}, "erp_kw must be from"),
        ({"haat_m": float("nan")}, "haat_m must be from"),
        ({"dbu": "strong"}, "dbu must be from"),
        ({"analogue": "no"}, "True or False"),
        ({"erp_kw": [1, 2], "haat_m": [1, 2, 3]}, "broadcast"),
        ({"dbu": -40}, "beyond 322 km"),
    ],
)
def test_bad_arguments_are_named(given, words):
    with pytest.raises(InputError, match=words):
        fcc_contour_km(**{"channel": 25, "erp_kw": 100, "haat_m": 300} | given)
