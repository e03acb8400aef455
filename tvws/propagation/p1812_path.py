"""The path profile analysis of ITU-R P.1812-6: horizons, smooth-earth heights and the radio climate.

None of this depends on the frequency, so the channels of one tower share it. Sections and equations are those of Annex
1, as the ITU's reference implementation Py1812 numbers them. Its equation numbers for Attachment 1 are not consistent,
so that part is cited by section.

Distances `x` are in km from the transmitter, heights in m, and slopes in m/km. `h` is the ground, and `g` the ground
with its clutter. `tx` and `rx` are the antennas' heights above sea level. Only the points between the ends can
obstruct.
"""

import math
from typing import NamedTuple

from tvws.core.runtime.threads import kernel, larger
from tvws.core.units import Floats, Ints

SEA, COASTAL, INLAND = 1, 3, 4
SHORTEST_KM = 0.25
LEAST_POINTS = 5
RARE_RADIUS_KM = 3 * 6371.0
"""The effective earth radius that is exceeded for β0 % of the time (eq. 7b)."""
_LOW = -1e30


class Radio(NamedTuple):
    """The atmosphere, the polarisation and the time percentage of a prediction.

    Attributes
    ----------
    radius_km
        The median effective earth radius.
    n0
        The refractivity at sea level, in N-units.
    vertical
        Whether the polarisation is vertical.
    time_percent
        The percentage of time for which the loss is not exceeded.
    """

    radius_km: float
    n0: float
    vertical: bool
    time_percent: float

    @classmethod
    def of(cls, delta_n: float, n0: float, polarisation: str, time_percent: float) -> "Radio":
        """Make one from a scenario's settings, with the effective earth radius of eq. 6 and 7a.

        Parameters
        ----------
        delta_n
            The fall of refractivity through the lowest kilometre, in N-units/km.
        n0, time_percent
            As the attributes.
        polarisation
            "horizontal" or "vertical".

        Returns
        -------
        Radio
            The settings in the form that compiled code takes.
        """
        return cls(6371.0 * 157 / (157 - delta_n), float(n0), polarisation == "vertical", float(time_percent))


class Surface(NamedTuple):
    """What all paths over one terrain profile share, whatever their antennas.

    Attributes
    ----------
    sea_share
        The fraction ω of the path that is over sea.
    tau
        The inland parameter τ (eq. 3).
    beta0
        The percentage of time β0 with anomalous refraction (eq. 5).
    start_m, end_m
        The heights above sea level, at the two ends, of the least-squares line through the ground.
    """

    sea_share: float
    tau: float
    beta0: float
    start_m: float
    end_m: float


class Edges(NamedTuple):
    """The Bullington knife edges as ν√λ, with λ in m, over the real profile and over the smooth earth."""

    real: float
    smooth: float


class Path(NamedTuple):
    """All that the losses need to know of a profile and its two antennas.

    Attributes
    ----------
    distance_km, rise_m
        The path's length, and the receiving antenna's height above the transmitting one.
    sea_share, beta0
        As in `Surface`.
    tx_angle_mrad, rx_angle_mrad
        The elevation angle of each antenna's horizon.
    tx_horizon_km, rx_horizon_km
        The distance from each antenna to its horizon.
    theta_mrad
        The path's angular distance.
    tx_effective_m, rx_effective_m
        The antennas' heights above the smooth earth of the diffraction model (eq. 37 and 38).
    median, rare
        The knife edges for the median earth radius and for `RARE_RADIUS_KM`. The latter are not worked out at 50 % of
        the time, where they have no weight.
    duct_time_db
        The part of the ducting loss that varies with the time percentage (eq. 53).
    """

    distance_km: float
    rise_m: float
    sea_share: float
    beta0: float
    tx_angle_mrad: float
    rx_angle_mrad: float
    tx_horizon_km: float
    rx_horizon_km: float
    theta_mrad: float
    tx_effective_m: float
    rx_effective_m: float
    median: Edges
    rare: Edges
    duct_time_db: float


