"""From a Jinja template to a finished HTML page.

The page holds its own style, its charts and Plotly itself, and may load nothing else, so it opens offline. Every value
is escaped, so that the names in a user's files stay text.
"""

from functools import cache
from typing import Any

import jinja2
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from tvws.answers.wording.losses import figure as viewers
from tvws.answers.wording.losses import share
from tvws.answers.wording.results import chance, percent
from tvws.base.notes.numbers import about
from tvws.show.figures.style import LABELS
from tvws.version import __version__

_WIDTH_PX = 680
"""Of the text on A4 and on Letter. Plotly cannot redraw while a page prints, so charts are this wide throughout."""


def page(template: str, **content: Any) -> str:
    """Fill in one of the files in templates/, and return the HTML."""
    shared = {"version": __version__, "labels": LABELS, "plotly": Markup(get_plotlyjs())}
    return _environment().get_template(template).render(content | shared)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tvws.show.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"chart": _chart, "percent": _percent, "count": _count, "probability": _probability}
    environment.filters |= {"about": about, "viewers": viewers, "loss": share, "chance": chance}
    return environment


def _chart(figure: go.Figure) -> Markup:
    """As data for the page's one script. Plotly's JSON has no < or /, so no text in it can end the element."""
    fixed = go.Figure(figure).update_layout(width=_WIDTH_PX, font={"family": "system-ui, sans-serif", "color": "#222"})
    return Markup('<figure class="chart"><script type="application/json">{}</script></figure>').format(
        Markup(fixed.to_json())
    )


def _percent(value: float | None) -> str:
    return "–" if value is None or pd.isna(value) else percent(value)


def _count(value: float | None) -> str:
    return "–" if pd.isna(value) else f"{value:,.0f}"


def _probability(value: float | None) -> str:
    return "–" if pd.isna(value) else f"{value:.4f}"
