"""Presets for the TV receivers of each broadcasting standard, and the channel plans with which each standard is used.

A preset gives three figures: the noise, the signal-to-noise ratio (SNR) that a picture needs, and the antenna's gain.
Each preset names its source, or says that it is illustrative. A study that is to be quoted should use the planning
figures of its own country.
"""

from typing import NamedTuple

from tvws.base.notes.receivers import ForeignReceiver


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

These are the limits of ETSI EN 301 598 V2.1.1, clause 4.2.5.2.2, table 2, taken at second hand. The last holds for
every greater offset."""
ETSI_LEAK_BANDWIDTH_MHZ = 0.1
