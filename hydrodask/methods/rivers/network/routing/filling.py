"""Fill a DEM's depressions: each tile by itself, then the graph of their seams (Barnes 2016).

The *seams* are the rows and columns on which the halos of the tiles end.
"""

from dataclasses import dataclass

import numpy as np

from hydrodask.core.grid import Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.hydro.spill import NO_HEIGHT, PIT, SHORE, find_passes, lowest_neighbours, spill
from hydrodask.hydro.topology import outlets_of
from hydrodask.methods.rivers.network.routing.sea import VOID_M, Surface, find_seas
from hydrodask.methods.rivers.network.routing.tiles import (
    HALO,
    Arrays,
    Passes,
    Tiling,
    concatenated,
    grown,
    rim,
)

SEA = 0  # the basin, and the node, of all that leaves the DEM


@dataclass(frozen=True)
class FilledTile:
    entry: CacheEntry
    surface: Surface
    levels_m: np.ndarray  # of the sea, and of the cells on which the halo ends

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the filled heights of the tile and its halo, and the depth of the filling.

        The sea has neither, and a void no depth.
        """
        stored, surface_m = load_arrays(self.entry, self.surface.tile.name), self.surface.read()
        levels_m = np.maximum(stored["levels_m"], self.levels_m[stored["outlet"]])
        filled_m = np.maximum(levels_m[stored["basin"]], surface_m)
        surface_m[surface_m == VOID_M] = np.nan
        return filled_m, filled_m - surface_m


def fill(passes: Passes, terrain: StoredRaster) -> dict[Window, FilledTile]:
    """Fill each tile that holds land."""
    if not (seas := find_seas(passes, terrain)):
        return {}
    arguments = {tile: (own,) for tile, own in seas.items()}
    entry, graphs = passes.run("fill depressions", _fill, arguments)
    pairs, heights_m = concatenated(graphs.values(), "pairs", "heights_m")
    nodes = {tile: graph["nodes"].copy() for tile, graph in graphs.items()}
    del graphs
    levels_m = spill(pairs, heights_m, int(pairs.max(initial=SEA)) + 1, 1)[0]
    return {tile: FilledTile(entry, seas[tile], levels_m[nodes[tile]]) for tile in seas}


def _fill(entry: CacheEntry, tiling: Tiling, tile: Window, own: Surface) -> Arrays:
    """Store a tile filled as if it drained where its halo ends. Return the graph of its seams."""
    window = grown(tile, HALO + 1)
    surface = np.pad(own.read(), 1, constant_values=np.nan)
    down, ends = lowest_neighbours(surface), rim(surface.shape, 1)
    ends, pits = ends[down[ends] == SHORE], np.flatnonzero(down == PIT)
    nodes = np.append(SEA, _nodes(tiling, tiling.numbers(window, ends))).astype(np.int32)
    basins = len(nodes) + len(pits)
    basin = np.where(down == NO_HEIGHT, np.int32(-1), np.int32(SEA))
    basin[np.append(ends, pits)] = np.arange(SEA + 1, basins)
    basin = basin[outlets_of(down)]
    pairs, heights_m = find_passes(surface.ravel(), basin, window.shape[1])
    levels_m, outlet, _ = spill(pairs, heights_m, basins, len(nodes))
    inner = basin.reshape(window.shape)[1:-1, 1:-1]
    save_arrays(entry, tile.name, basin=inner, levels_m=levels_m, outlet=outlet)

    divides = np.flatnonzero(outlet[pairs[:, 0]] != outlet[pairs[:, 1]])
    heights_m = np.maximum(heights_m[divides], levels_m[pairs[divides]].max(axis=1))
    pairs = outlet[pairs[divides]]
    used = spill(pairs, heights_m, len(nodes), 1)[2]
    # The halos of other tiles end on cells of this one.
    numbers = _seam_cells(tiling, tile)
    numbers = numbers[basin[tiling.within(window, numbers)] >= 0]
    seam = tiling.within(window, numbers)
    joints = np.column_stack([_nodes(tiling, numbers), nodes[outlet[basin[seam]]]])
    joints_m = np.maximum(surface.ravel()[seam], levels_m[basin[seam]])
    return {
        "nodes": nodes,
        "pairs": np.concatenate([nodes[pairs[used]], joints], dtype=np.int32),
        "heights_m": np.concatenate([heights_m[used], joints_m]),
    }


def _is_seam(tiling: Tiling, lines: np.ndarray) -> np.ndarray:
    return np.isin(lines % tiling.side, (HALO - 1, tiling.side - HALO))


def _seam_cells(tiling: Tiling, tile: Window) -> np.ndarray:
    rows, cols = np.arange(tile.top, tile.bottom), np.arange(tile.left, tile.right)
    along = np.add.outer(rows[_is_seam(tiling, rows)] * tiling.grid.cols, cols)
    return np.union1d(along, np.add.outer(rows * tiling.grid.cols, cols[_is_seam(tiling, cols)]))


def _nodes(tiling: Tiling, numbers: np.ndarray) -> np.ndarray:
    """Give cells on seams their numbers in the graph: those on rows first, then on columns."""
    grid, side = tiling.grid, tiling.side
    rows, cols = np.divmod(numbers, grid.cols)
    row_seam, col_seam = (2 * (at // side) + (at % side != HALO - 1) for at in (rows, cols))
    on_cols = 2 * -(-grid.rows // side) * grid.cols + col_seam * grid.rows + rows
    return SEA + 1 + np.where(_is_seam(tiling, rows), row_seam * grid.cols + cols, on_cols)