@kernel
def surface(x: Floats, h: Floats, zone: Ints, latitude: float) -> Surface:
    """Find a profile's radio climate (section 3.6) and its smooth-earth surface (Attachment 1, section 5.6.1).

    Parameters
    ----------
    x, h, zone : shape (points,)
        Each point's distance in km, ground height in m and radio-climatic zone.
    latitude
        The latitude of the middle of the path, in degrees.

    Returns
    -------
    Surface
        What paths over this profile share.
    """
    d, area, moment, lowest_zone = x[-1], 0.0, 0.0, zone[0]
    x1, h1, zone1 = x[1:], h[1:], zone[1:]
    for i in range(len(x1)):
        step = x1[i] - x[i]
        area += step * (h1[i] + h[i])
        moment += step * (h1[i] * (2 * x1[i] + x[i]) + h[i] * (x1[i] + 2 * x[i]))
    for i in range(len(x1)):
        lowest_zone = min(lowest_zone, zone1[i])
    sea_km, land_km, inland_km = (0.0, d, d) if lowest_zone == INLAND else _stretches_km(x, zone)
    tau, beta0 = climate(land_km, inland_km, latitude)
    return Surface(sea_km / d, tau, beta0, (2 * area * d - moment) / d**2, (moment - area * d) / d**2)


@kernel
def climate(land_km: float, inland_km: float, latitude: float) -> tuple[float, float]:
    """Return τ and β0 in per cent (eq. 2 to 5), from the longest unbroken stretches of land and of inland."""
    tau = 1 - math.exp(-4.12e-4 * inland_km**2.41)
    mu1 = min(1.0, (10 ** (-land_km / (16 - 6.6 * tau)) + 10 ** (-5 * (0.496 + 0.354 * tau))) ** 0.2)
    phi = abs(latitude)
    return tau, 10 ** (1.67 - 0.015 * phi) * mu1 ** (0.065 + 0.0176 * phi) if phi <= 70 else 4.17 * mu1**1.3


@kernel
def _stretches_km(x: Floats, zone: Ints) -> tuple[float, float, float]:
    """Return the length of all the sea, and of the longest unbroken land and inland.

    Each point stands for half the way to each of its neighbours.
    """
    sea = land = inland = longest_land = longest_inland = 0.0
    for i in range(len(x)):
        width = (x[min(i + 1, len(x) - 1)] - x[max(i - 1, 0)]) / 2
        sea += width if zone[i] == SEA else 0.0
        land = 0.0 if zone[i] == SEA else land + width
        inland = inland + width if zone[i] == INLAND else 0.0
        longest_land, longest_inland = max(longest_land, land), max(longest_inland, inland)
    return sea, longest_land, longest_inland


@kernel
def analyse(x: Floats, h: Floats, g: Floats, ground: Surface, tx: float, rx: float, radio: Radio) -> Path:
    """Find a path's horizons, effective heights, roughness and knife edges (Attachment 1, sections 4 and 5).

    Parameters
    ----------
    x, h, g : shape (points,)
        Each point's distance in km, and its heights in m without and with clutter.
    ground
        The profile's `surface`.
    tx, rx
        The antennas' heights above sea level, in m.
    radio
        The atmosphere and the time percentage.

    Returns
    -------
    Path
        The analysed path, for `p1812.loss_db`.
    """
    d, radius = x[-1], radio.radius_km
    between, bare, cluttered = x[1:-1], h[1:-1], g[1:-1]
    slope, bulge = (rx - tx) / d, 500 / radius

    # Slopes are taken from the straight line between the antennas.
    top = from_tx = from_rx = tx_horizon = rx_horizon = _LOW
    for i in range(len(between)):
        near, far = between[i], d - between[i]
        over = bare[i] - tx - slope * near
        share = over / (near * far)
        top, from_tx, from_rx = larger(top, over), larger(from_tx, share * far), larger(from_rx, share * near)
        tx_horizon, rx_horizon = larger(tx_horizon, (share + bulge) * far), larger(rx_horizon, (share + bulge) * near)
    if tx_horizon > 0:
        first, last = _horizon_points(between, bare, d, tx, slope, bulge, tx_horizon, rx_horizon)
    else:
        tx_horizon = rx_horizon = 0.0
        first = last = _tightest_point(between, bare, d, tx, slope, bulge)
    tx_angle = 1000 * math.atan((tx_horizon + slope - bulge * d) / 1000)
    rx_angle = 1000 * math.atan((rx_horizon - slope - bulge * d) / 1000)
    tx_km, rx_km = between[first], d - between[last]

    lowered = top / (from_tx + from_rx) if top > 0 else 0.0
    tx_effective = tx - min(ground.start_m - lowered * from_tx, h[0])
    rx_effective = rx - min(ground.end_m - lowered * from_rx, h[-1])
    median = rare = _edges(between, cluttered, d, tx, rx, tx_effective, rx_effective, radius)
    if radio.time_percent < 50:
        rare = _edges(between, cluttered, d, tx, rx, tx_effective, rx_effective, RARE_RADIUS_KM)

    start, end = min(ground.start_m, h[0]), min(ground.end_m, h[-1])
    roughness, tilt = _LOW, (end - start) / d
    inner_x, inner_h = between[min(first, last) : max(first, last) + 1], bare[min(first, last) :]
    for i in range(len(inner_x)):
        roughness = larger(roughness, inner_h[i] - start - tilt * inner_x[i])
    duct_db = _duct_time_db(d, d - tx_km - rx_km, tx - start, rx - end, roughness, ground, radio)
    theta = 1000 * d / radius + tx_angle + rx_angle
    return Path(
        d,
        rx - tx,
        ground.sea_share,
        ground.beta0,
        tx_angle,
        rx_angle,
        tx_km,
        rx_km,
        theta,
        tx_effective,
        rx_effective,
        median,
        rare,
        duct_db,
    )


