import numpy as np

from tvws.propagation import p1812_bound as bound
from tvws.propagation.p1812 import band, p1812_loss_db
from tvws.propagation.p1812_path import Radio


def beyond_free_space_db(count, seed):
    """The loss and its bound from the two horizons, on random paths from calm seas to high mountains."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        d, step_km = np.exp(rng.uniform(np.log(0.25), np.log(900))), rng.choice([0.2, 0.5, 3])
        x = np.linspace(0, d, max(int(np.ceil(d / step_km)), 4) + 1)
        land_km, inland_km = np.sort(rng.choice([0, 3, 20, 1000], 2))[::-1].astype(float)
        zone = np.where(x <= inland_km + step_km, 4, np.where(x <= land_km + step_km, 3, 1))
        h = np.cumsum(rng.normal(size=len(x))) + rng.normal(size=len(x)) * rng.choice([0, 3])
        h = (h - h.min()) / np.ptp(h) * rng.choice([0, 30, 300, 3000]) * (zone != 1)
        clutter_m, latitude, mhz = rng.choice([0, 10, 30]), rng.uniform(0, 80), np.exp(rng.uniform(3.5, 7))
        tx_m, rx_m = np.exp(rng.uniform(0, [7, 4]))
        air = {"delta_n": rng.uniform(0, 100), "n0": rng.uniform(200, 500)}
        air |= {"polarisation": rng.choice(["horizontal", "vertical"]), "time_percent": rng.choice([1, 10, 49, 50, 50])}
        radio, tx, rx = Radio.of(**air), h[0] + tx_m, h[-1] + rx_m
        g, inner = h + clutter_m * (zone != 1), x[1:-1]
        bulged = g[1:-1] + 500 * inner * (d - inner) / radio.radius_km
        horizons = 1 + np.argmax([(bulged - tx) / inner, (bulged - rx) / (d - inner)], axis=1)
        wave = band(mhz, radio.vertical)
        least = bound.least_by_distance(int(d) + 1, step_km, land_km, inland_km, latitude, radio)[-1]
        obstacles = (bound.Obstacle(x[i], h[i], g[i]) for i in horizons)
        least_db = bound.least_loss_db(
            tuple(least + bound.by_frequency(wave, radio)), d, tx, rx, *obstacles, wave, radio
        )
        loss_db = p1812_loss_db(mhz, x, h, tx_m, rx_m, clutter_m, zone, latitude, **air)
        yield np.array([loss_db, least_db]) - 32.4 - 20 * np.log10(mhz * d)


def test_the_bound_is_never_above_the_loss_and_far_better_than_free_space():
    loss_db, least_db = np.transpose(list(beyond_free_space_db(3000, seed=1)))
    assert np.all(least_db <= loss_db)
    assert least_db.mean() > loss_db.mean() / 2
