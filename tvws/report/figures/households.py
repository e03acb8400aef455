"""Protection at homes in pictures: the communities, the checked homes, the paths that harm one, and the stations."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import shapely

from tvws.answers.analysis.loss_sources import LossCauses
from tvws.answers.analysis.place import binding_constraints
from tvws.answers.analysis.summaries import by_home
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results.homes import FEWEST_HOMES, HomesCheck
from tvws.core.notes.phrases import points
from tvws.report.figures import layers, style
from tvws.report.figures.coverage import terrain_chart
from tvws.report.figures.layers import Dots, Layer
from tvws.report.figures.overlays import Outline, borders, outlines_around
from tvws.report.figures.style import COLOURS, NEUTRAL, Scale, plain, styled

_MOST_DOTS, _MOST_STATIONS = 5000, 15
_PATH_COLOUR = "#D62700"
_DROP = Scale(
    "Fall in a home's chance of a picture",
    [0.01, 0.05, 0.2, 0.5],
    ["#3182bd", "#fdae6b", "#f768a1", "#c51b8a", "#49006a"],
    ["under 1 point", "1–5 points", "5–20 points", "20–50 points", "50 points or more"],
    lambda drop: f"falls by {points(drop)}",
)


def layer(solution: Solution, check: HomesCheck, causes: LossCauses | None = None) -> Layer:
    """Return the map of the checked homes, coloured by their worst loss, over the admitted devices in pale green.

    With `causes`, that home is ringed, and lines lead to the pixels that harm it. Of very many homes only some are
    drawn, evenly from the worst to the best.
    """
    base, homes = layers.admitted(solution), by_home(check)
    homes = homes.iloc[:: -(-len(homes) // _MOST_DOTS) or 1].iloc[::-1]
    texts = [f"Channel {row.channel}: {_DROP.describe(max(row.drop, 0))}" for row in homes.itertuples()]
    marked = None if causes is None else (float(causes.pair.x_km), float(causes.pair.y_km))
    dots = Dots(homes[["x_km", "y_km"]].to_numpy(), homes["drop"].to_numpy(), _DROP, texts, marked)
    greens = style.ramp("Greens", 3 * len(base.scale.colours))[1:][: len(base.scale.colours)]
    found = replace(base, scale=replace(base.scale, colours=greens), dots=dots)
    if causes is None or causes.pixels.empty:
        return found
    paths = [shapely.LineString([marked, start]) for start in causes.pixels[["x_km", "y_km"]].to_numpy()]
    pixels = outlines_around(base.layout, np.isin(np.arange(len(base.layout.cells)), causes.pixels.pixel))
    return found.outlined(Outline("the pixels that harm the marked home, and paths", [*paths, pixels], _PATH_COLOUR, 2))


def communities_layer(solution: Solution) -> Layer:
    """Return the map of the communities of an optimum at homes, coloured by how many of their constraints bind.

    A dot in each community with such constraints names their channels.
    """
    layout, binding = arrays(solution)[0], binding_constraints(solution)
    binding = binding[binding.community >= 0].groupby("community")
    community = solution.pixels.community
    channels = community.map(binding.size()).fillna(0).astype(int)
    scale = style.count_scale("TV channels whose allowance is used up", [0, *channels], "channels bind")
    drawn = layers.of_pixels(layout, channels.where(community >= 0), replace(scale, missing="no homes"), "worst")
    middles = solution.pixels.groupby("community")[["x_km", "y_km"]].mean().loc[list(binding.groups)]
    texts = [f"Community {number}: channel {', '.join(map(str, sorted(rows.channel)))}" for number, rows in binding]
    marks = style.category_scale("Point at a dot for its channels", {"a constraint binds": _PATH_COLOUR})
    dots = Dots(middles.to_numpy(), np.zeros(len(texts)), marks, texts, None) if texts else None
    return replace(drawn, dots=dots).outlined(Outline("communities", borders(layout, community.to_numpy()), NEUTRAL, 1))


def path(causes: LossCauses) -> go.Figure | None:
    """Draw the terrain profile from the pixel that harms a home most, or return None on flat ground."""
    if causes.profile is None:
        return None
    return terrain_chart(causes.profile, f"From pixel {causes.pixels.pixel.iloc[0]} to the home", "the devices")


def stations_chart(check: HomesCheck) -> go.Figure | None:
    """Draw the share of its audience that each station loses, for those that lose most viewers.

    Stations with too few checked homes are left out. If that is all of them, the result is None.
    """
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
