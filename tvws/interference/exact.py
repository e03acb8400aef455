"""The location probability q2, from the Laplace transform of the interference.

Devices are Poisson in number and shadowed independently, so the interference is a compound Poisson sum, whose Laplace
transform is known exactly. `laplace_tables` writes the chance of a picture as a sum of exponentials of the
interference, with weights c and rates t. Then

    q2 = Σ_m c_m·exp(-t_m·N - Λ_m)

where N is the noise, and the exponents Λ are linear in the numbers of devices (docs/model.md, eq. 12). The error is
bounded, and under 0.0001. The method is tvws's own; the paper uses Monte Carlo.
"""

from typing import NamedTuple

import numpy as np

from tvws.core.errors import MethodError
from tvws.core.runtime import memo, threads
from tvws.core.units import NEPER_PER_DB, Floats, Ints, lin, shadowing_moment
from tvws.interference import aci, laplace_tables
from tvws.interference.cci import Block, Cochannel
from tvws.interference.cci_kernels import Receivers, Tables, coupling, radius
from tvws.interference.cci_over_terrain import Listed
from tvws.interference.laplace_tables import ExponentTable, add_exponents
from tvws.interference.reception import Radio
from tvws.propagation.antenna import Pattern
from tvws.propagation.links import AciPath
from tvws.tv_coverage.layout import Layout, Pairs

TOLERANCE = 1e-4
"""A pair is violated when its q2 is this far below what is required, so the method must be at least this accurate."""
_WEAK_LINK_ERROR = 2e-6
_FAR_SLACK = 2e-7
"""Across a country, devices that together stay under this share of the wanted signal enter by an upper bound."""
_PAIRS_PER_TASK = 4096
_OTHERWISE = (
    "Only Monte Carlo applies here. Solve with a linear constraint such as combined, and validate with the method "
    "montecarlo."
)


class Exponents(NamedTuple):
    """The exponents of the sum for q2, by what causes them.

    Attributes
    ----------
    noise, cci, aci : shape (pair, rate)
        The dimensionless exponents.
    mean_cci_mw : shape (pair,)
        The mean CCI, which is found on the way.
    """

    noise: Floats
    cci: Floats
    aci: Floats
    mean_cci_mw: Floats


class _Adjacent(NamedTuple):
    """The tables of ACI, and by [TV channel, class, device channel] which table applies and at what level."""

    values: Floats
    geometry: Ints
    level_mw: Floats
    """[TV channel, class, device channel], like `geometry`."""


def error_bound(sigma_db: float) -> float:
    """Return the most by which the method's q2 can be off.

    It is the sum of the fit's measured error, three roundings of levels to their steps, and the effect of taking the
    weakest links by their mean.

    Parameters
    ----------
    sigma_db
        The standard deviation of the TV signal's shadowing.

    Returns
    -------
    float
        The bound, as a probability.
    """
    fit = laplace_tables.fit_survival(sigma_db)
    rounding = 3 * (NEPER_PER_DB * fit.step_db) ** 2 / 4 * laplace_tables.curvature(sigma_db)[1] / 2
    return fit.error + rounding + 2 * _WEAK_LINK_ERROR


def applies(sigma_db: float) -> bool:
    """Say whether the exact method is accurate enough for a study.

    Parameters
    ----------
    sigma_db
        The standard deviation of the TV signal's shadowing.

    Returns
    -------
    bool
        True if its error is within `TOLERANCE`, which takes about 1.5 dB or more.
    """
    return error_bound(sigma_db) <= TOLERANCE


def require(sigma_db: float, advice: str = _OTHERWISE) -> None:
    """Refuse a study whose TV shadowing is too small for the method.

    Parameters
    ----------
    sigma_db
        The standard deviation of the TV signal's shadowing.
    advice
        The sentence that tells the user what to do instead.

    Raises
    ------
    MethodError
        If the method's error could be over `TOLERANCE`.
    """
    if not applies(sigma_db):
        raise MethodError(
            f"With propagation.tv_sigma_db = {sigma_db:g} the exact method could be off by "
            f"{error_bound(sigma_db):.2g}, more than the {TOLERANCE:g} it promises; it needs about 1.5 dB or more. "
            + advice
        )


