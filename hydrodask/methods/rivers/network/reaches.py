"""Trace river lines into reaches: paths of DEM cells, joined into a network.

Workers trace the lines and keep the cells in the store. The client sees one row for each reach.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import Grid
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.topology import depth_first, largest_tributaries, on_loops
from hydrodask.methods.rivers.inputs.river_files import NO_REACH, RiverPiece
from hydrodask.methods.rivers.inputs.river_lines import RiverLines, outside_dem, repeated_ids
from hydrodask.methods.rivers.kernels.paths import trace
from hydrodask.methods.rivers.network.side_channels import (
    side_channel_warnings,
    without_side_channels,
)

# Cells are stored in bundles of reaches that lie close together, so a block reads few of them.
REACHES_PER_BUNDLE = 1024
BUNDLE_SQUARE = 2048

SITES_PER_REACH = 10_000  # site_id = reach_id × SITES_PER_REACH + k
MAX_REACH_ID = 2**63 // SITES_PER_REACH - 1

_ENDS = ["first_row", "first_col", "last_row", "last_col"]


@dataclass(frozen=True)
class Reaches:
    """A river network in the store: a table of its reaches, and the cells of each."""

    entry: CacheEntry

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each reach inside the DEM, in depth-first order from the outlets.

        `down`, `main_up` and `last_upstream` are row numbers. `first_row` to `last_col` are the
        cells at its upstream and downstream end, and `top` to `right` those that bound it. Its
        cells are `first` to `stop` of bundle `bundle` of piece `piece`, `backwards` or not. An
        `isolated` reach has no neighbour to tell which way it flows. `mean_flow_m3s` is NaN unless
        the river file gives it.
        """
        return pd.DataFrame(load_arrays(self.entry, "reaches"))

    @property
    def left_out(self) -> int:
        return self.entry.manifest["left_out"]

    def cells(self, numbers: ArrayLike) -> list[np.ndarray]:
        """Load the rows and columns of these reaches' cells, each from its upstream end."""
        chosen = self.table.iloc[np.atleast_1d(numbers)]
        places = chosen[["piece", "bundle", "first", "stop", "backwards"]].astype(int).to_numpy()
        paths = [np.empty((0, 2), np.int32)] * len(chosen)
        for (piece, bundle), members in chosen.groupby(["piece", "bundle"]).indices.items():
            stored = load_arrays(self.entry, f"cells/{piece}_{bundle}")["cells"]
            for member in members:
                first, stop, backwards = places[member, 2:]
                paths[member] = stored[first:stop][:: -1 if backwards else 1].copy()
        return paths

    def reach_paths(self, downhill_on: StoredRaster | None = None) -> pd.DataFrame:
        """Load every reach with its `next_id` and `cells`. This is large, so call it on a worker.

        With a DEM as `downhill_on`, isolated reaches are reversed where they would run uphill.
        """
        table, down = self.table, self.table["down"].to_numpy()
        paths = self.cells(np.arange(len(table)))
        if downhill_on:
            alone = table[table["isolated"]]
            ends = alone[_ENDS].to_numpy().reshape(-1, 2)
            first_m, last_m = downhill_on.values_at(*ends.T).reshape(-1, 2).T
            for reach in alone.index[first_m < last_m]:
                paths[reach] = paths[reach][::-1]
        next_id = np.where(down >= 0, table["reach_id"].to_numpy()[down], NO_REACH)
        return table[["reach_id", "area_km2", "mean_flow_m3s"]].assign(next_id=next_id, cells=paths)


def trace_reaches(work: Workspace, lines: RiverLines, grid: Grid, cache_key: Any) -> Reaches:
    """Trace the lines on the grid and link them, unless the store already has the result."""
    entry = work.store.entry("reaches", grid=grid, cache_key=cache_key)
    if not entry.done:
        tasks = {
            str(number): partial(_trace_piece, piece, number, grid, entry)
            for number, piece in enumerate(lines.pieces)
        }
        mended = sum(work.runner.build(entry, "trace rivers", tasks).values())
        traced = _lines(entry, tasks)
        if not traced["inside"].any():
            raise outside_dem(lines.name, grid)
        table = link(traced, lines.name)
        _save_table(entry, table)
        highest_id = int(traced["reach_id"].iloc[-1])
        warnings = side_channel_warnings(table, lines.name)
        entry.finish(
            left_out=len(traced) - len(table),
            mended=mended,
            highest_id=highest_id,
            warnings=warnings,
        )
    work.warn(*entry.manifest["warnings"])
    if left_out := entry.manifest["left_out"]:
        work.warn(f"{left_out:,} reaches lie partly or wholly off the DEM and are left out.")
    if mended := entry.manifest["mended"]:
        work.warn(f"{mended:,} reaches of {lines.name} have gaps, which straight lines now bridge.")
    return Reaches(entry)


def store_paths(reach_paths: pd.DataFrame, grid: Grid, name: str, entry: CacheEntry) -> None:
    """Store and link reaches given as paths of cells, in the layout of `Reaches.reach_paths`."""
    starts = offsets(reach_paths["cells"].map(len).to_numpy())
    cells = np.concatenate(list(reach_paths["cells"]))
    store_piece(reach_paths.drop(columns="cells"), cells, starts, 0, grid, entry)
    link_pieces(entry, ["0"], name)


def store_piece(
    lines: pd.DataFrame,
    cells: np.ndarray,
    starts: np.ndarray,
    number: int,
    grid: Grid,
    entry: CacheEntry,
) -> None:
    """Store some of a network's reaches, whose cells run downstream, for `link_pieces`."""
    save_arrays(entry, f"lines/{number}", **_store_cells(lines, cells, starts, number, grid, entry))


