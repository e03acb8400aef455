"""Channel plans: which TV channels exist, at which frequencies, and which of them devices may use.

`PLANS` has the built-in plans, and `own_plan` makes one from a scenario. A channel is known by its label, which is text
because of channels such as Australia's 9A.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.base.units import Bools, Floats

_BAND_III_WIDTH_MHZ = 7.0
_UHF_FROM_MHZ = 470.0


def channel_label(channel: int | str) -> str:
    """Return the one spelling of a channel's label.

    Parameters
    ----------
    channel
        The label as a user or a file gives it.

    Returns
    -------
    str
        "9" for 9, "09" and " 9 ", and "9A" for "9a".
    """
    return re.sub(r"^0+(?=\d)", "", str(channel).strip().upper())


@dataclass(frozen=True)
class ChannelPlan:
    """A country's TV channels.

    Attributes
    ----------
    name
        The plan's name in a scenario.
    width_mhz
        The width of its UHF channels.
    labels, centres_mhz
        Each channel's label and centre frequency, by rising frequency.
    default_usable, never_usable
        The channels that devices use unless the scenario names others, and those that they may never use.
    band_iii
        The 7 MHz channels of an 8 MHz plan, which some countries lay out otherwise.
    """

    name: str
    width_mhz: float
    labels: tuple[str, ...]
    centres_mhz: tuple[float, ...]
    default_usable: tuple[str, ...]
    never_usable: tuple[str, ...]
    band_iii: tuple[str, ...] = ()

    @property
    def widths_mhz(self) -> Floats:
        """The width of each channel."""
        return np.where(np.isin(self.labels, self.band_iii), _BAND_III_WIDTH_MHZ, self.width_mhz)

    @property
    def offsets(self) -> Floats:
        """The device's centre less the TV channel's, in widths of the TV channel, as [TV channel, device channel]."""
        centres_mhz = np.array(self.centres_mhz)
        return (centres_mhz - centres_mhz[:, None]) / self.widths_mhz[:, None]

    def usable(self, channels: Sequence[int | str] | None) -> tuple[str, ...]:
        """Return the channels that devices may use.

        Parameters
        ----------
        channels
            The scenario's `layout.channels`, or None for the plan's default.

        Returns
        -------
        tuple[str, ...]
            Their labels, by rising frequency.

        Raises
        ------
        InputError
            If the list is empty, or has a channel that the plan lacks or never allows.
        """
        if channels is None:
            return self.default_usable
        known = {channel_label(label): label for label in self.labels}
        for channel in channels:
            if channel_label(channel) not in known:
                raise InputError(
                    f"layout.channels: channel {channel} is not in the {self.name} plan, which has {self.summary()}."
                )
            if known[channel_label(channel)] in self.never_usable:
                raise InputError(f"layout.channels: devices may never use channel {channel} of the {self.name} plan.")
        if not channels:
            raise InputError("layout.channels is empty. Name at least one channel, or leave the key out.")
        chosen = {channel_label(channel) for channel in channels}
        return tuple(label for key, label in known.items() if key in chosen)

    def summary(self) -> str:
        """Return the labels in runs, such as "6-9, 9A, 10-12"."""
        runs = [[self.labels[0]]]
        for before, label in pairwise(self.labels):
            if before.isdecimal() and label.isdecimal() and int(label) == int(before) + 1:
                runs[-1].append(label)
            else:
                runs.append([label])
        return ", ".join(run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def own_plan(width_mhz: float, centres_mhz: Mapping[str, float]) -> ChannelPlan:
    """Make a user's own plan, in which devices may use every channel.

    Parameters
    ----------
    width_mhz
        The width of each channel.
    centres_mhz
        The centre frequency of each, by its label.

    Returns
    -------
    ChannelPlan
        The plan.

    Raises
    ------
    InputError
        If channels overlap, share a label or have no valid frequency.
    """
    if not 0 < width_mhz < math.inf:
        raise InputError(f"layout.channel_plan: the channel width must be above 0 MHz, not {width_mhz}.")
    if not 1 <= len(centres_mhz) <= limits.CHANNELS:
        raise InputError(f"layout.channel_plan needs 1 to {limits.CHANNELS} channels, not {len(centres_mhz)}.")
    centres: dict[str, float] = {}
    for channel, centre_mhz in centres_mhz.items():
        label = channel_label(channel)
        if not label or label in centres:
            raise InputError(f'layout.channel_plan: each channel needs its own label; "{channel}" is empty or taken.')
        if not 0 < centre_mhz < math.inf:
            raise InputError(f"layout.channel_plan: channel {label} needs a centre above 0 MHz, not {centre_mhz}.")
        centres[label] = centre_mhz
    ordered = sorted(centres, key=centres.__getitem__)
    for low, high in pairwise(ordered):
        if centres[high] - centres[low] < width_mhz - 1e-6:
            raise InputError(
                f"layout.channel_plan: channels {low} ({centres[low]:g} MHz) and {high} ({centres[high]:g} MHz) "
                f"overlap, since each is {width_mhz:g} MHz wide."
            )
    return _plan("own", width_mhz, centres, ordered)


def _plan(
    name: str, width_mhz: float, centres: Mapping[str, float], usable: Iterable[int | str], never: tuple[str, ...] = ()
) -> ChannelPlan:
    labels = tuple(sorted(centres, key=centres.__getitem__))
    centres_mhz = tuple(float(centres[label]) for label in labels)
    return ChannelPlan(name, float(width_mhz), labels, centres_mhz, tuple(map(str, usable)), never)


def _band(first: int, last: int, width_mhz: float, origin_mhz: float) -> dict[str, float]:
    return {str(channel): width_mhz * channel + origin_mhz for channel in range(first, last + 1)}


_US = _band(2, 4, 6, 45) | _band(5, 6, 6, 49) | _band(7, 13, 6, 135) | _band(14, 51, 6, 389)
_AUSTRALIA = _band(6, 9, 7, 135.5) | {"9A": 205.5} | _band(10, 12, 7, 142.5) | _band(28, 51, 7, 333.5)
_BAND_III, _EUROPE_UHF = _band(5, 12, _BAND_III_WIDTH_MHZ, 142.5), _band(21, 69, 8, 306)
_CHINA_VHF = _band(1, 3, 8, 44.5) | _band(4, 5, 8, 48) | _band(6, 12, 8, 123)

# By default devices get the UHF channels that are still TV band. Channel 37 of 6 MHz is kept for radio astronomy.
# Of plans that put a file's stations on the same frequencies, the earlier is taken.
PLANS: dict[str, ChannelPlan] = {
    "us": _plan("us", 6, _US, range(14, 37), never=("37",)),
    "australia": _plan("australia", 7, _AUSTRALIA, range(28, 52)),
    "europe": replace(_plan("europe", 8, _BAND_III | _EUROPE_UHF, range(21, 49)), band_iii=tuple(_BAND_III)),
    "europe-uhf": _plan("europe-uhf", 8, _EUROPE_UHF, range(21, 49)),
    "americas": _plan("americas", 6, _US | _band(52, 69, 6, 389), (*range(14, 37), *range(38, 52)), never=("37",)),
    "japan": _plan("japan", 6, _band(13, 62, 6, 395), range(13, 53)),
    "china": _plan("china", 8, _CHINA_VHF | _band(13, 24, 8, 370) | _band(25, 68, 8, 410), range(13, 37)),
}

# Rough west, south, east, north of where each plan's numbering holds. The first box that holds a place counts.
_HOMES = (
    ("europe", -61.9, 15.8, -60.9, 16.6),  # Guadeloupe
    ("europe", -61.3, 14.3, -60.7, 15),  # Martinique
    ("europe", -54, 2.2, -51.7, 5.9),  # French Guiana
    ("europe", 113.83, 22.15, 114.45, 22.52),  # Hong Kong
    ("us", -180, 14, -52, 84),
    ("us", 144, 13, 147, 21),  # Guam and the Marianas
    ("us", -172, -15, -168, -13),  # American Samoa
    ("americas", -93, -56, -34, 14),
    ("americas", 125.5, 34.3, 130, 38.3),  # South Korea
    ("americas", 119.9, 21.8, 122.1, 25.4),  # Taiwan
    ("americas", 119.5, 5.5, 126.7, 19.5),  # the Philippines
    ("japan", 122.8, 24, 132, 30.5),
    ("japan", 128.5, 30.5, 131, 34.3),
    ("japan", 131, 30, 146, 41.5),
    ("japan", 139.3, 41.5, 146, 45.6),
    ("china", 98.8, 23.4, 123.5, 41.5),
    ("china", 108, 18, 118, 23.4),
    ("china", 120, 42.5, 130.5, 48),
    ("china", 112, 41.5, 126, 43.5),
    ("china", 81, 30.5, 98.8, 42.5),
    ("china", 82.5, 42.5, 90.5, 46.5),
    ("china", 86, 28.4, 93, 30.5),
    ("europe", -32, -35, 60, 82),
    ("australia", 112, -44, 155, -10),
)


def still_tv(centres_mhz: Floats) -> Bools:
    """Return which channels of a plan are still in the TV band.

    Parameters
    ----------
    centres_mhz : shape (channel,)
        The centres of all its channels, by which the plan is recognised.

    Returns
    -------
    ndarray of bool
        False for a channel that has been given to other services. In a user's own plan, all are True.
    """
    for plan in PLANS.values():
        if np.array_equal(plan.centres_mhz, centres_mhz):
            return np.isin(plan.labels, plan.default_usable) | (centres_mhz < _UHF_FROM_MHZ)
    return np.ones(len(centres_mhz), bool)


def plan_of_place(latitude: float, longitude: float) -> ChannelPlan | None:
    """Find the channel plan whose numbering holds at a place.

    Parameters
    ----------
    latitude, longitude
        The place in degrees.

    Returns
    -------
    ChannelPlan | None
        The plan, or None where it is not known.
    """
    return next((PLANS[name] for name, w, s, e, n in _HOMES if w <= longitude <= e and s <= latitude <= n), None)