@kernel
def _horizon_points(
    x: Floats, h: Floats, d: float, tx: float, slope: float, bulge: float, tx_horizon: float, rx_horizon: float
) -> tuple[int, int]:
    """Return the index of the point nearest to each antenna that touches its horizon, to within a micrometre."""
    first, last = 0, len(x) - 1
    while first < len(x) - 1 and h[first] - tx < x[first] * (tx_horizon + slope - bulge * (d - x[first])) - 1e-6:
        first += 1
    while last > 0 and h[last] - tx - slope * x[last] < (d - x[last]) * (rx_horizon - bulge * x[last]) - 1e-6:
        last -= 1
    return first, last


@kernel
def _tightest_point(x: Floats, h: Floats, d: float, tx: float, slope: float, bulge: float) -> int:
    """Return the index of the point with the greatest diffraction parameter ν, on a line-of-sight path."""
    best, least = 0, -_LOW
    for i in range(len(x)):
        span = x[i] * (d - x[i])
        squared = (h[i] + bulge * span - tx - slope * x[i]) ** 2 / span
        if squared <= least:
            best, least = i, squared
    return best


@kernel
def _edges(x: Floats, g: Floats, d: float, tx: float, rx: float, et: float, er: float, radius_km: float) -> Edges:
    return Edges(_edge(x, g, 1.0, d, tx, rx, radius_km), _edge(x, g, 0.0, d, et, er, radius_km))


@kernel
def _edge(x: Floats, g: Floats, relief: float, d: float, tx: float, rx: float, radius_km: float) -> float:
    """Return ν√λ of the Bullington knife edge (section 4.3.1, eq. 13 to 20). A `relief` of 0 gives the smooth earth.

    Where the two horizon rays cross, ν² is 0.002d/λ times the product of their slopes over the direct line.
    """
    slope, bulge = (rx - tx) / d, 500 / radius_km
    from_tx = from_rx = tightest = _LOW
    for i in range(len(x)):
        near, far = x[i], d - x[i]
        share = (relief * g[i] - tx - slope * near) / (near * far) + bulge
        from_tx, from_rx = larger(from_tx, share * far), larger(from_rx, share * near)
        tightest = larger(tightest, -share * far * share * near)
    return math.sqrt(0.002 * d * from_tx * from_rx) if from_tx > 0 else -math.sqrt(-0.002 * d * tightest)


@kernel
def _duct_time_db(
    d: float, between_km: float, tx_m: float, rx_m: float, roughness_m: float, ground: Surface, radio: Radio
) -> float:
    """Find the percentage of time β with ducting (eq. 54 to 56), and return `anomaly_db` for it.

    The work is done in logarithms, since β underflows over high mountains.
    """
    alpha = max(-3.4, -0.6 - 3.5e-9 * d**3.1 * ground.tau)
    beyond = 500 * d**2 / (radio.radius_km * (math.sqrt(tx_m) + math.sqrt(rx_m)) ** 2)
    log_beta = math.log10(ground.beta0) + min(0.0, alpha * math.log10(beyond))
    log_beta -= 4.6e-5 * max(roughness_m - 10, 0.0) * (43 + 6 * min(between_km, 40.0)) / math.log(10)
    return anomaly_db(d, log_beta, radio.time_percent)


@kernel
def anomaly_db(d: float, log_beta: float, time_percent: float) -> float:
    """Return the part of the ducting loss that varies with time (eq. 53 and 53a), given log β."""
    spread = (9.51 - 4.8 * log_beta + 0.198 * log_beta**2) * 1e-6 * d**1.13
    gamma = 1.076 / (2.0058 - log_beta) ** 1.012 * math.exp(-spread)
    log_ratio = math.log10(time_percent) - log_beta
    return -12 + (1.2 + 3.7e-3 * d) * log_ratio + 12 * 10 ** (gamma * log_ratio)
