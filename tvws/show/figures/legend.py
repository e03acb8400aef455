"""A map's legend as HTML that needs no style sheet."""

from collections.abc import Iterable
from html import escape

import numpy as np

from tvws.show.figures.layers import Layer
from tvws.show.figures.scales import NO_FIGURE


def legend_html(*layers: Layer) -> str:
    """Return the legend of layers that share a scale. It names the colour of pixels without a value, if any."""
    scale = layers[0].scale
    entries = list(zip(scale.colours, scale.labels, strict=True))
    if any(np.isnan(layer.raster.values).any() for layer in layers):
        entries.append(("#{:02x}{:02x}{:02x}{:02x}".format(*NO_FIGURE), scale.missing))
    swatch = "display:inline-block;width:.9em;height:.9em;margin-right:.3em;outline:1px solid #8886;background:"
    items = _swatches(entries, swatch)
    line = "display:inline-block;width:1.3em;margin:0 .3em .3em 0;border-top:2px"
    items += "".join(
        f'<span style="white-space:nowrap"><span style="{line} {"dashed" if one.dashed else "solid"} {one.colour}">'
        f"</span>{escape(one.name)}</span>"
        for one in {one.name: one for layer in layers for one in layer.outlines}.values()
    )
    style = "display:flex;flex-wrap:wrap;gap:.1em .9em;font-size:.85em"
    rows = [(scale.title, items)]
    if dots := layers[0].dots:
        round_swatch = f"border-radius:50%;{swatch}"
        rows.insert(
            0, (dots.scale.title, _swatches(zip(dots.scale.colours, dots.scale.labels, strict=True), round_swatch))
        )
    return "".join(f'<div class="legend" style="{style}"><b>{escape(title)}</b>{row}</div>' for title, row in rows)


def _swatches(entries: Iterable[tuple[str, str]], style: str) -> str:
    return "".join(
        f'<span style="white-space:nowrap"><span style="{style}{colour}"></span>{escape(label)}</span>'
        for colour, label in entries
    )
