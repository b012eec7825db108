"""The tiles that flow is routed in, and passes of tasks over them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace

# A tile fits the processor's cache. One is too little work for a task, which takes a square.
SIDE, TILES_ACROSS_A_TASK = 1024, 2  # no result depends on these
# A tile sees this many cells of its neighbours: enough to tell whether the nearest are flat.
HALO = 2
Arrays = dict[str, np.ndarray]
Step = Callable[..., Arrays]


@dataclass(frozen=True)
class Tiling:
    """A grid cut into squares. A cell's number counts the whole grid's cells row by row."""

    grid: Grid
    side: int

    def tiles(self) -> list[Window]:
        return [square.overlap(self.grid.window) for square in self.grid.window.squares(self.side)]

    def tile_at(self, row: int, col: int) -> Window:
        top, left = row - row % self.side, col - col % self.side
        return Window(top, left, top + self.side, left + self.side).overlap(self.grid.window)

    def by_tile(self, numbers: np.ndarray) -> dict[Window, np.ndarray]:
        """List the places in `numbers` of the cells that each tile holds."""
        return {
            self.tile_at(*divmod(int(numbers[here[0]]), self.grid.cols)): here
            for here in groups(self.index(numbers)).values()
        }

    def index(self, numbers: np.ndarray) -> np.ndarray:
        """Return the place in `tiles` of the tile that holds each cell."""
        rows, cols = np.divmod(numbers, self.grid.cols)
        return rows // self.side * -(-self.grid.cols // self.side) + cols // self.side

    def numbers(self, window: Window, cells: np.ndarray) -> np.ndarray:
        """Turn the numbers of cells within a window into those of the grid."""
        rows, cols = np.divmod(cells.astype(np.int64), window.shape[1])
        return (rows + window.top) * self.grid.cols + cols + window.left

    def within(self, window: Window, numbers: np.ndarray) -> np.ndarray:
        rows, cols = np.divmod(numbers, self.grid.cols)
        return (rows - window.top) * window.shape[1] + cols - window.left

    def row_values(self, window: Window, by_row: np.ndarray) -> np.ndarray:
        """Pick a window's rows from an array of the grid's. Those beyond it get the nearest."""
        return by_row.take(np.arange(window.top, window.bottom), mode="clip")


def grown(window: Window, cells: int) -> Window:
    top, left, bottom, right = window
    return Window(top - cells, left - cells, bottom + cells, right + cells)


def rim(shape: tuple[int, ...], inset: int = 0) -> np.ndarray:
    """List, in order, the cells of an array that lie `inset` cells in from its edge."""
    rows, cols = (np.arange(inset, size - inset) for size in shape)
    sides = np.add.outer(rows[1:-1] * shape[1], np.unique(cols[[0, -1]])).ravel()
    last = rows[-1] * shape[1] + cols if len(rows) > 1 else cols[:0]
    return np.concatenate([rows[0] * shape[1] + cols, sides, last])


def groups(keys: np.ndarray) -> dict[int, np.ndarray]:
    """List the places at which each value stands in `keys`."""
    order = np.argsort(keys, kind="stable")
    values, starts = np.unique(keys[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=False))


class Passes:
    """Runs passes over tiles. Each has a cache entry of its own, so a killed run resumes."""

    def __init__(self, work: Workspace, tiling: Tiling, cache_key: Any) -> None:
        self.work, self.tiling, self._key = work, tiling, [tiling.side, cache_key]
        self.batches = Tiling(tiling.grid, tiling.side * TILES_ACROSS_A_TASK)
        self._entries: list[CacheEntry] = []
        self.entry("any")  # so that a finished run prunes what a killed one left

    def entry(self, step: Any) -> CacheEntry:
        self._entries.append(self.work.store.entry("routing", cache_key=self._key, step=step))
        return self._entries[-1]

    def run(
        self, label: str, step: Step, arguments: Mapping[Window, tuple], key: Any = 0
    ) -> tuple[CacheEntry, dict[Window, Arrays]]:
        """Call `step(entry, tiling, tile, *arguments[tile])`; return the entry and the results.

        A step stores what is large in the entry, and returns what the client needs of its tile.
        """
        entry, batches = self.entry([label, key]), dict[str, dict[Window, tuple]]()
        for tile, given in arguments.items():
            batches.setdefault(self.batches.tile_at(*tile[:2]).name, {})[tile] = given
        tasks = {
            name: partial(_run_batch, step, entry, self.tiling, batch, name)
            for name, batch in batches.items()
        }
        self.work.runner.build(entry, label, tasks)
        results = {tile.name: dict[str, np.ndarray]() for tile in arguments}
        for stored in entry.each(lambda name: load_arrays(entry, f"results/{name}"), batches):
            for path, values in stored.items():
                tile_name, _, field = path.partition("/")
                results[tile_name][field] = values
        return entry, {tile: results[tile.name] for tile in arguments}

    def discard(self) -> None:
        """Remove what the passes stored, once nothing needs it."""
        for entry in self._entries:
            self.work.store.discard(entry.name)


def _run_batch(
    step: Step, entry: CacheEntry, tiling: Tiling, batch: dict[Window, tuple], name: str
) -> None:
    results = {
        f"{tile.name}/{field}": values
        for tile, given in batch.items()
        for field, values in step(entry, tiling, tile, *given).items()
    }
    save_arrays(entry, f"results/{name}", **results)


def concatenated(results: Iterable[Arrays], *fields: str) -> list[np.ndarray]:
    """Put the tiles' arrays of each field end to end."""
    tiles = list(results)
    return [np.concatenate([tile[field] for tile in tiles]) for field in fields]
