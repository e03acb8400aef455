"""One look for every chart: a colour, a dash and a name for each constraint."""

import html

import plotly.graph_objects as go

from tvws.answers.wording.headline import CONSTRAINT_NAMES

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = {"cci": "#D55E00", "aci": "#E69F00", "combined": "#0072B2", "exact": "#009E73"}
COLOURS |= {"fcc": "#CC79A7", "single": "#56B4E9"}
DASHES = {"cci": "dash", "aci": "dot", "combined": "solid", "exact": "dashdot"}
DASHES |= {"fcc": "longdash", "single": "longdashdot"}
LABELS = dict(CONSTRAINT_NAMES)
LABELS |= {"fcc": "FCC rule", "single": "One-device rule"}
NEUTRAL = "#808495"
"""For rules and notes; legible on white and on black."""

_GRID = "rgba(128, 132, 149, 0.25)"


def styled(figure: go.Figure) -> go.Figure:
    """Give a chart the common look. Its background is clear, to suit the light theme, the dark theme and paper."""
    figure.update_layout(
        template="none",
        paper_bgcolor="rgba(0, 0, 0, 0)",
        plot_bgcolor="rgba(0, 0, 0, 0)",
        height=figure.layout.height or 400,
        margin={"l": 10, "r": 15, "t": 80 if figure.layout.title.text else 35, "b": 10},
        title={"x": 0, "xanchor": "left", "y": 0.97, "yanchor": "top", "font": {"size": 15}},
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    )
    axes = {"automargin": True, "gridcolor": _GRID, "zeroline": False, "title_standoff": 10}
    return figure.update_xaxes(**axes).update_yaxes(**axes)


def titled(figure: go.Figure, title: str) -> go.Figure:
    """Give a chart a title, with room for it above the legend."""
    return styled(figure.update_layout(title_text=title))


def plain(text: object) -> str:
    """Escape a user's text, so that Plotly shows it and neither runs its tags nor fills in its %{fields}."""
    return html.escape(str(text), quote=False).replace("%", "&#37;").replace("$", "&#36;")
