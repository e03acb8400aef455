"""The check at homes, against a simulation that shares none of its sampling or its formulas."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.stats import norm

import tvws
from tests.plain import PEOPLE, pattern, region
from tests.tv_coverage.test_over_terrain import SPHERE, hills, over
from tvws.answers.pipeline.solution import arrays
from tvws.cli import main
from tvws.propagation.p1411 import over_rooftop_db
from tvws.readers.files import InputFile

TOWNS = np.array([line.split(",") for line in PEOPLE.decode().split()[1:]], float)
NORTH, EAST = np.arange(49.405, 50.6, 0.01), np.arange(9.255, 11.25, 0.01)
GROUND = RegularGridInterpolator((NORTH, EAST), hills(NORTH[:, None], EAST))
TRIALS = 12_000


def peopled_hills(changes=None):
    return over(hills).replace({"layout.population": "p.csv"} | (changes or {}), {"p.csv": InputFile("p.csv", PEOPLE)})


def town_of(layout, x_km, y_km):
    """The nearest within 10 km, inside the bounds; else the number after the last."""
    towns = np.array(layout.area.project(*TOWNS.T[:2]))
    apart = np.hypot(x_km[..., None] - towns[0], y_km[..., None] - towns[1])
    inside = layout.area.contains(*layout.area.unproject(x_km, y_km))
    return np.where((apart.min(axis=-1) < 10) & inside, apart.argmin(axis=-1), len(TOWNS))


def devices_per_km2(solution, x_km, y_km):
    """[channel, place]"""
    layout, counts = arrays(solution)
    raster = town_of(layout, *np.meshgrid(*[np.arange(-30, 30, 0.2)] * 2)).ravel()
    people = np.append(TOWNS[:, 2] / np.bincount(raster)[:-1] / 0.04, 0)[town_of(layout, x_km, y_km)]
    pixel = layout.pixel_of_cell[layout.grid.cell_at(x_km, y_km)]
    return counts[0][:, pixel] * people / np.maximum(layout.people[pixel], 1e-9)


def loss_db(solution, home, x_km, y_km, mhz):
    """P.1411 up to 250 m, the long-range model from 1 km, and between them a mix in log distance."""
    metres = 1000 * np.hypot(x_km - home.x_km, y_km - home.y_km)
    far = np.clip(np.log(metres / 250) / np.log(4), 0, 1)
    return (1 - far) * over_rooftop_db(mhz, metres, 10, 1.5, 9, 20) + far * far_loss_db(solution, home, x_km, y_km, mhz)


def far_loss_db(solution, home, x_km, y_km, mhz):
    if not solution.scenario.terrain:
        return tvws.p1546_loss_db(mhz, np.hypot(x_km - home.x_km, y_km - home.y_km), 10, 10, 1.5)
    nu, losses = 0.342 * np.sqrt(mhz / 1000 * 8.5 * np.degrees(np.arctan(8.5 / 27))), []
    for north, east in zip(*arrays(solution)[0].area.unproject(x_km, y_km), strict=True):
        km = SPHERE.inv(home.longitude, home.latitude, east, north)[2] / 1000
        along = np.linspace(0, 1, max(int(np.ceil(km / 0.5)) + 1, 5))
        heights = GROUND(np.outer(1 - along, [home.latitude, home.longitude]) + np.outer(along, [north, east]))
        losses.append(tvws.p1812_loss_db(mhz, along * km, heights, 10, 10, latitude=50))
    return np.array(losses) + 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1) - 6.03


def simulated_q2(solution, home, generator):
    """Single devices are scattered over a polar grid around the home, and over the disc within 500 m of it."""
    layout = arrays(solution)[0]
    index, mhz = list(layout.channels.labels).index(home.channel), 8 * home.channel + 306
    station = layout.stations.query("name == @home.station").iloc[0]
    aim = np.degrees(np.arctan2(station.x_km - home.x_km, station.y_km - home.y_km))
    edges, turns = np.geomspace(0.5, 60, 81), 120
    km = np.sqrt(edges[:-1].repeat(turns) ** 2 + generator.random(80 * turns) * np.diff(edges**2).repeat(turns))
    bearing = (np.tile(np.arange(turns), 80) + generator.random(len(km))) * 360 / turns
    x_km, y_km = home.x_km + km * np.sin(np.radians(bearing)), home.y_km + km * np.cos(np.radians(bearing))
    expected = devices_per_km2(solution, x_km, y_km)[index] * np.pi * np.diff(edges**2).repeat(turns) / turns
    used = expected > 1e-3 * expected.mean()
    gain = 10 ** ((39.15 - loss_db(solution, home, x_km[used], y_km[used], mhz)) / 10) * pattern(bearing[used] - aim)
    power = np.full(TRIALS, 10**-9.05)

    def scatter(mean, medians):
        trial = np.repeat(np.arange(TRIALS), generator.poisson(mean, TRIALS))
        power[:] += np.bincount(trial, medians(len(trial)) * 10 ** generator.normal(0, 0.6, len(trial)), TRIALS)

    if used.any():
        scatter(expected[used].sum(), lambda n: generator.choice(gain, n, p=expected[used] / expected[used].sum()))
    around = devices_per_km2(solution, np.array([home.x_km]), np.array([home.y_km]))[:, 0]
    for own, density in zip(layout.channels.labels[around > 0], around[around > 0], strict=True):

        def nearby(count, own=own):
            slant_m = np.sqrt(generator.uniform(8.5**2, 500**2, count))
            level_db = 39.15 - (own != home.channel) * 62.4 - over_rooftop_db(8 * own + 306, slant_m, 10, 1.5, 9, 20)
            if own == home.channel:
                knots_km = np.geomspace(0.25, 0.5, 5)
                mixed_db = loss_db(solution, home, home.x_km + knots_km, home.y_km + 0 * knots_km, mhz)
                level_db = np.where(slant_m > 250, 39.15 - np.interp(slant_m / 1000, knots_km, mixed_db), level_db)
            return 10 ** (level_db / 10) * pattern(generator.uniform(0, 360, count))

        scatter(density * np.pi * 0.25, nearby)
    return np.mean(generator.normal(home.signal_dbm, 4.65, TRIALS) - 17.4 >= 10 * np.log10(power))


@pytest.mark.parametrize("make", [peopled_hills, lambda changes: region(changes, people=True)], ids=["hills", "flat"])
def test_q2_is_that_of_single_devices_scattered_around_the_home(make, monkeypatch):
    monkeypatch.setattr("tvws.answers.pipeline.checking._LINKS_OF_A_VIEWER", 10_000)  # Then a bias would show.
    solution = tvws.solve(make({"devices.per_person": 0.02}), "aci")
    table, generator = tvws.check_homes(solution, 60, cache=False).homes, np.random.default_rng(1)
    layout = arrays(solution)[0]
    shifts = [town_of(layout, table.x_km.values + e, table.y_km.values + n) for e in (-1, 1) for n in (-1, 1)]
    table = table[np.ptp(shifts, axis=0) == 0].assign(lost=lambda t: t.q1 - t.q2)  # Where the density is plain.
    chosen = table[table.lost.between(0.01, 0.8)].sort_values("lost")
    chosen = chosen.iloc[np.linspace(0, len(chosen) - 1, 4).astype(int)]
    simulated = chosen.q1 - [simulated_q2(solution, home, generator) for home in chosen.itertuples()]
    assert chosen.lost.max() > 0.3
    assert chosen.lost.to_numpy() == pytest.approx(simulated.to_numpy(), rel=0.15, abs=0.01)


def test_homes_lie_where_the_people_are_and_the_figures_are_their_sums():
    solution = tvws.solve(region({"devices.per_person": 2, "calibration.tv_offset_db": 40}, people=True), "cci")
    check = tvws.check_homes(solution, 600)
    table, each = check.homes, TOWNS[:, 2].sum() / 600
    homes = table.drop_duplicates("home")
    towns = np.bincount(town_of(arrays(solution)[0], homes.x_km.values, homes.y_km.values))[:4]
    assert len(homes) == 600 and towns / 600 == pytest.approx(TOWNS[:, 2] / TOWNS[:, 2].sum(), abs=0.03)
    assert table.q1.to_numpy() == pytest.approx(norm.cdf((table.signal_dbm + 90.5 - 17.4) / 4.65))
    assert check.viewers_lost == pytest.approx(each * (table.q1 - table.q2).sum(), rel=1e-6)
    assert check.stations.audience.sum() == pytest.approx(each * len(table), rel=0.05)


def test_the_interval_holds_a_larger_samples_figure_and_all_answers_meet_the_same_homes():
    scenario = region(people=True)
    solution = tvws.solve(scenario, "aci")
    truth, checks = tvws.check_homes(solution, 3000, 99), [tvws.check_homes(solution, 200, seed) for seed in range(6)]
    assert sum(each.viewers_lost_low < truth.viewers_lost < each.viewers_lost_high for each in checks) >= 5
    assert len({each.viewers_lost for each in checks}) == 6
    assert truth.ruined_share == truth.homes.query("q2 < 0.5").home.nunique() / 3000 > 0
    rule = tvws.check_homes(tvws.solve(scenario, "fcc"), 200, 0)
    pd.testing.assert_frame_equal(rule.homes.drop(columns="q2"), checks[0].homes.drop(columns="q2"))


def test_the_command_stores_the_check_and_only_it_clears_a_result_over_terrain(tmp_path, capsys):
    tvws.solve(peopled_hills(), "exact").save(tmp_path)
    assert main(["validate", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert "Not checked at homes" in said and "--homes" in said and "No violation" not in said
    assert main(["validate", str(tmp_path), "--homes", "200", "--seed", "3"]) == main(["validate", str(tmp_path)]) == 0
    loaded, figures = tvws.Solution.load(tmp_path), json.loads((tmp_path / "summary.json").read_text())["homes"]
    check = tvws.check_homes(loaded, 200, 3)
    assert loaded.status == "local" and loaded.homes.stations.lost_share.tolist() == pytest.approx(
        check.stations.lost_share.tolist()
    )
    assert (figures["count"], figures["viewers_lost"], figures["overrun_share"]) == (
        200,
        check.viewers_lost,
        check.overrun_share,
    )
    assert pd.read_csv(tmp_path / "homes.csv").q2.tolist() == pytest.approx(check.homes.q2.tolist())
    loaded.allocation.loc[0, "admitted"] += 1
    assert loaded.as_it_stands().homes is None


def test_a_stored_result_of_the_first_format_is_checked(root):
    check = tvws.check_homes(tvws.Solution.load(root / "tests/stored/format_1_terrain"), 50)
    assert check.viewers_lost > 0 and (check.homes.q2 <= check.homes.q1).all()


def test_what_cannot_be_checked_is_refused():
    with pytest.raises(tvws.InputError, match="needs a real region"):
        tvws.check_homes(tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 10})))
    with pytest.raises(tvws.InputError, match="homes is 0; it must be a whole number from 1 to"):
        tvws.check_homes(tvws.solve(region()), 0)
    with pytest.raises(tvws.InputError, match="needs a real region"):
        tvws.Scenario().replace({"protection.scope": "homes"})
