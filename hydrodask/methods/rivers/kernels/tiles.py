"""The terrain as kernels see it: a pool of tiles, loaded on demand.

A kernel addresses any cell of the whole grid. When it meets a tile that is not loaded it names
that tile and returns; the caller loads it and calls again. So no reservoir is ever cut short,
and memory follows the water, not a box around it.
"""

from typing import NamedTuple

import numpy as np

from hydrodask.core.constants import TILE, TILE_BITS
from hydrodask.core.jit import inner_kernel

NOT_LOADED = -1
LAKE_WIDTH_STEP_M = 50


class Tiles(NamedTuple):
    # Which slot of the pool holds each tile. A border of one tile all round holds nodata.
    slots: np.ndarray
    wanted: np.ndarray  # row and column of a cell whose tile was not loaded
    # Flat pools of whole tiles. That of a layer which the study lacks is empty.
    elevation_m: np.ndarray
    flooded: np.ndarray  # scratch, all False between floods
    people: np.ndarray
    land_class: np.ndarray
    exclusion: np.ndarray  # which exclusion covers the cell, counted from 1; 0 for none
    lake_width: np.ndarray  # of the level water that the cell lies in, in steps; 0 for none


class Rules(NamedTuple):
    """What each value of a layer means; all three have 256 rows."""

    excludes: np.ndarray  # by exclusion: does it apply in this scenario?
    land_shares: np.ndarray  # by land class: forest, farm, grass
    bars_pipe: np.ndarray  # by land class


@inner_kernel
def locate(tiles: Tiles, row: int, col: int) -> int:
    """Return a cell's index in the pools. If its tile is not loaded, ask for it and return -1."""
    slot = tiles.slots[np.uint64((row >> TILE_BITS) + 1), np.uint64((col >> TILE_BITS) + 1)]
    if slot < 0:
        tiles.wanted[0], tiles.wanted[1] = row, col
        return NOT_LOADED
    return (slot << 2 * TILE_BITS) | ((row & (TILE - 1)) << TILE_BITS) | (col & (TILE - 1))
