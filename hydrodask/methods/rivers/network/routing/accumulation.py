"""Drainage areas: what leaves each tile, then what enters it, then each cell's (Barnes 2017)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.hydro.directions import NO_LAND, OUTLET, STEPS, links
from hydrodask.hydro.topology import accumulate, outlets_of, topological_order
from hydrodask.methods.rivers.network.routing.tiles import Passes, Tiling, groups, rim

# Areas are added as whole numbers, so that their order does not matter. The largest cell has this.
UNITS_PER_CELL = 2**24


class DirectedTile(Protocol):
    def read(self) -> np.ndarray:
        """Return the directions of a tile, and of one cell around it."""


@dataclass(frozen=True)
class DrainedTile:
    """A tile's directions, and the area that drains into it from others."""

    entry: CacheEntry
    tiling: Tiling
    tile: Window
    entries: np.ndarray
    inflow: np.ndarray

    def directions(self) -> np.ndarray:
        return load_arrays(self.entry, self.tile.name)["directions"]

    def area_km2(self, down: np.ndarray) -> np.ndarray:
        """Return what each cell drains, given the `links` of the tile's directions."""
        units = _cell_units(self.tiling, self.tile)
        units[self.tiling.within(self.tile, self.entries)] += self.inflow
        return accumulate(down, units, topological_order(down)) * _unit_km2(self.tiling.grid)


def drain_tiles(
    passes: Passes, directed: Mapping[Window, DirectedTile], name: str
) -> dict[Window, DrainedTile]:
    """Store the tiles' directions, and find what flows from each into the next."""
    tiling = passes.tiling
    arguments = {tile: (source,) for tile, source in directed.items()}
    entry, found = passes.run("link tiles", _link, arguments)
    if not any(tile["drains"] for tile in found.values()):
        cause = "no cell of the DEM drains to an outlet"
        raise InputError(name, cause, "Check that it covers land in the study's area.")
    rims = entry.each(lambda tile: load_arrays(entry, f"rim/{tile.name}"), directed)
    cells, onward, targets, units = (
        np.concatenate([own[key] for own in rims])
        for key in ("cells", "onward", "targets", "units")
    )
    entries, target = np.unique(targets, return_inverse=True)
    inflow, down = np.zeros(len(entries), np.int64), np.full(len(entries), -1, np.int32)
    np.add.at(inflow, target, units)
    through = np.isin(cells, entries)
    down[np.searchsorted(entries, cells[through])] = np.searchsorted(entries, onward[through])
    order = topological_order(down)
    if len(order) < len(down) or any(tile["loops"] for tile in found.values()):
        cause = "some of its cells drain into a loop"
        raise InputError(name, cause, "Check their coding, and that they are of this DEM.")
    inflow = accumulate(down, inflow, order)
    tiles = tiling.tiles()
    own = {tiles[index]: places for index, places in groups(tiling.index(entries)).items()}
    places = {tile: own.get(tile, np.empty(0, int)) for tile in directed}
    return {t: DrainedTile(entry, tiling, t, entries[at], inflow[at]) for t, at in places.items()}


def next_cells(grid: Grid, numbers: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the cell that each of these drains to. An outlet names itself."""
    return numbers + (STEPS @ (grid.cols, 1))[directions]


def _link(entry: CacheEntry, tiling: Tiling, tile: Window, source: DirectedTile) -> dict[str, bool]:
    """Store a tile's directions and coast, what leaves it, and where its rim cells drain to."""
    around = source.read()
    directions, land = np.ascontiguousarray(around[1:-1, 1:-1]), around != NO_LAND
    save_arrays(entry, tile.name, directions=directions)
    inland = land[:-2, 1:-1] & land[2:, 1:-1] & land[1:-1, :-2] & land[1:-1, 2:]
    coast = tiling.numbers(tile, np.flatnonzero(land[1:-1, 1:-1] & ~inland))
    save_arrays(entry, f"coast/{tile.name}", cells=coast)

    down, cells = links(directions), rim(tile.shape)
    outlet, numbers = outlets_of(down), tiling.numbers(tile, cells)
    leaves = (down[cells] < 0) & (directions.ravel()[cells] < OUTLET)
    exits = cells[leaves]
    targets = next_cells(tiling.grid, numbers[leaves], directions.ravel()[exits])
    units = np.zeros(tile.size, np.int64)
    np.add.at(units, outlet, _cell_units(tiling, tile))
    passing = np.isin(outlet[cells], exits)
    save_arrays(
        entry,
        f"rim/{tile.name}",
        cells=numbers[passing],
        onward=targets[np.searchsorted(exits, outlet[cells[passing]])],
        targets=targets,
        units=units[exits],
    )
    return {"drains": bool((directions == OUTLET).any()), "loops": bool(down[units > 0].max() >= 0)}


def _unit_km2(grid: Grid) -> float:
    return float(grid.cell_sizes().area_m2.max()) / 1e6 / UNITS_PER_CELL


def _cell_units(tiling: Tiling, tile: Window) -> np.ndarray:
    row_km2 = tiling.row_values(tile, tiling.grid.cell_sizes().area_m2) / 1e6
    return np.repeat(np.rint(row_km2 / _unit_km2(tiling.grid)).astype(np.int64), tile.shape[1])
