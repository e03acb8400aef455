"""The check at homes in pictures: the homes on the map, the paths that harm one, their q2, and the stations."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import shapely

from tvws.answers.analysis.blame import Blame
from tvws.answers.analysis.households import by_home
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.homes import FEWEST_HOMES, HomesCheck
from tvws.base.notes.numbers import points
from tvws.show.figures import layers, scales
from tvws.show.figures.layers import Dots, Layer
from tvws.show.figures.outlines import Outline, around
from tvws.show.figures.path_chart import ground_chart
from tvws.show.figures.scales import Scale
from tvws.show.figures.style import COLOURS, NEUTRAL, plain, styled

_MOST_DOTS, _MOST_STATIONS = 5000, 15
_PATH_COLOUR = "#D62700"
_DROP = Scale(
    "Fall in a home's chance of a picture",
    [0.01, 0.05, 0.2, 0.5],
    ["#3182bd", "#fdae6b", "#f768a1", "#c51b8a", "#49006a"],
    ["under 1 point", "1–5 points", "5–20 points", "20–50 points", "50 points or more"],
    lambda drop: f"falls by {points(drop)}",
)


def layer(solution: Solution, check: HomesCheck, blamed: Blame | None = None) -> Layer:
    """Over the devices, in pale green. Of very many homes, as many of each degree of harm are left out."""
    base, homes = layers.admitted(solution), by_home(check)
    homes = homes.iloc[:: -(-len(homes) // _MOST_DOTS) or 1].iloc[::-1]
    texts = [f"Channel {row.channel}: {_DROP.describe(max(row.drop, 0))}" for row in homes.itertuples()]
    marked = None if blamed is None else (float(blamed.pair.x_km), float(blamed.pair.y_km))
    dots = Dots(homes[["x_km", "y_km"]].to_numpy(), homes["drop"].to_numpy(), _DROP, texts, marked)
    greens = scales.ramp("Greens", 3 * len(base.scale.colours))[1:][: len(base.scale.colours)]
    found = replace(base, scale=replace(base.scale, colours=greens), dots=dots)
    if blamed is None or blamed.pixels.empty:
        return found
    paths = [shapely.LineString([marked, start]) for start in blamed.pixels[["x_km", "y_km"]].to_numpy()]
    pixels = around(base.layout, np.isin(np.arange(len(base.layout.cells)), blamed.pixels.pixel))
    return found.outlined(Outline("the pixels that harm the marked home, and paths", [*paths, pixels], _PATH_COLOUR, 2))


def path(blamed: Blame) -> go.Figure | None:
    if blamed.profile is None:
        return None
    return ground_chart(blamed.profile, f"From pixel {blamed.pixels.pixel.iloc[0]} to the home", "the devices")


def stations_chart(check: HomesCheck) -> go.Figure | None:
    """Those that lose most viewers, of the ones with enough homes."""
    table = check.stations[check.stations.homes >= FEWEST_HOMES].head(_MOST_STATIONS).iloc[::-1]
    if table.empty:
        return None
    bars = go.Bar(
        x=100 * table.lost_share.to_numpy(),
        y=np.arange(len(table)),
        error_x={"array": 100 * table.lost_share_error.to_numpy(), "color": NEUTRAL, "thickness": 1.2},
        orientation="h",
        marker_color=COLOURS["combined"],
        hovertemplate="%{x:.2f}%<extra></extra>",
    )
    limit = 100 * (check.station_limit or 0)
    names = [plain(f"{row.station:.30} ({row.channel})") for row in table.itertuples()]
    rule = {"type": "line", "x0": limit, "x1": limit, "y0": 0, "y1": 1, "yref": "paper"}
    label = {"x": limit, "y": 1, "yref": "paper", "yanchor": "bottom", "xanchor": "left", "showarrow": False}
    layout = {
        "height": 110 + 22 * len(table),
        "xaxis": {"title": "Audience lost (%)", "rangemode": "nonnegative"},
        "yaxis": {"tickvals": np.arange(len(table)), "ticktext": names, "showgrid": False},
        "shapes": [rule | {"line": {"color": _PATH_COLOUR, "width": 2}}] * bool(limit),
        "annotations": [label | {"text": f"Allowed: {limit:g}%"}] * bool(limit),
    }
    return styled(go.Figure([bars], layout))
