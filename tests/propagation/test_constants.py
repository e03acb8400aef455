"""Every row of the tables of constants, against figures that come from outside the code."""

import hashlib
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from tvws.core.broadcasting import PLANS, RECEIVERS

CURVES = files("tvws.propagation")
US = [(2, 4, 54, 6), (5, 6, 76, 6), (7, 13, 174, 6)]
# Runs of channels: the first, the last, the first one's lower edge and the width in MHz. Then those open by default.
PUBLISHED_PLANS = {
    "us": ([*US, (14, 51, 470, 6)], range(14, 37)),
    "americas": ([*US, (14, 69, 470, 6)], [*range(14, 37), *range(38, 52)]),
    "europe": ([(5, 12, 174, 7), (21, 69, 470, 8)], range(21, 49)),
    "europe-uhf": ([(21, 69, 470, 8)], range(21, 49)),
    "australia": ([(6, 9, 174, 7), (10, 12, 209, 7), (28, 51, 526, 7)], range(28, 52)),
    "japan": ([(13, 62, 470, 6)], range(13, 53)),
    "china": ([(1, 3, 48.5, 8), (4, 5, 76, 8), (6, 12, 167, 8), (13, 24, 470, 8), (25, 68, 606, 8)], range(13, 37)),
}


@pytest.mark.parametrize("name", PLANS)
def test_every_channel_lies_between_its_published_edges(name):
    plan, (runs, usable) = PLANS[name], PUBLISHED_PLANS[name]
    expected = {"9A": (202, 7)} if name == "australia" else {}
    for first, last, edge_mhz, width_mhz in runs:
        expected |= {str(n): (edge_mhz + width_mhz * (n - first), width_mhz) for n in range(first, last + 1)}
    edges = zip(plan.centres_mhz - plan.widths_mhz / 2, plan.widths_mhz, strict=True)
    assert dict(zip(plan.labels, edges, strict=True)) == expected
    assert plan.default_usable == tuple(map(str, usable))
    assert plan.never_usable == (("37",) if name in ("us", "americas") else ())


def test_every_receiver_has_its_planning_figures():
    dipole_dbi = 2.15
    expected = {
        "dvb-t": (-90.5, 17.4, 9.15),  # the sample study's, which are illustrative
        "dvb-t2": (-90.5, 20, 9.15),  # illustrative too: this only keeps them from changing unseen
        "atsc": (-106.2 + 7, 15, 10 + dipole_dbi - 4),  # BPR-10, appendix 8, which the preset rounds to -99 dBm
        # kTB at 290 K. 64-QAM at rates 1/2, 2/3 and 3/4 needs 16.5, 18.7 and 20.1 dB.
        "isdb-t": (10 * np.log10(1.380649e-20 * 290 * 5.6e6) + 7, 20.1, 10 + dipole_dbi - 3),
    }
    assert set(RECEIVERS) == set(expected)
    for name, (noise_dbm, *others) in expected.items():
        preset = RECEIVERS[name]
        assert preset.noise_dbm == pytest.approx(noise_dbm, abs=0.21 if name == "atsc" else 0.05)
        assert [preset.required_snr_db, preset.gain_dbi] == pytest.approx(others)


def test_a_receiver_preset_cites_its_source_or_is_called_illustrative():
    assert all("illustrative" in preset.source or "BPR-10" in preset.source for preset in RECEIVERS.values())
    for name, nordig_db in (("dvb-t", 18.7), ("dvb-t2", 20.8)):
        more_db = nordig_db - RECEIVERS[name].required_snr_db
        assert f"{nordig_db} dB in that mode, {more_db:.1f} dB more" in RECEIVERS[name].source


def p1546_figures(path):
    return pd.read_csv(path).to_numpy()


def fcc_figures():
    """Band, percentage of time, km, m and dB(µV/m), in order."""
    wide = pd.read_csv(CURVES / "fcc_curves.csv", comment="#").melt(["band", "time_percent", "miles"]).astype(float)
    return np.unique(wide.to_numpy() * [1, 1, 1.609344, 0.3048, 1], axis=0)


def test_every_figure_of_the_curves_is_the_sources(shared):
    ours, theirs = (p1546_figures(folder / "p1546_coefficients.csv") for folder in (CURVES, shared / "reference"))
    np.testing.assert_array_equal(ours, theirs)
    table = pd.read_csv(shared / "reference/fcc_curves.csv")
    table["band"] = table.band.map({"low_vhf": 0, "high_vhf": 1, "uhf": 2})
    table["curve"] = table.curve.map({"F(50,50)": 50, "F(50,10)": 10})
    np.testing.assert_allclose(fcc_figures(), np.unique(table.to_numpy(float), axis=0), rtol=1e-5)


def test_the_curves_are_those_that_were_held_against_their_sources():
    """For a checkout without the sources. The digest changes only together with a run of the test above."""
    figures = np.concatenate([p1546_figures(CURVES / "p1546_coefficients.csv").ravel(), fcc_figures().ravel()])
    assert hashlib.sha256(" ".join(f"{value:.9g}" for value in figures).encode()).hexdigest()[:16] == "5a5d8f19389fcb58"