def link_pieces(entry: CacheEntry, pieces: Iterable[str], name: str) -> None:
    _save_table(entry, link(_lines(entry, pieces), name, directed=True))


def _lines(entry: CacheEntry, pieces: Iterable[str]) -> pd.DataFrame:
    frames = [pd.DataFrame(load_arrays(entry, f"lines/{piece}")) for piece in pieces]
    return pd.concat(frames, ignore_index=True).sort_values("reach_id", ignore_index=True)


def _save_table(entry: CacheEntry, table: pd.DataFrame) -> None:
    save_arrays(entry, "reaches", **{str(name): table[name].to_numpy() for name in table})


def _trace_piece(piece: RiverPiece, number: int, grid: Grid, entry: CacheEntry) -> int:
    """Trace and store one piece of the river file, and count its lines that had gaps."""
    lines = piece.read()
    points, line = shapely.get_coordinates(lines.pop("geometry").to_numpy(), return_index=True)
    vertices = np.column_stack(grid.cells_at(points[:, 0], points[:, 1], piece.crs))
    starts, mended = np.searchsorted(line, np.arange(len(lines) + 1)), lines.pop("mended")
    columns = _store_cells(lines, vertices, starts, number, grid, entry)
    save_arrays(entry, f"lines/{number}", **columns)
    return int(mended[columns["inside"]].sum())


def _store_cells(
    lines: pd.DataFrame,
    vertices: np.ndarray,
    starts: np.ndarray,
    number: int,
    grid: Grid,
    entry: CacheEntry,
) -> dict[str, np.ndarray]:
    """Store the cells of the lines that lie inside the grid, and return the columns of all."""
    low, high = (end.reduceat(vertices, starts[:-1]) for end in (np.minimum, np.maximum))
    inside = grid.window.holds(*low.T) & grid.window.holds(*high.T)

    columns = {name: lines[name].to_numpy() for name in lines.columns}
    columns |= zip(_ENDS, [*vertices[starts[:-1]].T, *vertices[starts[1:] - 1].T], strict=True)
    columns |= zip(["top", "left", "bottom", "right"], [*low.T, *high.T], strict=True)
    columns |= {name: np.zeros(len(lines), np.int32) for name in ("bundle", "first", "stop")}

    order = np.lexsort((low[:, 0], low[:, 1] // BUNDLE_SQUARE, low[:, 0] // BUNDLE_SQUARE))
    order = order[inside[order]]
    for bundle, start in enumerate(range(0, len(order), REACHES_PER_BUNDLE)):
        members = order[start : start + REACHES_PER_BUNDLE]
        counts = starts[members + 1] - starts[members]
        cells, firsts = trace(vertices[spans(starts[members], counts)], offsets(counts))
        save_arrays(entry, f"cells/{number}_{bundle}", cells=cells)
        columns["bundle"][members] = bundle
        columns["first"][members], columns["stop"][members] = firsts[:-1], firsts[1:]
    return columns | {"inside": inside, "piece": np.full(len(lines), number, np.int32)}


def link(lines: pd.DataFrame, name: str, directed: bool = False) -> pd.DataFrame:
    """Build the table of reaches from traced lines sorted by id.

    Unless the lines are `directed` downstream, their direction is inferred from their neighbours.
    """
    ids = pd.Index(lines["reach_id"])
    if ids.has_duplicates:
        raise repeated_ids(name, ids[ids.duplicated()].unique())
    if ids[-1] > MAX_REACH_ID:
        raise InputError(name, f"reach id {ids[-1]} is too long", "Use ids of at most 14 digits.")
    down = ids.get_indexer(lines["next_id"])
    if len(on_loop := on_loops(down)):
        cause = f"these reaches flow in a loop: {some(ids[on_loop])}"
        raise InputError(name, cause, "Correct their downstream ids.")
    backwards = isolated = np.zeros(len(lines), bool)
    if not directed:
        backwards, isolated = _directions(lines[_ENDS].to_numpy(float), down)
    lines = lines.assign(backwards=backwards, isolated=isolated)
    lines.loc[backwards, _ENDS] = lines.loc[backwards, _ENDS[2:] + _ENDS[:2]].to_numpy()

    lines = lines[lines["inside"]].drop(columns="inside")
    number, count = depth_first(pd.Index(lines["reach_id"]).get_indexer(lines["next_id"]))
    lines = lines.assign(last_upstream=number + count - 1).iloc[np.argsort(number)]
    down = pd.Index(lines["reach_id"]).get_indexer(lines["next_id"]).astype(np.int32)
    lines = without_side_channels(lines, down)
    rank = np.argsort(np.lexsort((-lines["reach_id"], lines["area_km2"])))
    lines = lines.assign(down=down, main_up=largest_tributaries(down, rank)).drop(columns="next_id")
    return lines.reset_index(drop=True)


def _directions(ends: np.ndarray, down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find which lines are drawn downstream end first, and which have no neighbour to tell.

    A line's downstream end is the one nearer the next reach; its upstream end is the one nearer its
    tributaries. Isolated lines are assumed to be drawn as most of the others are.
    """
    ends = ends.reshape(-1, 2, 2)
    upper = np.flatnonzero(down >= 0)
    gaps = np.linalg.norm(ends[upper, :, None] - ends[down[upper], None], axis=-1)
    by_next, by_tributaries = np.zeros(len(down)), np.zeros(len(down))
    by_next[upper] = np.sign(gaps[:, 1].min(1) - gaps[:, 0].min(1))
    np.add.at(by_tributaries, down[upper], np.sign(gaps[:, :, 0].min(1) - gaps[:, :, 1].min(1)))
    evidence = np.where(by_next != 0, by_next, np.sign(by_tributaries))
    return np.where(evidence != 0, evidence > 0, evidence.sum() >= 0), evidence == 0
