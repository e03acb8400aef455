"""The terrain that an answer used, as a GeoTIFF that is stored with the result.

The user's own elevation files may be far too large to copy. This file holds only the cells that were used, already
repaired, with their notes in a tag. So the result can be solved again anywhere, with the same figures.
"""

import json

import numpy as np
import rasterio
from rasterio.transform import Affine

from tvws.base.notes import Note, ground
from tvws.base.notes.places import RoughDatumShift
from tvws.base.world.ground import Ground
from tvws.inputs.ground.tiles import GROUND_TAG, Tile

_NO_DATA = -32768


def portable(used: Ground) -> bytes:
    """Write terrain as a GeoTIFF.

    Parameters
    ----------
    used
        The terrain.

    Returns
    -------
    bytes
        The file's content. `read_ground` of it, with the same other arguments, gives the same digest and notes.
    """
    heights = np.nan_to_num(used.height_m[::-1], nan=_NO_DATA)
    whole = heights.astype(np.int16)
    stored = whole if (whole == heights).all() else heights
    rows, columns = stored.shape
    east, north = used.step_east_deg, used.step_north_deg
    transform = Affine(east, 0, used.west_deg - east / 2, 0, -north, used.south_deg + (rows - 0.5) * north)
    packing = {"tiled": True, "compress": "deflate", "zlevel": 1, "predictor": 2 if stored is whole else 3}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, 1, "EPSG:4326", transform, stored.dtype, _NO_DATA, **packing) as file:
            file.units = ["m"]
            file.update_tags(**{GROUND_TAG: json.dumps([note.to_dict() for note in used.notes])})
            file.write(stored, 1)
        return memory.read()


def carried_notes(tile: Tile) -> tuple[Note, ...] | None:
    """Return the notes from when the terrain was first read, or None for a file that `portable` did not write."""
    if tile.ground_tag is None:
        return None
    try:
        notes = tuple(Note.from_dict(stored) for stored in json.loads(tile.ground_tag))
        hash(notes)
        own = (note for note in notes if type(note).__module__ == ground.__name__ or type(note) is RoughDatumShift)
        return tuple(filter(str, own))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return ()