class ExactModel:
    """The tables from which q2 is worked out for any allocation in one study.

    Parameters
    ----------
    radio
        The receiver and the interference links.
    layout
        The study's pixels and channels.
    """

    def __init__(self, radio: Radio, layout: Layout) -> None:
        sigma_db = radio.reception.sigma_db
        require(sigma_db)
        self.radio, self.layout, self.cci = radio, layout, Cochannel(radio.cci, layout)
        self.fit, self.error_bound = laplace_tables.fit_survival(sigma_db), error_bound(sigma_db)
        cci_lattice, self._aci_lattice = (_lattice(sigma_db, links.sigma_db) for links in (radio.cci, radio.aci))
        self.cci_table = cci_lattice, _table(sigma_db, radio.cci.sigma_db)[0]
        self._adjacent = self._adjacent_tables()

    def wanted_mw(self, pairs: Pairs) -> Floats:
        """Return each pair's median signal over γ0, in mW. Noise and interference are measured against it."""
        return lin(pairs.signal_dbm - self.radio.reception.required_snr_db)

    def q2(self, counts: Floats, pairs: Pairs, listed: Listed | None = None) -> Floats:
        """Return the location probability with devices transmitting.

        Parameters
        ----------
        counts : shape (class, channel, pixel)
            The numbers of devices.
        pairs
            The receivers.
        listed
            Their co-channel links over terrain, to take the place of those over a smooth earth.

        Returns
        -------
        ndarray
            q2, as [pair]. It is never above q1.
        """
        q2 = self.radio.reception.q1(pairs.signal_dbm)
        for part in threads.slices(len(q2), 100_000):
            own = listed and Listed(listed.median_mw[part], listed.devices[part])
            noise, cci, adjacent, _ = self.exponents(counts, pairs.take(np.arange(part.start, part.stop)), own)
            fitted = np.exp(-noise - cci - adjacent) @ self.fit.weights
            q2[part] = np.where((cci + adjacent).any(axis=1), np.clip(fitted, 0, q2[part]), q2[part])
        return q2

    def exponents(self, counts: Floats, pairs: Pairs, listed: Listed | None = None) -> Exponents:
        """Return the exponents of the sum for q2. Scaling all devices by one factor scales those of CCI and ACI alike.

        Parameters
        ----------
        counts, pairs, listed
            As for `q2`.

        Returns
        -------
        Exponents
            The exponents, and the mean CCI.
        """
        wanted_mw = self.wanted_mw(pairs)
        cci, mean_mw = self._cochannel(counts, pairs) if listed is None else self._listed(listed, wanted_mw)
        adjacent = np.zeros(cci.shape)

        def field(part: slice) -> None:
            own = np.ascontiguousarray(counts[:, :, pairs.pixel[part]].transpose(2, 0, 1)) / self.layout.grid.area_km2
            adjacent[part] = np.add(*self.fields(pairs.channel[part], wanted_mw[part], own, np.arange(len(own))))

        list(threads.each(field, threads.slices(len(wanted_mw), _PAIRS_PER_TASK)))
        noise = np.outer(lin(self.radio.reception.noise_dbm) / wanted_mw, self.fit.rates)
        return Exponents(noise, cci, adjacent, mean_mw)

    def fields(
        self, channel: Ints, wanted_mw: Floats, density: Floats, place: Ints, power: Floats | None = None
    ) -> Floats:
        """Return the exponents of the Poisson fields of devices around some receivers.

        Parameters
        ----------
        channel, wanted_mw : shape (pair,)
            The index of each receiver's channel, and its median signal over γ0.
        density : shape (place, class, channel)
            Devices per km².
        place : shape (pair,)
            Each receiver's row in `density`.
        power : shape (place, class, channel), optional
            The devices' power as a share of their class's own. By default it is 1.

        Returns
        -------
        ndarray
            The exponents as [2, pair, rate]: first of devices on the receiver's own channel, and then of those on the
            others.
        """
        out = np.zeros((2, len(channel), len(self.fit.rates)))
        power = np.ones_like(density) if power is None else power
        _field(self._aci_lattice, self._adjacent, channel, wanted_mw, density, power, place.astype(np.int32), out)
        return out

    def _listed(self, listed: Listed, wanted_mw: Floats) -> tuple[Floats, Floats]:
        cci = np.zeros((len(wanted_mw), len(self.fit.rates)))
        _every_link(listed.median_mw / wanted_mw[:, None], listed.devices, *self.cci_table, cci)
        return cci, listed.cumulant(self.radio.cci.sigma_db)

    def _cochannel(self, counts: Floats, pairs: Pairs) -> tuple[Floats, Floats]:
        wanted_mw = self.wanted_mw(pairs)
        mean_mw = self.cci.total(counts, pairs, self.cci.curved * _FAR_SLACK * wanted_mw)
        cci, strong = np.zeros((len(wanted_mw), len(self.fit.rates))), np.zeros(len(wanted_mw))

        def strong_links(block: Block) -> None:
            receivers = self.cci.receivers(pairs, block)
            for device_class, median_mw in enumerate(self.cci.median_mw):
                tables, sources = (
                    self.cci.tables(device_class, block.channel),
                    self.cci.canvas(counts[device_class, block.channel]),
                )
                scale, out = median_mw / wanted_mw[block.where], cci[block.where]
                strong[block.where] += _strong_links(tables, receivers, sources, scale, *self.cci_table, out)

        list(threads.each(strong_links, self.cci.blocks(pairs, _PAIRS_PER_TASK), "Finding exact probabilities"))
        weak = mean_mw / wanted_mw - strong * shadowing_moment(self.radio.cci.sigma_db)
        cci += np.outer(np.maximum(weak, 0), self.fit.rates)
        return cci, mean_mw

    def aci_slopes(self, pairs: Pairs, terms: Floats) -> Floats:
        """Return the q2 that each pair loses to the ACI of one more device in its pixel.

        Parameters
        ----------
        pairs
            The receivers.
        terms : shape (pair, rate)
            The terms of the sum for q2 at the present allocation.

        Returns
        -------
        ndarray
            The loss of probability per device, as [pair, class, device channel].
        """
        slopes = _slopes(self._aci_lattice, self._adjacent, pairs.channel, self.wanted_mw(pairs), terms)
        slopes /= self.layout.grid.area_km2
        return slopes

    def _adjacent_tables(self) -> _Adjacent:
        links, channels = self.radio.aci, self.layout.channels
        paths, sigmas_db = aci.paths(links, channels), (self.radio.reception.sigma_db, links.sigma_db)
        found = list(threads.each(lambda own: _table(*sigmas_db, own), paths.kinds)) or [(np.zeros((1, 1)), 0.0)]
        level_mw = aci.levels(links, channels) * np.array([gain for _, gain in found])[paths.geometry] * channels.usable
        return _Adjacent(np.array([values for values, _ in found]), paths.geometry, level_mw)


