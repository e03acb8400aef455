"""The model written out the slow and obvious way, as the expected values of the fast one."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.optimize import linprog
from scipy.stats import norm

import tvws
from tvws.answers.pipeline.solution import arrays
from tvws.propagation.p1411 import over_rooftop_db
from tvws.readers.files import InputFile

STATIONS = b"""name,latitude,longitude,channel,erp_kw,height_m,effective_height_m
North,50.15,10.10,21,2,60,90
North,50.15,10.10,24,0.5,60,90
South,49.90,10.45,21,0.4,30,250
South,49.90,10.45,22,3,80,80
Hill,50.02,9.80,23,0.2,12,-20
"""
PEOPLE = b"latitude,longitude,population\n50.1,10.1,90000\n49.95,10.4,50000\n50.0,10.25,4000\n49.86,10.02,20000\n"


def region(changes=None, people=False):
    """An invented region of about 36 by 44 km."""
    layout = {"kind": "region", "stations": "s.csv", "bounds": [10.0, 49.8, 10.5, 50.2], "pixel_km": 5, "guard_km": 5}
    layout |= {"channel_plan": "europe", "channels": [21, 22, 23, 24, 25]} | ({"population": "p.csv"} if people else {})
    files = {"s.csv": InputFile("s.csv", STATIONS), "p.csv": InputFile("p.csv", PEOPLE)}
    return tvws.Scenario.from_dict({"layout": layout}, files).replace(changes or {})


def square(changes=None):
    return tvws.Scenario().replace({"layout.pixel_km": 10, "layout.channels_per_tower": 2} | (changes or {}))


def pattern(degrees):
    off_axis = np.abs((np.asarray(degrees) + 180) % 360 - 180)
    return 10 ** (-1.6 * np.clip((off_axis - 20) / 40, 0, 1))


@cache
def nearest_images(east, north, side):
    offsets = np.array(list({(east + i * side, north + j * side) for i in (-1, 0, 1) for j in (-1, 0, 1)}))
    distances = np.hypot(*offsets.T)
    return offsets[distances < distances.min() + 1e-6]


@cache
def tv_loss_db(*path):
    return tvws.p1546_loss_db(*path)


class Plain:
    """Eq. 23 as one dense matrix, for rooftop antennas at UHF and outdoor devices. Only positions come from tvws."""

    def __init__(self, solution):
        self.scenario = s = solution.scenario
        self.pixels, self.wraps = solution.pixels, s.layout.kind == "wraparound"
        self.xy, self.area = self.pixels[["x_km", "y_km"]].to_numpy().tolist(), self.pixels.area_km2[0]
        self.stations = list(arrays(solution)[0].stations.itertuples())
        self.channels = list(range(1, len(self.stations) + 1)) if self.wraps else list(s.layout.channels)
        self.pairs = {}
        for channel, pixel in itertools.product(self.channels, range(len(self.xy))):
            self._cover(channel, pixel)
        free = [slot for slot in itertools.product(self.channels, range(len(self.xy))) if slot not in self.pairs]
        self.columns = [(device, *slot) for device in s.devices for slot in free]
        self.demand = {(row.device, row.pixel): row.demand for row in solution.classes.itertuples()}

    def frequency(self, channel):
        return self.scenario.layout.frequency_mhz if self.wraps else 8 * channel + 306

    def images(self, source, receiver):
        """The offsets of the source's nearest images."""
        side = 2 * self.scenario.layout.tower_spacing_km if self.wraps else 0
        return nearest_images(round(source[0] - receiver[0], 9), round(source[1] - receiver[1], 9), side)

    def _cover(self, channel, pixel):
        s, here, best = self.scenario, self.xy[pixel], None
        offsets = [self.images((station.x_km, station.y_km), here)[0] for station in self.stations]
        closest = min(offsets, key=lambda offset: np.hypot(*offset))
        for station, offset in zip(self.stations, offsets, strict=True):
            if station.channel == channel:
                aim = math.degrees(math.atan2(*(closest if s.receiver.pointing == "closest" else offset)))
                heights = station.height_m, station.effective_height_m
                loss = tv_loss_db(self.frequency(channel), round(np.hypot(*offset), 9), *heights)
                turn = 10 * np.log10(pattern(math.degrees(math.atan2(*offset)) - aim))
                best = max(best or (-np.inf, 0), (station.eirp_dbw + 30 - loss + s.receiver.gain_dbi + turn, aim))
        spare = best and best[0] - s.receiver.required_snr_db - s.receiver.noise_dbm
        if best and norm.cdf(spare / s.propagation.tv_sigma_db) >= s.protection.coverage_probability:
            self.pairs[channel, pixel] = best

    def cci_medians(self, pair, device, pixels):
        """In mW, from one device in each pixel."""
        images = [self.images(self.xy[pixel], self.xy[pair[1]]) for pixel in pixels]
        distances = [math.hypot(*each[0]) for each in images]
        loss = tvws.p1546_loss_db(self.frequency(pair[0]), distances, 10, 10, device.height_m)
        turns = pattern(np.degrees(np.arctan2(*np.concatenate(images).T)) - self.pairs[pair][1])
        owner = np.repeat(np.arange(len(images)), list(map(len, images)))
        turn = np.bincount(owner, turns) / np.bincount(owner)
        return 10 ** ((device.power_dbm + self.scenario.receiver.gain_dbi - loss) / 10) * turn

    def aci_median(self, channel, device, own, slant_m):
        """In mW, in the antenna's main lobe."""
        receiver, ratios = self.scenario.receiver, self.scenario.receiver.protection_ratio_db
        ratio = ratios[str(own - channel)] if isinstance(ratios, dict) else ratios
        loss = over_rooftop_db(self.frequency(own), slant_m, 10, device.height_m, 9, 20)
        return 10 ** ((device.power_dbm + receiver.gain_dbi + ratio - receiver.required_snr_db - loss) / 10)

    def matrices(self):
        """Mean CCI and mean ACI, each over the budget."""
        s, fading = self.scenario, math.exp((6 * math.log(10) / 10) ** 2 / 2)
        cci, aci = np.zeros((2, len(self.pairs), len(self.columns)))
        mean_pattern, integrals = pattern(np.arange(0.005, 360, 0.01)).mean(), {}
        for row, (pair, (signal, _)) in enumerate(self.pairs.items()):
            for device in s.devices:
                same = [j for j, (user, own, _) in enumerate(self.columns) if user is device and own == pair[0]]
                if same:
                    cci[row, same] = fading * self.cci_medians(pair, device, [self.columns[j][2] for j in same])
            for j, (device, own, pixel) in enumerate(self.columns):
                if pixel == pair[1]:
                    if (key := (pair[0], device.name, own)) not in integrals:
                        r = np.geomspace(10 - device.height_m, 500, 20_000)
                        medians = self.aci_median(pair[0], device, own, r)
                        integrals[key] = np.trapezoid(medians * 2 * np.pi * r, r) * 1e-6
                    aci[row, j] = fading * mean_pattern * integrals[key] / self.area
            tolerated = signal - s.receiver.required_snr_db - norm.ppf(s.protection.protected_probability) * 4.65
            budget = (10 ** (tolerated / 10) - 10 ** (s.receiver.noise_dbm / 10)) / 10 ** (s.protection.margin_db / 10)
            cci[row], aci[row] = cci[row] / budget, aci[row] / budget
        return {"cci": cci, "aci": aci, "combined": cci + aci}

    def limits(self):
        """The demand rows, their right-hand sides, and the caps."""
        rows = np.array([[(d.name, p) == key for d, _, p in self.columns] for key in self.demand], float)
        caps = np.array([device.channel_density_per_km2 * self.area for device, _, _ in self.columns])
        return rows, np.array(list(self.demand.values())), caps

    def optimum(self, matrix, share_of_least=1.0):
        rows, demand, caps = self.limits()
        owned = np.array([[d is device for d, _, _ in self.columns] for device in self.scenario.devices], float)
        wanted = [sum(n for (name, _), n in self.demand.items() if name == d.name) for d in self.scenario.devices]
        least = share_of_least * np.array([device.least_share for device in self.scenario.devices]) * wanted
        weight = np.array([device.weight for device, _, _ in self.columns])
        scaled = np.vstack([matrix, rows / caps.max(), -owned / caps.max()]) * caps
        limits = np.concatenate([np.ones(len(matrix)), demand / caps.max(), -least / caps.max()])
        found = linprog(-weight * caps / caps.max(), scaled, limits, bounds=(0, 1))
        return -found.fun * caps.max() if found.success else None

    def vector(self, solution):
        given = {(row.device, row.channel, row.pixel): row.admitted for row in solution.allocation.itertuples()}
        x = np.array([given.pop((device.name, channel, pixel), 0) for device, channel, pixel in self.columns])
        assert not given, "devices were put on a covered channel"
        return x

    def simulate(self, solution, pair, trials, generator):
        """Every device is drawn, with its place and its shadowing."""
        s, x = self.scenario, self.vector(solution)
        power = np.full(trials, 10 ** (s.receiver.noise_dbm / 10))
        cci = {device.name: self.cci_medians(pair, device, range(len(self.xy))) for device in s.devices}
        for (device, own, pixel), count in zip(self.columns, x, strict=True):
            if count and own == pair[0]:
                trial = np.repeat(np.arange(trials), generator.poisson(count, trials))
                median, sigma = cci[device.name][pixel], s.propagation.cci_sigma_db
            elif count and pixel == pair[1]:
                near, far = 10 - device.height_m, s.propagation.aci_radius_m
                expected = count / self.area * np.pi * (far**2 - near**2) * 1e-6
                trial = np.repeat(np.arange(trials), generator.poisson(expected, trials))
                slant_m = np.sqrt(generator.uniform(near**2, far**2, len(trial)))
                median = self.aci_median(pair[0], device, own, slant_m) * pattern(generator.uniform(0, 360, len(trial)))
                sigma = s.propagation.aci_sigma_db
            else:
                continue
            power += np.bincount(trial, median * 10 ** (generator.normal(0, sigma, len(trial)) / 10), trials)
        signal = generator.normal(self.pairs[pair][0], s.propagation.tv_sigma_db, trials)
        return np.mean(signal - s.receiver.required_snr_db >= 10 * np.log10(power))
