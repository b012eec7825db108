"""Cut the network into square blocks, each with all the river that its sites can need.

That is the block's own reaches, those upstream that may hold an intake, and the river between.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.core.bbox import in_bbox
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Bounds, Grid, Window
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.topology import neighbourhood
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, distances_along_m, site_numbers
from hydrodask.methods.rivers.kernels.records import REACH, RIVER_NODE
from hydrodask.methods.rivers.network.reaches import SITES_PER_REACH, Reaches

ENOUGH_BATCHES, MAX_SITES_PER_BATCH = 64, 20_000
_PLANNED = [*REACH.names, "area_km2", "piece", "bundle", "backwards", "isolated"]  # type: ignore[misc]


@dataclass(frozen=True)
class Blocks:
    """The stored blocks, each named after its top row and left column (`Window.name`)."""

    entry: CacheEntry
    grid: Grid
    size: int

    def window(self, name: str) -> Window:
        top, left = map(int, name.split("_"))
        return Window(top, left, top + self.size, left + self.size).overlap(self.grid.window)

    def name_at(self, row: int, col: int) -> str:
        return f"{row // self.size * self.size}_{col // self.size * self.size}"

    def site_counts(self) -> dict[str, int]:
        """Return the number of sites in every block that a river crosses."""
        return self.entry.manifest["sites"]

    def batches(self) -> dict[str, list[str]]:
        """Group the blocks for light tasks, each group under the name of its first block.

        Every group has sites, unless there are none at all.
        """
        counts = self.site_counts()
        left = sum(counts.values())
        least = min(left // ENOUGH_BATCHES + 1, MAX_SITES_PER_BATCH)
        groups: list[list[str]] = []
        room = 0
        for name, count in counts.items():
            if not groups or (room <= 0 and left):
                groups.append([])
                room = least
            groups[-1].append(name)
            room, left = room - count, left - count
        return {names[0]: names for names in groups}

    def network(self, name: str) -> BlockNetwork:
        return BlockNetwork(**load_arrays(self.entry, f"{name}.network"))

    def own(self, name: str) -> dict[str, np.ndarray]:
        """Load the sites and reaches that are counted in this block and in no other.

        `nodes` are its sites. `reaches` are those with their `middle` cell in it, and `drop_m`
        is their fall. `area_km2` is the drainage area at each site.
        """
        return load_arrays(self.entry, f"{name}.own")


@dataclass(frozen=True)
class _Layout:
    spacing_km: float
    first_site_share: float
    max_pipe_km: float
    bbox: Bounds | None


def cut_blocks(work: Workspace, study: Study, reaches: Reaches, terrain: StoredRaster) -> Blocks:
    method, size = study.method, study.compute.block_size
    layout = _Layout(
        method.site_spacing_km, method.first_site_share, method.max_pipe_km, study.bbox
    )
    entry = work.store.entry(
        "blocks", reaches=reaches.entry, terrain=terrain.entry, layout=layout, size=size
    )
    blocks = Blocks(entry, terrain.grid, size)
    if not entry.done:
        names = _plan(blocks, reaches.table, layout.max_pipe_km * 1e3)
        tasks = {
            name: partial(_cut_block, blocks, name, reaches.entry, terrain, layout)
            for name in names
        }
        entry.finish(sites=work.runner.build(entry, "place sites", tasks))
    if study.bbox and not any(blocks.site_counts().values()):
        work.warn(f"No site lies inside bbox {list(study.bbox)}: west, south, east, north.")
    return blocks


def _plan(blocks: Blocks, reaches: pd.DataFrame, max_pipe_m: float) -> list[str]:
    """Store each block's rows of the table of reaches, and return the blocks' names."""
    columns = {str(name): reaches[name].to_numpy() for name in reaches}
    columns["number"] = np.arange(len(reaches), dtype=np.int32)
    top, left, bottom, right = (columns[edge] for edge in ("top", "left", "bottom", "right"))
    cell_sizes, last_row = blocks.grid.cell_sizes(), blocks.grid.rows - 1
    rows = int(max_pipe_m / cell_sizes.height_m.min()) + 1
    narrowest_m = np.minimum(
        cell_sizes.width_m[np.maximum(top - rows, 0)],
        cell_sizes.width_m[np.minimum(bottom + rows, last_row)],
    )
    cols = np.minimum(1.02 * max_pipe_m / narrowest_m + 1, blocks.grid.cols).astype(int)
    own = _by_block(blocks, top, left, bottom, right)
    near = _by_block(blocks, top - rows, left - cols, bottom + rows, right + cols)
    links = columns["down"], columns["main_up"], columns["last_upstream"]
    straight = (top == bottom) | (left == right)
    for name in blocks.entry.pending(own):
        needed = np.sort(neighbourhood(own[name], near[name], *links, straight))
        save_arrays(blocks.entry, f"{name}.plan", **{key: columns[key][needed] for key in _PLANNED})
    return list(own)


def _by_block(
    blocks: Blocks, top: np.ndarray, left: np.ndarray, bottom: np.ndarray, right: np.ndarray
) -> dict[str, np.ndarray]:
    """List, for each block, the boxes that touch it."""
    size, grid = blocks.size, blocks.grid
    top, bottom = (np.clip(row, 0, grid.rows - 1) // size for row in (top, bottom))
    left, right = (np.clip(col, 0, grid.cols - 1) // size for col in (left, right))
    wide = right - left + 1
    counts = wide * (bottom - top + 1)
    box = np.repeat(np.arange(len(top)), counts)
    down, across = np.divmod(spans(np.zeros_like(counts), counts), wide[box])
    corners = (top[box] + down) * size * grid.cols + (left[box] + across) * size
    order = np.argsort(corners, kind="stable")
    corners, starts = np.unique(corners[order], return_index=True)
    names = (blocks.name_at(*divmod(corner, grid.cols)) for corner in corners.tolist())
    return dict(zip(names, np.split(box[order], starts[1:]), strict=True))


def _cut_block(
    blocks: Blocks, name: str, traced: CacheEntry, terrain: StoredRaster, layout: _Layout
) -> int:
    plan = load_arrays(blocks.entry, f"{name}.plan")
    reaches, cells = _local_reaches(plan), _cells(plan, traced)
    _turn_downhill(reaches[plan["isolated"]], cells, terrain)
    nodes = _nodes(reaches, cells, blocks.grid, layout)

    def counted_here(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        inside = blocks.window(name).holds(rows, cols)
        return np.flatnonzero(inside & in_bbox(*blocks.grid.lonlat(rows, cols), layout.bbox))

    own_nodes = counted_here(nodes["row"], nodes["col"])
    middle = cells[(reaches["first"] + reaches["stop"]) // 2]
    own_reaches = counted_here(*middle.T)
    ends = np.concatenate([reaches["first"][own_reaches], reaches["stop"][own_reaches] - 1])
    elevation_m = terrain.values_at(*cells[np.concatenate([ends, nodes["cell"]])].T).astype(float)
    nodes["elevation_m"] = elevation_m[len(ends) :]
    upper_m, lower_m = np.split(elevation_m[: len(ends)], 2)

    save_arrays(blocks.entry, f"{name}.network", reaches=reaches, cells=cells, nodes=nodes)
    save_arrays(
        blocks.entry,
        f"{name}.own",
        nodes=own_nodes,
        area_km2=plan["area_km2"][nodes["reach"][own_nodes]],
        reaches=own_reaches,
        middle=middle[own_reaches],
        drop_m=upper_m - lower_m,
    )
    return len(own_nodes)


def _local_reaches(plan: dict[str, np.ndarray]) -> np.ndarray:
    reaches = np.empty(len(plan["number"]), REACH)
    for field in ("reach_id", "number", "last_upstream"):
        reaches[field] = plan[field]
    for field in ("down", "main_up"):
        reaches[field] = pd.Index(plan["number"]).get_indexer(plan[field])
    starts = offsets(plan["stop"] - plan["first"])
    reaches["first"], reaches["stop"] = starts[:-1], starts[1:]
    return reaches


def _cells(plan: dict[str, np.ndarray], traced: CacheEntry) -> np.ndarray:
    """Read the cells of the planned reaches, each from its upstream end."""
    counts = plan["stop"] - plan["first"]
    starts = offsets(counts)
    cells = np.empty((starts[-1], 2), np.int32)
    for piece, bundle in np.unique(np.column_stack([plan["piece"], plan["bundle"]]), axis=0):
        stored = load_arrays(traced, f"cells/{piece}_{bundle}")["cells"]
        here = np.flatnonzero((plan["piece"] == piece) & (plan["bundle"] == bundle))
        # Counting up from minus the last cell walks a line backwards.
        first = np.where(plan["backwards"][here], 1 - plan["stop"][here], plan["first"][here])
        cells[spans(starts[here], counts[here])] = stored[np.abs(spans(first, counts[here]))]
    return cells


def _turn_downhill(reaches: np.ndarray, cells: np.ndarray, terrain: StoredRaster) -> None:
    ends = np.concatenate([reaches["first"], reaches["stop"] - 1])
    upper_m, lower_m = np.split(terrain.values_at(*cells[ends].T), 2)
    for reach in reaches[upper_m < lower_m]:
        cells[reach["first"] : reach["stop"]] = cells[reach["first"] : reach["stop"]][::-1]


def _nodes(reaches: np.ndarray, cells: np.ndarray, grid: Grid, layout: _Layout) -> np.ndarray:
    along_m = distances_along_m(reaches, cells, grid.cell_sizes())
    numbers = site_numbers(reaches, along_m, layout.spacing_km * 1e3, layout.first_site_share)
    if numbers.max() >= SITES_PER_REACH:
        cause = f"it puts more than {SITES_PER_REACH:,} sites on one reach"
        raise InputError("method.site_spacing_km", cause, "Choose a wider spacing.")
    cell = np.flatnonzero(numbers >= 0)
    reach = np.searchsorted(reaches["stop"], cell, "right")
    order = np.lexsort((-cell, reach))
    nodes = np.zeros(len(cell), RIVER_NODE)
    nodes["reach"], nodes["cell"] = reach[order], cell[order]
    nodes["row"], nodes["col"] = cells[nodes["cell"]].T
    nodes["site_id"] = reaches["reach_id"][reach[order]] * SITES_PER_REACH + numbers[cell[order]]
    return nodes
