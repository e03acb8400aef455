"""The terrain profile of a radio path as a chart.

The ground is raised by the earth's bulge, so that the line of sight is straight. The first Fresnel zone is drawn around
that line.
"""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from tvws.answers.analysis.station_path import SignalPath
from tvws.answers.wording.path_sentences import heading
from tvws.base.units import Floats
from tvws.model.terrain.profile import Profile
from tvws.show.figures.style import NEUTRAL, plain, styled

_EARTH, _CLUTTER, _SEA, _RAY = "#A68A64", "#009E73", "#56B4E9", "#D55E00"
_CURVE = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2
"""Shares of the way, closest at the ends, where the Fresnel zone bends most."""


def profile_chart(path: SignalPath) -> go.Figure:
    """Draw the terrain profile from a TV station to a place."""
    return ground_chart(path.profile, heading(path), "the station")


def ground_chart(profile: Profile, title: str, start: str) -> go.Figure:
    """Draw any terrain profile. `start` names the transmitter, for the label of the distance axis."""
    x, ground_m = profile.distance_km, profile.ground_m + profile.bulge_m
    along = _CURVE * profile.length_km
    upper_m, lower_m = (profile.sight_m(along) + side * profile.fresnel_m(along) for side in (1, -1))
    low_m, high_m = min(ground_m.min(), lower_m.min()), max((ground_m + profile.clutter_m).max(), upper_m.max())
    room_m = 0.08 * (high_m - low_m)
    height = {"customdata": profile.ground_m, "hovertemplate": "%{customdata:,.0f} m above sea level<extra></extra>"}
    ends_km, masts_m = x[[0, 0, 0, -1, -1]], [ground_m[0], profile.tx_m, np.nan, ground_m[-1], profile.rx_m]
    traces = [
        _area("Fresnel zone", along, upper_m, lower_m, "rgba(213, 94, 0, 0.22)"),
        _area("Ground", x, ground_m, np.full(len(x), low_m - room_m), _EARTH),
        _line("Ground", x, ground_m, _EARTH, 1) | {"showlegend": False, "hoverinfo": None} | height,
        _line("Masts", ends_km, np.array(masts_m), NEUTRAL, 3) | {"showlegend": False},
        _line("Line of sight", x[[0, -1]], profile.sight_m(x[[0, -1]]), _RAY, 1.5) | {"mode": "lines+markers"},
    ]
    if profile.clutter_m.any():
        traces.append(_area("Clutter", x, ground_m + profile.clutter_m, ground_m, _CLUTTER))
    if profile.sea.any():
        traces.append(_line("Sea", x, np.where(profile.sea, ground_m, np.nan), _SEA, 4))
    layout = {
        "title": {"text": f"{plain(title)}: loss {profile.loss_db:.0f} dB"},
        "xaxis": {
            "title": f"Distance from {start} (km)",
            "range": [-0.01 * x[-1], 1.01 * x[-1]],
            "hoverformat": ".1f",
        },
        "yaxis": {"title": "Height with the earth's bulge (m)", "range": [low_m - room_m, high_m + room_m]},
        "hovermode": "x",
    }
    return styled(go.Figure(traces, layout))


def _line(name: str, x: Floats, y: Floats, colour: str, width: float) -> dict[str, Any]:
    return {
        "name": name,
        "x": x,
        "y": y,
        "mode": "lines",
        "line": {"color": colour, "width": width},
        "hoverinfo": "skip",
    }


def _area(name: str, x: Floats, top: Floats, bottom: Floats, colour: str) -> dict[str, Any]:
    outline = np.append(x, x[::-1]), np.append(top, bottom[::-1])
    return _line(name, *outline, colour, 0) | {"fill": "toself", "fillcolor": colour}
