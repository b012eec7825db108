"""Flow directions from a DEM. Tiles that share a flat exchange its distances until they agree."""

import itertools
from dataclasses import dataclass

import numpy as np

from hydrodask.core.grid import Window
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.hydro import directions as d8
from hydrodask.methods.rivers.network.routing.closed_basins import (
    closed_basin_warnings,
    measure_hollows,
)
from hydrodask.methods.rivers.network.routing.filling import FilledTile, fill
from hydrodask.methods.rivers.network.routing.tiles import HALO, Passes, Tiling, grown, rim

# A flat drains off the DEM only if it has no other way out, or the edge would tap rivers that pass.
OFF_THE_DEM = d8.FAR // 2


@dataclass(frozen=True)
class DescentTile:
    slopes: CacheEntry
    distances: CacheEntry  # of the last round that changed this tile
    tile: Window

    def read(self) -> np.ndarray:
        """Return the directions of the tile. In a ring of cells around it, they only tell land."""
        stored, shape = load_arrays(self.slopes, self.tile.name), grown(self.tile, HALO).shape
        directions, distance = stored["directions"], _distances(self.distances, self.tile)
        flats = np.flatnonzero(stored["cost"])
        flats = flats[(distance[flats] > 0) & (distance[flats] != OFF_THE_DEM)]
        d8.cross_flats(directions, distance, stored["cost"], flats, shape[1])
        return directions.reshape(shape)[1:-1, 1:-1]


def descend(passes: Passes, terrain: StoredRaster) -> tuple[dict[Window, DescentTile], list[str]]:
    """Find the directions of each tile that holds land, and warn of closed basins."""
    if not (filled := fill(passes, terrain)):
        return {}, []
    arguments = {tile: (own,) for tile, own in filled.items()}
    slopes, _ = passes.run("find directions", _descend, arguments)
    hollows = slopes.each(lambda tile: load_arrays(slopes, f"hollows/{tile.name}"), filled)
    latest = _agree(passes, slopes, list(filled))
    tiles = {tile: DescentTile(slopes, latest[tile], tile) for tile in filled}
    return tiles, closed_basin_warnings(terrain.grid, hollows)


def _agree(passes: Passes, slopes: CacheEntry, tiles: list[Window]) -> dict[Window, CacheEntry]:
    """Tell each tile of shorter ways off its flats, until none is left to tell."""
    borders = slopes.each(lambda tile: load_arrays(slopes, f"border/{tile.name}"), tiles)
    starts = offsets(np.array([len(border["cells"]) for border in borders]))
    cells, known = (np.concatenate([b[key] for b in borders]) for key in ("cells", "distance"))
    shared, same = np.unique(cells, return_inverse=True)
    latest, least = dict.fromkeys(tiles, slopes), np.full(len(shared), d8.FAR, np.int32)
    for turn in itertools.count():
        np.minimum.at(least, same, known)
        stale = np.unique(np.searchsorted(starts, np.flatnonzero(least[same] < known), "right") - 1)
        if not len(stale):
            break
        parts = {tiles[n]: slice(starts[n], starts[n + 1]) for n in stale}
        arguments = {
            tile: (slopes, latest[tile], cells[part], least[same[part]])
            for tile, part in parts.items()
        }
        entry, _ = passes.run("cross flats", _shorten, arguments, turn)
        for tile, part in parts.items():
            latest[tile], known[part] = entry, load_arrays(entry, f"border/{tile.name}")["distance"]
    return latest


def _descend(entry: CacheEntry, tiling: Tiling, tile: Window, filled: FilledTile) -> None:
    window, sizes = grown(tile, HALO), tiling.grid.cell_sizes()
    (filled_m, depth_m), cols = filled.read(), window.shape[1]
    save_arrays(entry, f"hollows/{tile.name}", **measure_hollows(tiling, tile, depth_m))
    width_m, height_m = (tiling.row_values(window, m) for m in (sizes.width_m, sizes.height_m))
    directions = d8.steepest_descent(filled_m, width_m, height_m).ravel()

    flats, cost = np.flatnonzero(directions == d8.FLAT), np.zeros(window.size, np.uint8)
    cost[flats] = d8.crossing_costs(depth_m.ravel()[flats])
    inland = np.where(directions == d8.OUTLET, np.uint8(d8.NO_LAND), directions)
    distance, exits = np.full(window.size, d8.FAR, np.int32), np.full(len(flats), d8.FLAT, np.uint8)
    for draining, start in ((directions, OFF_THE_DEM), (inland, 0)):
        found = np.full_like(exits, d8.FLAT)
        d8.find_exits(filled_m.ravel(), draining, flats, cols, found)
        beside = found != d8.FLAT
        exits[beside], distance[flats[beside]] = found[beside], start
    directions[flats] = exits
    save_arrays(entry, tile.name, directions=directions, cost=cost)

    d8.spread(distance, cost, flats[exits != d8.FLAT], cols)
    border = np.concatenate([rim(window.shape, HALO - 1), rim(window.shape, HALO)])
    _save_distances(entry, tiling, tile, distance, border[cost[border] > 0])


def _shorten(
    entry: CacheEntry,
    tiling: Tiling,
    tile: Window,
    slopes: CacheEntry,
    before: CacheEntry,
    numbers: np.ndarray,
    least: np.ndarray,
) -> None:
    window, distance = grown(tile, HALO), _distances(before, tile)
    border = tiling.within(window, numbers)
    shorter = border[least < distance[border]]
    distance[border] = least
    d8.spread(distance, load_arrays(slopes, tile.name)["cost"], shorter, window.shape[1])
    _save_distances(entry, tiling, tile, distance, border)


def _save_distances(
    entry: CacheEntry, tiling: Tiling, tile: Window, distance: np.ndarray, border: np.ndarray
) -> None:
    save_arrays(entry, f"distances/{tile.name}", distance=distance)
    cells = tiling.numbers(grown(tile, HALO), border)
    save_arrays(entry, f"border/{tile.name}", cells=cells, distance=distance[border])


def _distances(entry: CacheEntry, tile: Window) -> np.ndarray:
    return load_arrays(entry, f"distances/{tile.name}")["distance"]
