"""Choosing among elevation tiles that cover the same ground.

A download often holds masks and error layers beside the heights, with the same footprint. Tiles that agree are all
kept. Among those that disagree, the file names and the user's order decide, with a note; where nothing decides, the
input is refused.
"""

import re
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.ground import LayersDisagree, LayersLeftOut
from tvws.base.notes.lists import few
from tvws.base.world.lattice import Box, Lattice
from tvws.inputs.ground.mending import Heights
from tvws.inputs.ground.sampling import Findings, sample
from tvws.inputs.ground.tiles import Tile

_NAMED_AS_GROUND = re.compile(
    r"(?<![a-z])(d[est]m|dgm|mnt|elev|elevation|heights?|ground)\.tiff?$|\.hgt$|\.dt\d$", re.I
)
_SAME_SHARE = 0.02
"""Of a footprint's shorter side: edges that are no further apart are the same."""
_PROBES = 24
_AGREE_M = 5
_NO_SURVEY_M = 100
"""Two surveys of one ground differ by less on nine tenths of it, but in the steepest mountains."""


def choose(found: list[list[Tile]], wanted: Box, left_out: list[str]) -> tuple[list[Tile], list[Note]]:
    """Choose the tiles to read.

    Parameters
    ----------
    found
        The tiles of each source. The order of the sources is the user's own choice, and is kept.
    wanted
        The bounds that are to be read.
    left_out
        The names of layers that were already left out, for the note.

    Returns
    -------
    tuple[list[Tile], list[Note]]
        The tiles in the order in which to read them, and notes on the choice.
    """
    tiles = [(source, tile) for source, own in enumerate(found) for tile in own]
    dropped: set[int] = set()
    doubts: list[LayersDisagree] = []
    for group in _by_footprint([tile for _, tile in tiles]):
        lattice = _probes(tiles[group[0]][1].placement.box.overlaps(wanted)[0][1])
        ranks = {n: (tiles[n][0], not _NAMED_AS_GROUND.search(tiles[n][1].name)) for n in group}
        first, *others = sorted(group, key=ranks.__getitem__)
        best, heights_m = tiles[first][1], _heights_m(tiles[first][1], lattice)
        for n in others:
            source, tile = tiles[n]
            if (apart_m := _apart_m(heights_m, tile, lattice)) <= _AGREE_M:
                continue
            is_alike = apart_m <= _NO_SURVEY_M
            if source != tiles[first][0] or (is_alike and ranks[n] == ranks[first]):
                doubts.append(LayersDisagree(best.name, tile.name, round(apart_m)))
            elif ranks[n] != ranks[first]:
                dropped.add(n)
            else:
                raise InputError(
                    f"{best.name} and {tile.name} cover the same ground and disagree, so one may be a mask, an error "
                    "layer or in another unit. Give the one with the heights as terrain.elevation, or a folder or zip "
                    "without the other."
                )
    names = left_out + [tiles[n][1].name for n in sorted(dropped)]
    notes: list[Note] = [
        *sorted(doubts, key=lambda note: -note.apart_m)[:3],
        *[LayersLeftOut(few(names, 5))] * any(names),
    ]
    return [tile for n, (_, tile) in enumerate(tiles) if n not in dropped], notes


def _by_footprint(tiles: list[Tile]) -> Iterator[list[int]]:
    """Yield the indices of each group of two or more tiles with the same footprint."""
    boxes = np.array([tile.placement.box for tile in tiles])
    tree, seen = KDTree(boxes), set[int]()
    for n, box in enumerate(boxes):
        if n not in seen:
            group = set(tree.query_ball_point(box, _SAME_SHARE * min(box[2:] - box[:2]), np.inf)) - seen
            seen |= group
            if len(group) > 1:
                yield sorted(group)


def _probes(box: Box) -> Lattice:
    east, north = (box.east - box.west) / _PROBES, (box.north - box.south) / _PROBES
    return Lattice(box.west + east / 2, box.south + north / 2, east, north, _PROBES, _PROBES)


def _heights_m(tile: Tile, lattice: Lattice) -> Heights:
    heights_m = np.full(lattice.shape, np.nan, np.float32)
    sample(tile, lattice, heights_m, Findings())
    return heights_m


def _apart_m(heights_m: Heights, tile: Tile, lattice: Lattice) -> float:
    """Return the difference that a tenth of the common places exceed. It is large for a layer that cannot be
    heights.
    """
    try:
        apart_m = np.abs(heights_m - _heights_m(tile, lattice))
    except InputError:
        return 9000
    return float(np.nanpercentile(apart_m, 90)) if np.isfinite(apart_m).any() else 0
