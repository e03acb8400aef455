import numpy as np
import pandas as pd
import pytest

from tvws.core.errors import InputError
from tvws.propagation import p1812, p1812_path
from tvws.propagation.p1812 import p1812_loss_db
from tvws.propagation.p2108 import clutter_loss_db

X = np.linspace(0, 40, 81)
LEVEL = {"frequency_mhz": 600, "distance_km": X, "height_m": np.zeros(81), "tx_height_m": 200}


@pytest.fixture(scope="module")
def cases(root):
    profiles = pd.read_csv(root / "tests/reference/p1812_profiles.csv.gz").groupby("profile")
    rows = list(pd.read_csv(root / "tests/reference/p1812_loss.csv").itertuples())
    assert len(rows) == 63
    return [(row, profiles.get_group(row.profile)) for row in rows]


def test_the_itu_cases(cases):
    names = "frequency_mhz time_percent tx_height_m rx_height_m polarisation latitude delta_n n0"
    for case, profile in cases:
        given = {name: getattr(case, name) for name in names.split()}
        loss = p1812_loss_db(**profile.drop(columns="profile"), **given)
        assert loss == pytest.approx(case.loss_db, abs=0.001), case


def test_the_terms_of_the_itu_cases(cases):
    """Ducting and scatter seldom decide the total, so they are checked on their own."""
    for case, profile in cases:
        x, h, clutter = (np.array(profile[name], float) for name in ("distance_km", "height_m", "clutter_m"))
        radio = p1812_path.Radio.of(case.delta_n, case.n0, case.polarisation, case.time_percent)
        ground = p1812_path.surface(x, h, np.array(profile.zone, np.uint8), case.latitude)
        path = p1812_path.analyse(x, h, h + clutter, ground, h[0] + case.tx_height_m, h[-1] + case.rx_height_m, radio)
        wave = p1812.band(case.frequency_mhz, radio.vertical)
        found = {
            "beta0": path.beta0,
            "sea_share": path.sea_share,
            "theta_mrad": path.theta_mrad,
            "ducting_db": p1812.ducting_db(path, wave, radio),
            "scatter_db": p1812.scatter_db(x[-1], path.theta_mrad, wave, radio),
        }
        assert found == pytest.approx({name: getattr(case, name) for name in found}, abs=0.001), case


def test_a_clear_path_has_the_loss_of_free_space():
    loss = p1812_loss_db([100, 600], X / 8, np.zeros(81), 1000, 1000)
    assert loss == pytest.approx(32.4 + 20 * np.log10([500, 3000]), abs=0.001)


def test_a_path_under_250_m_has_the_loss_at_250_m():
    assert p1812_loss_db(600, X / 4000, 0, 30) == pytest.approx(p1812_loss_db(600, X / 160, 0, 30))


def test_one_figure_of_clutter_stands_on_land_only():
    zone = np.where(X < 20, 3, 1)
    by_point = p1812_loss_db(**LEVEL, zone=zone, clutter_m=25 * (X < 20))
    assert p1812_loss_db(**LEVEL, zone=zone, clutter_m=25) == by_point
    assert p1812_loss_db(**LEVEL, zone=zone, clutter_m=np.full(81, 25)) > by_point + 5


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("frequency_mhz", 29),
        ("frequency_mhz", "UHF"),
        ("distance_km", X[::-1]),
        ("distance_km", X + 1),
        ("distance_km", X[:4]),
        ("distance_km", 40),
        ("height_m", np.zeros(80)),
        ("height_m", np.where(X == 5, np.nan, 0)),
        ("height_m", np.where(X == 5, -32767, 0)),
        ("tx_height_m", 0),
        ("rx_height_m", [10, 20]),
        ("clutter_m", -1),
        ("zone", 2),
        ("latitude", 85),
        ("time_percent", 90),
        ("polarisation", "circular"),
        ("delta_n", 157),
        ("n0", None),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(InputError, match=f"^{name} must"):
        p1812_loss_db(**LEVEL | {name: value})


def test_the_loss_down_into_clutter():
    # Δ = 8.5 m and atan(Δ/27) = 17.475°, so ν = 3.2286 at 600 MHz and J = 23.04 dB.
    assert clutter_loss_db(600, 1.5, 10) == pytest.approx(17.01, abs=0.01)
    assert clutter_loss_db(600, 10, 10) == clutter_loss_db(600, 30, 10) == 0
