"""Drainage areas: what leaves each tile, then what enters it, then each cell's (Barnes 2017)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays, save_uncompressed
from hydrodask.hydro.directions import NO_LAND, OUTLET, STEPS, cell_order, links
from hydrodask.hydro.topology import accumulate, outlets_of, topological_order
from hydrodask.methods.rivers.network.routing.tiles import Arrays, Passes, Tiling, concatenated, rim

# Areas are added as whole numbers, so that their order does not matter. The largest cell has this.
UNITS_PER_CELL = 2**24
# More than a tile holds. Added to the cells of its rim, this marks all that others may drain into.
FROM_THE_RIM = 2**48


class DirectedTile(Protocol):
    def read(self) -> np.ndarray:
        """Return the directions of a tile, and of one cell around it."""


class Streams(NamedTuple):
    """The cells of a tile that drain a channel's area within it, or lie on or below its rim."""

    cells: np.ndarray  # their numbers within the tile, in order
    directions: np.ndarray
    down: np.ndarray  # places in `cells`; -1 for an outlet, and where the flow leaves the tile
    area_km2: np.ndarray


@dataclass(frozen=True)
class LinkedTile:
    """A tile's stored directions."""

    entry: CacheEntry
    tiling: Tiling
    tile: Window

    def directions(self) -> np.ndarray:
        return load_arrays(self.entry, self.tile.name)["directions"]

    def coast(self) -> np.ndarray:
        """List the land cells that border the DEM's frame, its nodata or the sea."""
        return load_arrays(self.entry, f"streams/{self.tile.name}")["coast"]


@dataclass(frozen=True)
class DrainedTile(LinkedTile):
    """A tile, and the area that drains into it from others."""

    entries: np.ndarray
    inflow: np.ndarray

    def area_km2(self) -> np.ndarray:
        """Return what each cell drains."""
        down, units = links(self.directions()), _cell_units(self.tiling, self.tile)
        units[self.tiling.within(self.tile, self.entries)] += self.inflow
        units = accumulate(down, units, cell_order(down))
        return units.reshape(self.tile.shape) * _unit_km2(self.tiling.grid)

    def streams(self) -> Streams:
        """Return the few cells that may be channels. Unlike `area_km2`, this skips all others."""
        stored = load_arrays(self.entry, f"streams/{self.tile.name}")
        cells, down = stored["cells"], stored["down"]
        inflow = np.zeros(len(cells), np.int64)
        inflow[np.searchsorted(cells, self.tiling.within(self.tile, self.entries))] = self.inflow
        units = stored["units"] + accumulate(down, inflow, topological_order(down))
        return Streams(cells, stored["directions"], down, units * _unit_km2(self.tiling.grid))


def drain_tiles(
    passes: Passes, directed: Mapping[Window, DirectedTile], name: str, channel_km2: float
) -> dict[Window, DrainedTile]:
    """Store the tiles' directions, and find what flows from each into the next."""
    tiling = passes.tiling
    arguments = {tile: (source, channel_km2) for tile, source in directed.items()}
    entry, found = passes.run("link tiles", _link, arguments, channel_km2)
    if any("loops" in tile for tile in found.values()):
        raise _loop_error(name)
    if not any(tile["drains"] for tile in found.values()):
        cause = "no cell of the DEM drains to an outlet"
        raise InputError(name, cause, "Check that it covers land in the study's area.")
    cells, onward, targets, units = concatenated(
        found.values(), "cells", "onward", "targets", "units"
    )
    entries, target = np.unique(targets, return_inverse=True)
    inflow, down = np.zeros(len(entries), np.int64), np.full(len(entries), -1, np.int32)
    np.add.at(inflow, target, units)
    through = np.isin(cells, entries)
    down[np.searchsorted(entries, cells[through])] = np.searchsorted(entries, onward[through])
    order = topological_order(down)
    if len(order) < len(down):
        raise _loop_error(name)
    inflow = accumulate(down, inflow, order)
    own = tiling.by_tile(entries)
    places = {tile: own.get(tile, np.empty(0, int)) for tile in directed}
    return {t: DrainedTile(entry, tiling, t, entries[at], inflow[at]) for t, at in places.items()}


def next_cells(grid: Grid, numbers: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the cell that each of these drains to. An outlet names itself."""
    return numbers + STEPS[directions, 0] * grid.cols + STEPS[directions, 1]


def _link(
    entry: CacheEntry, tiling: Tiling, tile: Window, source: DirectedTile, channel_km2: float
) -> Arrays:
    """Store a tile's directions and streams. Return what leaves it, and where its rim drains to."""
    around = source.read()
    directions, land = np.ascontiguousarray(around[1:-1, 1:-1]), around != NO_LAND
    inland = land[:-2, 1:-1] & land[2:, 1:-1] & land[1:-1, :-2] & land[1:-1, 2:]
    coast = tiling.numbers(tile, np.flatnonzero(land[1:-1, 1:-1] & ~inland))
    save_uncompressed(entry, tile.name, directions=directions)

    down, units, on_rim = links(directions), _cell_units(tiling, tile), rim(tile.shape)
    units[on_rim] += FROM_THE_RIM
    order = cell_order(down)
    if len(order) < len(down):
        return {"loops": np.array(True)}
    units = accumulate(down, units, order)
    cells = np.flatnonzero(units >= int(min(channel_km2 / _unit_km2(tiling.grid), FROM_THE_RIM)))
    down = np.where(down[cells] < 0, -1, np.searchsorted(cells, down[cells])).astype(np.int32)
    codes, units = directions.ravel()[cells], units[cells] % FROM_THE_RIM
    streams = {"cells": cells, "directions": codes, "down": down, "units": units}
    save_arrays(entry, f"streams/{tile.name}", **streams, coast=coast)

    numbers, leaves = tiling.numbers(tile, cells), (down < 0) & (codes < OUTLET)
    after, outlet = next_cells(tiling.grid, numbers, codes), outlets_of(down)
    passing = np.searchsorted(cells, on_rim)
    passing = passing[leaves[outlet[passing]]]
    return {
        "cells": numbers[passing],
        "onward": after[outlet[passing]],
        "targets": after[leaves],
        "units": units[leaves],
        "drains": np.array((directions == OUTLET).any()),
    }


def _loop_error(name: str) -> InputError:
    remedy = "Check their coding, and that they are of this DEM."
    return InputError(name, "some of its cells drain into a loop", remedy)


def _unit_km2(grid: Grid) -> float:
    return float(grid.cell_sizes().area_m2.max()) / 1e6 / UNITS_PER_CELL


def _cell_units(tiling: Tiling, tile: Window) -> np.ndarray:
    row_km2 = tiling.row_values(tile, tiling.grid.cell_sizes().area_m2) / 1e6
    return np.repeat(np.rint(row_km2 / _unit_km2(tiling.grid)).astype(np.int64), tile.shape[1])