def _lattice(tv_sigma_db: float, sigma_db: float) -> ExponentTable:
    peak = laplace_tables.curvature(tv_sigma_db)[0]
    return ExponentTable.of(
        laplace_tables.fit_survival(tv_sigma_db), laplace_tables.weakest_level(peak, sigma_db, _WEAK_LINK_ERROR)
    )


@memo.reused
def _table(
    tv_sigma_db: float, sigma_db: float, field: tuple[AciPath, float, Pattern] | None = None
) -> tuple[Floats, float]:
    places = aci.places(*field) if field else None
    return laplace_tables.exponent_table(
        _lattice(tv_sigma_db, sigma_db), laplace_tables.fit_survival(tv_sigma_db), sigma_db, places
    )


@threads.kernel
def _strong_links(
    tables: Tables,
    receivers: Receivers,
    sources: Floats,
    scale: Floats,
    grid: ExponentTable,
    values: Floats,
    out: Floats,
) -> Floats:
    """Add the links above the tables' weakest level to the exponents `out`, and return the sum of their median
    levels.
    """
    total, aim = np.zeros(len(scale)), receivers.aim
    for r in range(len(scale)):
        x, y, farthest = receivers.column[r], receivers.row[r], radius(tables.strongest, grid.weakest / scale[r])
        across, along = min(farthest, tables.reach[0]), min(farthest, tables.reach[1])
        exponents = out[r]
        for row in range(max(0, y - along), min(sources.shape[0], y + along + 1)):
            for column in range(max(0, x - across), min(sources.shape[1], x + across + 1)):
                if sources[row, column] > 0:
                    level = scale[r] * coupling(tables, aim, r, column - x, row - y)
                    if level > grid.weakest:
                        add_exponents(grid, values, level, sources[row, column], exponents)
                        total[r] += level * sources[row, column]
    return total


@threads.kernel
def _every_link(levels: Floats, devices: Floats, grid: ExponentTable, values: Floats, out: Floats) -> None:
    for r in range(len(levels)):
        exponents, weak = out[r], 0.0
        for link in range(levels.shape[1]):
            if levels[r, link] <= grid.weakest:
                weak += levels[r, link] * devices[r, link]
            elif devices[r, link] > 0:
                add_exponents(grid, values, levels[r, link], devices[r, link], exponents)
        add_exponents(grid, values, grid.weakest, weak / grid.weakest, exponents)


@threads.kernel
def _field(
    grid: ExponentTable,
    adjacent: _Adjacent,
    victim: Ints,
    wanted_mw: Floats,
    density: Floats,
    power: Floats,
    place: Ints,
    out: Floats,
) -> None:
    for r in range(len(victim)):
        for device_class in range(density.shape[1]):
            for channel in range(density.shape[2]):
                level = adjacent.level_mw[victim[r], device_class, channel] / wanted_mw[r]
                if level > 0 and density[place[r], device_class, channel] > 0:
                    values = adjacent.values[adjacent.geometry[victim[r], device_class, channel]]
                    level *= power[place[r], device_class, channel]
                    add_exponents(
                        grid, values, level, density[place[r], device_class, channel], out[int(channel != victim[r]), r]
                    )


@threads.kernel
def _slopes(grid: ExponentTable, adjacent: _Adjacent, victim: Ints, wanted_mw: Floats, terms: Floats) -> Floats:
    slopes, one = np.zeros((len(victim), *adjacent.geometry.shape[1:])), np.zeros(terms.shape[1])
    for r in range(len(victim)):
        for device_class in range(slopes.shape[1]):
            for channel in range(slopes.shape[2]):
                level = adjacent.level_mw[victim[r], device_class, channel] / wanted_mw[r]
                if level > 0:
                    one[:] = 0
                    add_exponents(
                        grid, adjacent.values[adjacent.geometry[victim[r], device_class, channel]], level, 1.0, one
                    )
                    slope = 0.0
                    for m in range(len(one)):
                        slope += one[m] * terms[r, m]
                    slopes[r, device_class, channel] = max(slope, 0.0)
    return slopes
