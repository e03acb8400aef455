"""A region as wide as a continent, against coefficients written out from pyproj's geodesics."""

import math

import numpy as np
import pyproj
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

import tvws
from tests.plain import pattern
from tvws.answers.pipeline.problems import pose
from tvws.core.errors import InputError
from tvws.interference.cci import Cochannel
from tvws.readers.files import InputFile
from tvws.solver import linear

GEOD = pyproj.Geod(ellps="WGS84")
STATIONS = {"West": (48.3, -123.0), "Middle": (48.4, -96.0), "East": (48.2, -68.5)}
FADING = math.exp((6 * math.log(10) / 10) ** 2 / 2)


def strip(changes=None):
    """The north of the United States, with people around three stations and nobody between them."""
    generator = np.random.default_rng(0)
    stations = "name,latitude,longitude,channel,erp_kw,height_m\n" + "".join(
        f"{name},{latitude},{longitude},21,100,300\n" for name, (latitude, longitude) in STATIONS.items()
    )
    towns = np.vstack([place + generator.uniform(-1, 1, (60, 2)) * [1.1, 2.5] for place in STATIONS.values()])
    people = "latitude,longitude,population\n" + "".join(f"{a:.4f},{b:.4f},200000\n" for a, b in towns)
    layout = {"kind": "region", "stations": "s.csv", "population": "p.csv", "pixel_km": 25}
    layout |= {"bounds": [-126, 24.5, -65.5, 49.6], "channel_plan": "europe", "channels": [21]}
    files = {name: InputFile(name, text.encode()) for name, text in (("s.csv", stations), ("p.csv", people))}
    scenario = tvws.Scenario.from_dict({"layout": layout}, files)
    return scenario.replace({"devices.per_person": 1, "devices.power_dbm": 36} | (changes or {}))


def coupling_mw(scenario, receivers, aims_deg, sources):
    """[receiver, source], from one device. Places are longitudes and latitudes."""
    ends = np.broadcast_arrays(*(part[:, None] for part in receivers), *sources)
    azimuth, _, metres = GEOD.inv(*ends)
    loss_db = tvws.p1546_loss_db(474, np.clip(metres / 1000, 1e-3, 1000), 10, 10, 1.5)
    power_dbm = scenario.devices[0].power_dbm + scenario.receiver.gain_dbi
    return FADING * 10 ** ((power_dbm - loss_db) / 10) * pattern(azimuth - aims_deg[:, None])


def places(table):
    return table.longitude.to_numpy(), table.latitude.to_numpy()


def aims_deg(receivers):
    latitude, longitude = np.array(list(STATIONS.values())).T
    azimuth, _, metres = GEOD.inv(*np.broadcast_arrays(*(part[:, None] for part in receivers), longitude, latitude))
    return azimuth[np.arange(len(azimuth)), metres.argmin(axis=1)]


@pytest.fixture(scope="module")
def solved():
    """The solution, the pixels that may have devices, and each row's coefficients over its budget."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear, "suits_simplex", lambda _: False)
        patch.setattr("tvws.solver.programme._DIRECT_PRODUCTS", 0)
        solution = tvws.solve(scenario := strip(), "cci", cache=False)
    pixels, receiver = solution.pixels, scenario.receiver
    free = pixels[(pixels.demand > 0) & (pixels.free_channels > 0)]
    covered = places(pixels.loc[solution.protection.pixel])
    tolerated_dbm = solution.protection.signal_dbm.to_numpy() - receiver.required_snr_db - norm.ppf(0.94) * 4.65
    budget_mw = 10 ** (tolerated_dbm / 10) - 10 ** (receiver.noise_dbm / 10)
    return solution, free, coupling_mw(scenario, covered, aims_deg(covered), places(free)) / budget_mw[:, None]


def test_every_row_holds_and_the_bound_holds_for_the_whole(solved):
    solution, free, matrix = solved
    most = np.minimum(free.demand, 150 * free.area_km2).to_numpy()
    optimum = -linprog(-most, matrix * most, np.ones(len(matrix)), bounds=(0, 1)).fun
    assert 0.99 < (matrix @ free.admitted).max() < 1.001
    assert 0.1 < solution.admission_ratio < 0.9 and solution.gap <= 5e-3
    assert solution.objective * 0.999 <= optimum <= solution.upper_bound * 1.001


def test_each_receiver_gets_the_geodesic_interference(solved):
    solution, free, matrix = solved
    assert tvws.budget_shares(solution).cci_share.to_numpy() == pytest.approx(matrix @ free.admitted, 1e-3, 2e-5)


def test_monte_carlo_and_the_exact_method_agree_on_the_globe(solved):
    exact, sampled = (tvws.validate(solved[0], method, cache=False).protection for method in ("exact", "montecarlo"))
    assert (exact.q1 - exact.q2).max() > 0.005
    assert np.abs(exact.q2 - sampled.q2).max() < 0.01


def test_whole_pixels_bound_every_pair_of_points():
    problem, generator = pose(scenario := strip({"protection.scope": "pixel"})), np.random.default_rng(1)
    layout, cci = problem.layout, Cochannel(problem.radio.cci, problem.layout)
    channel, near = layout.pairs.channel[0], layout.available[layout.pairs.channel[0]] & (layout.people > 0)

    def somewhere_in(pixels):
        centres_km = np.array(layout.grid.centres_km(layout.cells[pixels]))
        return layout.area.unproject(*centres_km + generator.choice([-12.4, 0, 12.4], centres_km.shape))[::-1]

    ratios = []
    for pixel in generator.choice(np.flatnonzero(near), 12):
        counts = np.zeros((1, *layout.available.shape))
        counts[0, channel, pixel] = 1
        receivers = somewhere_in(layout.pairs.pixel)
        true_mw = coupling_mw(scenario, receivers, aims_deg(receivers), somewhere_in([pixel]))[:, 0]
        ratios.append(true_mw / cci.total(counts, layout.pairs))
    assert np.max(ratios) <= 1.001 and np.mean(np.array(ratios) < 0.5) > 0.1


def test_a_region_past_the_limit_is_refused():
    with pytest.raises(InputError, match="the limit is 4,000 km"):
        tvws.solve(strip({"layout.bounds": [-170, 10, -60, 70]}))
