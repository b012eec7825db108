"""Flow directions from a DEM. Tiles that share a flat exchange its distances until they agree."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrodask.core.grid import Window
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays, save_uncompressed
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.hydro import directions as d8
from hydrodask.methods.rivers.network.routing.closed_basins import (
    closed_basin_warnings,
    measure_hollows,
)
from hydrodask.methods.rivers.network.routing.filling import FilledTile, fill
from hydrodask.methods.rivers.network.routing.tiles import (
    HALO,
    Arrays,
    Passes,
    Tiling,
    concatenated,
    grown,
    rim,
)


class Flats(NamedTuple):
    """The flat cells of a tile and its halo."""

    cells: np.ndarray
    cost: np.ndarray  # of crossing each cell; 0 if it is not flat
    distance: np.ndarray  # of each cell, by the cheapest way off its flat that is known


@dataclass(frozen=True)
class DescentTile:
    slopes: CacheEntry
    distances: CacheEntry  # of the last round that changed this tile
    tile: Window

    def read(self) -> np.ndarray:
        """Return the directions of the tile. In a ring of cells around it, they only tell land."""
        directions = load_arrays(self.slopes, self.tile.name)["directions"]
        flats, cost, distance = _load_flats(self.distances, self.tile)
        flats = flats[(distance[flats] > 0) & (distance[flats] != d8.OFF_THE_DEM)]
        d8.cross_flats(directions.ravel(), distance, cost, flats, directions.shape[1])
        return directions[1:-1, 1:-1]


def descend(passes: Passes, terrain: StoredRaster) -> tuple[dict[Window, DescentTile], list[str]]:
    """Find the directions of each tile that holds land, and warn of closed basins."""
    if not (filled := fill(passes, terrain)):
        return {}, []
    arguments = {tile: (own,) for tile, own in filled.items()}
    slopes, found = passes.run("find directions", _descend, arguments)
    latest = _agree(passes, slopes, found)
    tiles = {tile: DescentTile(slopes, latest[tile], tile) for tile in filled}
    return tiles, closed_basin_warnings(terrain.grid, list(found.values()))


def _agree(
    passes: Passes, slopes: CacheEntry, borders: dict[Window, Arrays]
) -> dict[Window, CacheEntry]:
    """Tell each tile of shorter ways off its flats, until none is left to tell."""
    tiles, (cells, known) = list(borders), concatenated(borders.values(), "border", "distance")
    starts = offsets(np.array([len(own["border"]) for own in borders.values()]))
    shared, same = np.unique(cells, return_inverse=True)
    latest, least = dict.fromkeys(tiles, slopes), np.full(len(shared), d8.FAR, np.int32)
    for turn in itertools.count():
        np.minimum.at(least, same, known)
        stale = np.unique(np.searchsorted(starts, np.flatnonzero(least[same] < known), "right") - 1)
        if not len(stale):
            break
        parts = {tiles[n]: slice(starts[n], starts[n + 1]) for n in stale}
        arguments = {t: (latest[t], cells[part], least[same[part]]) for t, part in parts.items()}
        entry, found = passes.run("cross flats", _shorten, arguments, turn)
        for tile, part in parts.items():
            latest[tile], known[part] = entry, found[tile]["distance"]
    return latest


def _descend(entry: CacheEntry, tiling: Tiling, tile: Window, filled: FilledTile) -> Arrays:
    """Store a tile's directions and flats. Return the flats that it shares, and its hollows."""
    window, sizes = grown(tile, HALO), tiling.grid.cell_sizes()
    (filled_m, depth_m), cols = filled.read(), window.shape[1]
    width_m, height_m = (tiling.row_values(window, m) for m in (sizes.width_m, sizes.height_m))
    directions = d8.steepest_descent(filled_m, width_m, height_m)

    flats, cost = np.flatnonzero(directions == d8.FLAT), np.zeros(window.size, np.uint8)
    cost[flats] = d8.crossing_costs(depth_m.ravel()[flats])
    distance, exits = np.full(window.size, d8.FAR, np.int32), np.full(len(flats), d8.FLAT, np.uint8)
    draining = _leaving_at_the_edge(tiling, window, directions)
    d8.find_exits(filled_m.ravel(), draining.ravel(), flats, cols, exits, distance)
    directions.ravel()[flats] = exits
    save_uncompressed(entry, tile.name, directions=directions)

    d8.spread(distance, cost, flats[exits != d8.FLAT], cols)
    border = np.concatenate([rim(window.shape, HALO - 1), rim(window.shape, HALO)])
    border = border[cost[border] > 0]
    _save_flats(entry, tile, Flats(flats, cost, distance))
    shared = {"border": tiling.numbers(window, border), "distance": distance[border]}
    return shared | measure_hollows(tiling, tile, depth_m)


def _leaving_at_the_edge(tiling: Tiling, window: Window, directions: np.ndarray) -> np.ndarray:
    """Count slopes that are on the DEM's edge, or one step from it, as outlets.

    A lake that the edge cuts would otherwise be tapped by any lower cell there.
    """
    draining = np.where(directions < d8.OUTLET, np.uint8(d8.OUTLET), directions)
    if (inland := grown(tiling.grid.window, -2).overlap(window)).size:
        draining[inland.inside(window)] = directions[inland.inside(window)]
    return draining


def _shorten(
    entry: CacheEntry,
    tiling: Tiling,
    tile: Window,
    before: CacheEntry,
    numbers: np.ndarray,
    least: np.ndarray,
) -> Arrays:
    window, flats = grown(tile, HALO), _load_flats(before, tile)
    border = tiling.within(window, numbers)
    shorter = border[least < flats.distance[border]]
    flats.distance[border] = least
    d8.spread(flats.distance, flats.cost, shorter, window.shape[1])
    _save_flats(entry, tile, flats)
    return {"distance": flats.distance[border]}


def _save_flats(entry: CacheEntry, tile: Window, flats: Flats) -> None:
    cells, cost, distance = flats
    own = {"cells": cells.astype(np.int32), "cost": cost[cells], "distance": distance[cells]}
    save_arrays(entry, f"flats/{tile.name}", **own)


def _load_flats(entry: CacheEntry, tile: Window) -> Flats:
    stored, size = load_arrays(entry, f"flats/{tile.name}"), grown(tile, HALO).size
    cells = stored["cells"].astype(np.int64)
    flats = Flats(cells, np.zeros(size, np.uint8), np.full(size, d8.FAR, np.int32))
    flats.cost[cells], flats.distance[cells] = stored["cost"], stored["distance"]
    return flats
