"""Reaches from routed tiles: each tile traces its segments of channel, and the client chains them.

A segment ends where channels meet, at the edge of its tile, and before an outlet.
"""

from functools import partial

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Window
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.hydro.directions import NO_LAND, OUTLET
from hydrodask.hydro.topology import follow, split_into_reaches
from hydrodask.methods.rivers.inputs.river_files import NO_REACH
from hydrodask.methods.rivers.network.reaches import link_pieces, store_piece
from hydrodask.methods.rivers.network.routing.accumulation import DrainedTile, next_cells
from hydrodask.methods.rivers.network.routing.tiles import (
    Arrays,
    Passes,
    Tiling,
    concatenated,
    groups,
    rim,
)


def trace_segments(
    passes: Passes, drained: dict[Window, DrainedTile], min_km2: float
) -> tuple[CacheEntry, pd.DataFrame]:
    """Store the cells of each tile's segments of channel, and list the segments by first cell."""
    arguments = {tile: (own, min_km2) for tile, own in drained.items()}
    entry, found = passes.run("add up areas", _trace_tile, arguments, min_km2)
    fields = list(next(iter(found.values())))
    segments = pd.DataFrame(dict(zip(fields, concatenated(found.values(), *fields), strict=True)))
    return entry, segments.sort_values("first", ignore_index=True)


def store_reaches(
    passes: Passes, drained: dict[Window, DrainedTile], min_km2: float, name: str, into: CacheEntry
) -> np.ndarray:
    """Store a reach from each channel head or confluence to the next, numbered in row order.

    Returns the last cell but one of each, at which its area is measured.
    """
    tiling, (entry, segments) = passes.tiling, trace_segments(passes, drained, min_km2)
    first, after = segments["first"].to_numpy(), segments["after"].to_numpy()
    down = np.searchsorted(first, after).astype(np.int32)
    if not (chains := split_into_reaches(down, np.ones(len(down), bool))):
        arguments = {tile: (own,) for tile, own in drained.items()}
        found = passes.run("find the largest river", _largest, arguments)[1]
        largest_km2 = max(float(tile["area_km2"]) for tile in found.values())
        cause = f"no river on it drains {min_km2:g} km²; the largest drains {largest_km2:.3g} km²"
        raise InputError(name, cause, "Lower terrain.min_drainage_km2, or use a larger DEM.")
    starts, before_last, last = np.array([chain[[0, -2, -1]] for chain in chains]).T
    reaches = pd.DataFrame(
        {
            "reach_id": np.arange(len(starts)) + 1,
            "next_id": np.where(np.isin(last, starts), np.searchsorted(starts, last) + 1, NO_REACH),
            "area_km2": segments["area_km2"].to_numpy()[before_last],
            "mean_flow_m3s": np.nan,
        }
    )
    places, tasks = segments[["first", "offset", "count"]].to_numpy(), {}
    for piece, rows in groups(passes.batches.index(first[starts])).items():
        parts = np.concatenate([chains[row] for row in rows])
        lengths = np.array([len(chains[row]) for row in rows])
        own = reaches.iloc[rows], places[parts], lengths
        tasks[str(piece)] = partial(_gather, entry, tiling, *own, piece, into)
    passes.work.runner.build(into, "trace rivers", tasks)
    link_pieces(into, list(tasks), name)
    return segments["last"].to_numpy()[before_last]


def _trace_tile(
    entry: CacheEntry, tiling: Tiling, tile: Window, drained: DrainedTile, min_km2: float
) -> Arrays:
    streams = drained.streams()
    channel = np.flatnonzero((streams.area_km2 >= min_km2) & (streams.directions != NO_LAND))
    cells, codes, down, area_km2 = (values[channel] for values in streams)
    below = np.where(down < 0, -1, np.searchsorted(channel, down)).astype(np.int32)
    is_start = np.bincount(below[below >= 0], minlength=len(cells)) != 1
    is_start |= np.isin(cells, rim(tile.shape)) | (codes == OUTLET)
    below[is_start[below]] = -1
    no_stops, heads = np.zeros(0, bool), np.flatnonzero(is_start).tolist()
    paths = [follow(below, head, len(cells), no_stops) for head in heads]
    starts = offsets(np.array([len(path) for path in paths], int))
    along = np.concatenate([np.empty(0, int), *paths])
    numbers, last = tiling.numbers(tile, cells[along]), starts[1:] - 1
    save_arrays(entry, tile.name, cells=numbers)
    return {
        "first": numbers[starts[:-1]],
        "last": numbers[last],
        "after": next_cells(tiling.grid, numbers[last], codes[along[last]]),
        "area_km2": area_km2[along[last]],
        "offset": starts[:-1],
        "count": np.diff(starts),
    }


def _largest(entry: CacheEntry, tiling: Tiling, tile: Window, drained: DrainedTile) -> Arrays:
    return {"area_km2": np.array(drained.area_km2().max())}


def _gather(
    traced: CacheEntry,
    tiling: Tiling,
    reaches: pd.DataFrame,
    places: np.ndarray,
    lengths: np.ndarray,
    piece: int,
    into: CacheEntry,
) -> None:
    """Store reaches, each made of `lengths` segments. Of its last it takes the first cell alone."""
    first, offset, count = places.T.copy()
    count[offsets(lengths)[1:] - 1] = 1
    starts = offsets(count)
    numbers = np.empty(starts[-1], np.int64)
    for tile, here in tiling.by_tile(first).items():
        stored = load_arrays(traced, tile.name)["cells"]
        numbers[spans(starts[here], count[here])] = stored[spans(offset[here], count[here])]
    cells = np.column_stack(np.divmod(numbers, tiling.grid.cols)).astype(np.int32)
    store_piece(reaches, cells, starts[offsets(lengths)], piece, tiling.grid, into)
