"""A radio path over the terrain in words, to go under the chart of its profile."""

import math

from tvws.answers.analysis.station_path import SignalPath
from tvws.base.notes.numbers import percent
from tvws.model.terrain.profile import Profile

_CLEAR_ENOUGH = 0.6
"""Of the first Fresnel zone's radius: with this much room, diffraction is negligible."""


def heading(path: SignalPath) -> str:
    """Return the station and the channel of a path."""
    return f"{path.station}, channel {path.channel}"


def description(path: SignalPath) -> str:
    """Return whether the station is in sight, the loss in dB, and how the signal stands to the answer's."""
    profile = path.profile
    sight = _sight(profile, "The station is")
    side = "above" if path.signal_dbm >= path.threshold_dbm else "below"
    sentences = [
        f"{sight}. Over the {profile.length_km:.1f} km to the pixel's centre, ITU-R P.1812 gives a loss of "
        f"{profile.loss_db:.1f} dB, against {profile.free_space_db:.1f} dB in free space. The signal is "
        f"{path.signal_dbm:.1f} dBm, {abs(path.signal_dbm - path.threshold_dbm):.1f} dB {side} what counts as covered."
    ]
    other = "another model, a signal grid, the worst point of the pixel, or an antenna aimed elsewhere"
    if path.receiving_share is not None:
        sentences.append(_at_homes(path.receiving_share, path.protected_dbm))
    elif path.protected_dbm is None and side == "above":
        sentences.append(f"The answer has no TV on this channel here, since it takes {other}.")
    elif path.protected_dbm is not None and abs(path.protected_dbm - path.signal_dbm) >= 0.1:
        sentences.append(f"The answer protects {path.protected_dbm:.1f} dBm here, since it takes {other}.")
    if profile.bridged:
        sentences.append("Part of the ground is not in the elevation grid, and is drawn as a straight line.")
    return " ".join(sentences)


def from_devices(profile: Profile) -> str:
    """Return whether the devices that harm a home most are in sight of it, and the loss in dB."""
    return (
        f"{_sight(profile, 'The devices are')}. Over these {profile.length_km:.1f} km, ITU-R P.1812 gives a loss of "
        f"{profile.loss_db:.1f} dB, against {profile.free_space_db:.1f} dB in free space. Of the links that were drawn "
        "from that pixel, this one does most harm."
    )


def _sight(profile: Profile, who_is: str) -> str:
    if profile.clearance < 0:
        return "The line of sight is blocked"
    if profile.clearance < _CLEAR_ENOUGH:
        return f"{who_is} in sight, but the ground or its clutter enters the Fresnel zone"
    return f"{who_is} in clear sight"


def _at_homes(share: float, median_dbm: float | None) -> str:
    if math.isnan(share):
        return "No homes lie in this pixel, so the answer protects nobody here."
    median = "" if median_dbm is None else f", at a median of {median_dbm:.1f} dBm"
    return f"Each home has a path of its own: {percent(share)} of those sampled here receive the channel{median}."
