"""Shaded relief for maps over terrain.

The relief is a picture of translucent lights and shadows, which is laid over a map and lets its colours through.
"""

import base64
import io

import numpy as np
from PIL import Image

from tvws.base.runtime import memo
from tvws.base.world.geography import Area
from tvws.base.world.ground import Ground
from tvws.show.figures.outlines import BoxKm

_MOST_SIDE_PX = 640
_LEVELS = 7
"""Of shadow, and of light. Few levels pack small, and the picture travels with every map."""
_DEEPEST_SHADOW, _BRIGHTEST_LIGHT = 0.4, 0.3
_LEAST_FULL_SLOPE = 0.03
"""Shading is stretched to the map's steepest slopes, but a plain is not made to look like mountains."""


def png_uri(image: Image.Image, **options: object) -> str:
    """Return a picture as a PNG data address. `options` go to Pillow's `save`."""
    buffer = io.BytesIO()
    image.save(buffer, "PNG", **options)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


@memo.reused
def relief_uri(ground: Ground, area: Area, box: BoxKm) -> bytes:
    """Return the shaded relief of a box in km as a PNG data address.

    The light comes from the north-west. Level ground, and ground of unknown height, are transparent.
    """
    west, south, east, north = box
    step_km = max(east - west, north - south) / _MOST_SIDE_PX
    columns, rows = (max(round(side_km / step_km), 2) for side_km in (east - west, north - south))
    x_km = west + (np.arange(columns) + 0.5) * (east - west) / columns
    y_km = north - (np.arange(rows) + 0.5) * (north - south) / rows
    height_km = ground.height_at(*area.unproject(x_km[None, :], y_km[:, None])) / 1000
    facing = np.nan_to_num(np.sum(np.gradient(height_km, step_km), axis=0) / np.sqrt(2))
    full = max(float(np.percentile(np.abs(facing), 98)), _LEAST_FULL_SLOPE)
    level = np.rint(_LEVELS * np.tanh(1.5 * facing / full)).astype(int)
    image = Image.fromarray((level + _LEVELS).astype(np.uint8))
    shares = np.arange(-_LEVELS, _LEVELS + 1) / _LEVELS
    image.putpalette([255 * int(share > 0) for share in shares for _ in "rgb"])
    opacity = np.where(shares < 0, -shares * _DEEPEST_SHADOW, shares * _BRIGHTEST_LIGHT)
    return png_uri(image, transparency=np.rint(255 * opacity).astype(np.uint8).tobytes(), bits=4).encode()
