"""Which countries a study reaches into without having a station there. The expected ones are read off an atlas."""

import numpy as np
import pytest

import tvws
from tvws.core.atlas import countries_without_stations
from tvws.core.geography import Area
from tvws.readers.files import InputFile

LITHUANIA = 20.9, 53.9, 26.9, 56.5
VILNIUS, RIGA, DENVER, SAN_DIEGO, TIJUANA = (
    (54.69, 25.21),
    (56.92, 24.14),
    (39.73, -105.24),
    (32.84, -117.25),
    (32.4, -116.9),
)


@pytest.mark.parametrize(
    ("bounds", "guard_km", "sites", "expected"),
    [
        (LITHUANIA, 30, [VILNIUS], ("Belarus", "Latvia", "Poland", "Russia")),
        (LITHUANIA, 30, [VILNIUS, RIGA], ("Belarus", "Poland", "Russia")),
        ((23.5, 55.2, 24.5, 56.0), 0, [VILNIUS], ()),
        ((23.5, 55.2, 24.5, 56.0), 50, [VILNIUS], ("Latvia",)),
        ((24.5, 56.8, 25.0, 57.0), 0, [VILNIUS], ("Latvia",)),
        ((24.5, 56.8, 25.0, 57.0), 0, [], ("Latvia",)),
        ((-109.05, 37, -102.05, 41), 30, [DENVER], ()),
        ((-117.3, 32.6, -116.5, 33.2), 30, [SAN_DIEGO], ("Mexico",)),
        ((-117.3, 32.6, -116.5, 33.2), 30, [SAN_DIEGO, TIJUANA], ()),
        # Kent: the Strait of Dover is 33 km wide, and no border is drawn in it.
        ((0.5, 51.05, 1.4, 51.4), 10, [(51.11, 1.25)], ()),
        ((0.5, 51.05, 1.4, 51.4), 50, [(51.11, 1.25)], ("France",)),
        ((177.0, -19.0, -179.0, -16.0), 30, [(-18.1, 178.45)], ()),
        ((-31.0, 20.0, -30.0, 21.0), 30, [], ()),
    ],
)
def test_the_countries_without_a_station(bounds, guard_km, sites, expected):
    assert countries_without_stations(Area.from_bounds(bounds), guard_km, *np.reshape(sites, (-1, 2)).T) == expected


def test_masts_in_border_towns_do_not_pass_for_the_neighbours_stations():
    inland = [(35.0, longitude) for longitude in range(-110, -85)]
    calais_maine, laredo = (45.029, -67.323), (27.52, -99.522)
    sites = np.transpose([*inland, calais_maine, laredo])
    assert countries_without_stations(Area.from_bounds((-104, 27.5, -67, 48)), 30, *sites) == ("Canada", "Mexico")


def test_an_answer_names_them_and_counts_the_channels_that_look_free():
    stations = InputFile("s.csv", b"name,latitude,longitude,channel,erp_kw,height_m\nA,55.9,23.3,22,10,150\n")
    layout = {"kind": "region", "stations": "s.csv", "bounds": [23, 55.8, 24, 56.2], "pixel_km": 20}
    layout |= {"channel_plan": "europe", "channels": [21, 22, 23]}
    notes = tvws.solve(tvws.Scenario.from_dict({"layout": layout}, {"s.csv": stations})).notes
    assert any("into Latvia, and" in note and "Of the 3 usable channels, 2 have no station" in note for note in notes)
