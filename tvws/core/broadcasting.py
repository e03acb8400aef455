"""The broadcasting standards: their channel plans, and presets for their TV receivers."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes.study import ForeignReceiver
from tvws.core.units import Bools, Floats

# ----------------------------------------------------------------------------------------------------------------------
# Channel plans: which TV channels exist, at which frequencies, and which of them devices may use.
#
# `PLANS` has the built-in plans, and `own_plan` makes one from a scenario. A channel is known by its label, which is
# text because of channels such as Australia's 9A.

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


# ----------------------------------------------------------------------------------------------------------------------
# Presets for the TV receivers of each broadcasting standard, and the channel plans with which each standard is used.
#
# A preset gives three figures: the noise, the signal-to-noise ratio (SNR) that a picture needs, and the antenna's gain.
# Each preset names its source, or says that it is illustrative. A study that is to be quoted should use the planning
# figures of its own country.


class ReceiverPreset(NamedTuple):
    """The planning figures of one TV standard.

    Attributes
    ----------
    title : str
        The name of the standard.
    source : str
        Where the figures come from, in words for the user.
    noise_dbm : float
        The receiver's noise in one channel, with any allowance for interference from other TV stations.
    required_snr_db : float
        The least signal-to-noise ratio that gives a picture.
    gain_dbi : float
        The gain of a rooftop antenna, less the loss in its cable.
    """

    title: str
    source: str
    noise_dbm: float
    required_snr_db: float
    gain_dbi: float


RECEIVERS = {
    "dvb-t": ReceiverPreset(
        "DVB-T",
        "These figures are illustrative, and are the default. They stand for 64-QAM at rate 2/3, with interference "
        "from other TV in the noise. NorDig lets a receiver need up to 18.7 dB in that mode, 1.3 dB more (as quoted "
        "in Sony's demodulator drivers).",
        noise_dbm=-90.5,
        required_snr_db=17.4,
        gain_dbi=9.15,
    ),
    "dvb-t2": ReceiverPreset(
        "DVB-T2",
        "These figures are illustrative. They stand for 256-QAM at rate 2/3, with the noise and antenna of the DVB-T "
        "preset. NorDig lets a receiver need up to 20.8 dB in that mode, 0.8 dB more (as quoted in Sony's demodulator "
        "drivers).",
        noise_dbm=-90.5,
        required_snr_db=20,
        gain_dbi=9.15,
    ),
    "atsc": ReceiverPreset(
        "ATSC",
        "These are North America's planning factors for UHF (Canada's BPR-10, appendix 8): a noise figure of 7 dB, "
        "and an antenna of 10 dBd with 4 dB of cable loss.",
        noise_dbm=-99,
        required_snr_db=15,
        gain_dbi=8.15,
    ),
    "isdb-t": ReceiverPreset(
        "ISDB-T",
        "These figures are illustrative. They stand for 64-QAM at rate 3/4, a noise figure of 7 dB in 5.6 MHz, and an "
        "antenna of 10 dBd with 3 dB of cable loss.",
        noise_dbm=-99.5,
        required_snr_db=20.1,
        gain_dbi=9.15,
    ),
}

# The standards that are used with each channel plan, the usual one first. China's DTMB has no preset, so DVB-T is used.
_OF_PLAN = {
    "us": ("atsc",),
    "americas": ("isdb-t", "atsc", "dvb-t2"),
    "japan": ("isdb-t",),
    **dict.fromkeys(("europe", "europe-uhf", "australia", "china"), ("dvb-t", "dvb-t2")),
}


def receiver_for(plan: str) -> str | None:
    """Return the key in `RECEIVERS` that is usual with the named channel plan, or None for a user's own plan."""
    return _OF_PLAN[plan][0] if plan in _OF_PLAN else None


def receiver_with(noise_dbm: float, required_snr_db: float) -> str | None:
    """Return the key in `RECEIVERS` that has this noise and SNR, whatever the antenna, or None if none has."""
    figures = {(each.noise_dbm, each.required_snr_db): name for name, each in RECEIVERS.items()}
    return figures.get((noise_dbm, required_snr_db))


def mismatch(plan: str, noise_dbm: float, required_snr_db: float) -> ForeignReceiver | None:
    """Warn if a scenario has the receivers of a standard that is not used with its channel plan.

    Parameters
    ----------
    plan : str
        The name of the channel plan.
    noise_dbm, required_snr_db : float
        The scenario's figures for its receivers.

    Returns
    -------
    ForeignReceiver or None
        The warning, with the figures of the usual standard. A user's own figures get no warning.
    """
    given, usual = receiver_with(noise_dbm, required_snr_db), receiver_for(plan)
    if given is None or usual is None or given in _OF_PLAN[plan]:
        return None
    right = RECEIVERS[usual]
    return ForeignReceiver(
        plan, RECEIVERS[given].title, right.title, right.noise_dbm, right.required_snr_db, right.gain_dbi
    )


ETSI_ACLR_DB: dict[int, dict[float, float]] = {
    1: {1: 74, 2: 79, 3: 84},
    2: {1: 74, 2: 74, 3: 74},
    3: {1: 64, 2: 74, 3: 84},
    4: {1: 54, 2: 64, 3: 74},
    5: {1: 43, 2: 53, 3: 64},
}
"""By device emission class and channel offset, a device's power over what it may leak into 100 kHz, in dB.

These are the limits of ETSI EN 301 598, taken at second hand and not checked against its text. The last holds for
every greater offset."""
ETSI_LEAK_BANDWIDTH_MHZ = 0.1
