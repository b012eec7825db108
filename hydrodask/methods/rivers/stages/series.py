"""Every reach's daily flow, copied into the store in one pass over its source."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hydrodask.engine.store.arrays import Array
from hydrodask.engine.store.broadcast import Broadcast, broadcast
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.discharge import DischargeSource
from hydrodask.methods.rivers.inputs.discharge.accuracy import GaugeError
from hydrodask.methods.rivers.inputs.discharge.corrected import Corrected, series_means
from hydrodask.methods.rivers.inputs.discharge.series import (
    SERIES_PER_CHUNK,
    FlowSeries,
    ReachFlows,
    ReachNetwork,
)
from hydrodask.methods.rivers.network.reaches import Reaches
from hydrodask.methods.rivers.stages.elevations import with_elevations

REACHES_PER_CHUNK = 16384
VALUES_PER_TASK = 2**24
# A source stored by time may hold so many series that a task has room for only a few days of them.
# That would make millions of tiny chunks, so it is first copied into wide ones, and rechunked.
MIN_DAYS_PER_CHUNK = 128
CHUNKS_PER_WIDE_CHUNK = 32

Reader = Callable[[slice, slice], np.ndarray]


@dataclass(frozen=True)
class StoredSeries:
    """Reach number i has `scale` times the daily series `series_index`."""

    entry: CacheEntry
    daily_m3s: Array  # series × days
    shares: Array  # reaches × (series index, scale)

    @cached_property
    def days(self) -> np.ndarray:
        return load_arrays(self.entry, "days")["days"]

    @property
    def description(self) -> str:
        """What kind of flow this is, for the results."""
        return self.entry.manifest["description"]

    @property
    def gauge_errors(self) -> list[GaugeError]:
        return self.entry.manifest.get("gauge_errors", [])

    @property
    def seasonal(self) -> bool:
        """Whether its days are in a true order, as operating a reservoir needs."""
        return self.entry.manifest["seasonal"]

    def series_of(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the series index (-1 for none) and the scale of some reaches."""
        series_index, scale = self.shares.rows(numbers).T
        return series_index.astype(np.int64), scale

    def read_chunk(self, chunk: int) -> np.ndarray:
        """Read every day of one chunk of series."""
        first = chunk * self.daily_m3s.chunks[0]
        return _read_slab(self.daily_m3s, slice(first, None), slice(0, len(self.days)))

    def daily(self, numbers: np.ndarray) -> np.ndarray:
        """Read the daily flow of some reaches in m³/s; NaN where it is missing."""
        series_index, scale = self.series_of(numbers)
        chunks, within = np.divmod(series_index, self.daily_m3s.chunks[0])
        flow = np.full((len(numbers), len(self.days)), np.nan)
        for chunk in np.unique(chunks[series_index >= 0]):
            flow[chunks == chunk] = self.read_chunk(int(chunk))[within[chunks == chunk]]
        return flow * scale[:, None]


def store_series(
    work: Workspace,
    source: DischargeSource,
    reaches: Reaches,
    cache_key: Any,
    terrain: StoredRaster | None = None,
) -> StoredSeries:
    """Store a source's flow. `terrain` is for a source that `needs_elevations`."""
    terrain = terrain if source.needs_elevations else None
    key = [cache_key, terrain.entry] if terrain else cache_key
    entry = work.store.entry("series", reaches=reaches.entry, cache_key=key)
    if not entry.done:
        network = with_elevations(work, reaches, terrain) if terrain else reaches
        if isinstance(source, Corrected):
            _store_corrected(work, entry, source, network)
        else:
            _store(work, entry, source.match(network))
    work.warn(*entry.manifest["warnings"])
    return _stored(entry, entry.manifest["layout"])


def _store(work: Workspace, entry: CacheEntry, matched: ReachFlows) -> None:
    with broadcast(entry, matched.series) as packed:
        read, series_indices = (
            partial(_read_source, packed),
            matched.series_index[matched.series_index >= 0],
        )
        daily = _store_daily(work, entry, matched.series, read, series_indices)
    layout = {
        "reaches": len(matched.series_index),
        "shape": daily.shape,
        "chunks": daily.chunks,
    }
    _stored(entry, layout).shares.write_whole(
        np.column_stack([matched.series_index, matched.scale])
    )
    save_arrays(entry, "days", days=matched.series.days)
    entry.finish(
        layout=layout,
        warnings=matched.warnings,
        gauge_errors=matched.gauge_errors,
        description=matched.description,
        seasonal=matched.seasonal,
    )


def _store_corrected(
    work: Workspace, entry: CacheEntry, source: Corrected, network: ReachNetwork
) -> None:
    """Store the model first, so that its files are read once and in their own order."""
    passing, modelled = (
        work.store.entry("series_modelled", series=entry),
        source.model.match(network),
    )
    if not passing.done:
        _store(work, passing, modelled)
    daily = _stored(passing, passing.manifest["layout"]).daily_m3s
    copied, width = _Copied(daily, modelled.series.days), daily.chunks[0]
    starts = (np.flatnonzero(daily.written()[:, 0]) * width).tolist()
    tasks = {
        str(first): partial(series_means, copied, slice(first, first + width)) for first in starts
    }
    means = np.zeros(copied.count)
    for first, found in work.runner.map("average discharge", tasks).items():
        means[int(first) :][:width] = found
    _store(work, entry, source.correct(network, replace(modelled, series=copied), means))
    work.store.discard(passing.name)


@dataclass(frozen=True)
class _Copied:
    """Stored series as a source. Reads take every day."""

    daily_m3s: Array
    days: np.ndarray
    by_time: bool = False

    @property
    def count(self) -> int:
        return self.daily_m3s.shape[0]

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        first, stop, width = series_indices.start, series_indices.stop, self.daily_m3s.chunks[0]
        starts = [first, *range(first - first % width + width, stop, width)]
        parts = [_read_slab(self.daily_m3s, slice(start, None), days) for start in starts]
        return np.vstack(parts)[: stop - first]


def _stored(entry: CacheEntry, layout: dict[str, Any]) -> StoredSeries:
    reaches = layout["reaches"]
    chunk = (min(reaches, REACHES_PER_CHUNK), 2)
    shares = Array(entry / "shares", ("reach", "field"), (reaches, 2), chunk, "f8")
    return StoredSeries(entry, _daily(entry, layout["shape"], layout["chunks"]), shares)


def _daily(entry: CacheEntry, shape: Any, chunks: Any) -> Array:
    return Array(entry / "daily_m3s", ("regime", "day"), tuple(shape), tuple(chunks), "f4", np.nan)


def _store_daily(
    work: Workspace, entry: CacheEntry, series: FlowSeries, read: Reader, series_indices: np.ndarray
) -> Array:
    """Copy the chunks that hold any of `series_indices`, in the source's own order."""
    shape, width = (series.count, len(series.days)), min(series.count, SERIES_PER_CHUNK)
    used = np.unique(series_indices // width)
    if not series.by_time:
        daily = _daily(entry, shape, (width, shape[1]))
        return _copy(work, entry, "read discharge", read, daily, list(used[:, None]))
    days = int(np.clip(VALUES_PER_TASK // ((np.ptp(used) + 1) * width), 1, shape[1]))
    if days >= min(MIN_DAYS_PER_CHUNK, shape[1]):
        daily = _daily(entry, shape, (width, days))
        return _copy(work, entry, "read discharge", read, daily, [used])

    passing = work.store.entry("series_by_time", series=entry)
    wide_used, starts = np.unique(used // CHUNKS_PER_WIDE_CHUNK, return_index=True)
    wide = _daily(passing, shape, (width * CHUNKS_PER_WIDE_CHUNK, days))
    days *= max(VALUES_PER_TASK // (wide.chunks[0] * days), 1)
    daily = _daily(entry, shape, (width, days))
    if not daily.folder.exists("zarr.json"):
        _copy(work, passing, "read discharge", read, wide, [wide_used])
        groups = np.split(used, starts[1:])
        _copy(work, entry, "rechunk discharge", partial(_read_slab, wide), daily, groups)
    work.store.discard(passing.name)
    return daily


def _copy(
    work: Workspace,
    entry: CacheEntry,
    label: str,
    read: Reader,
    daily: Array,
    groups: list[np.ndarray],
) -> Array:
    """Copy a source, in one task for each group of series and each chunk of days."""
    slabs = range(-(-daily.shape[1] // daily.chunks[1]))
    tasks = {
        f"{group[0]}_{slab}": partial(_copy_slab, read, daily, group, slab)
        for group in groups
        for slab in slabs
    }
    work.runner.build(entry, label, tasks)
    daily.finish((chunk, slab) for chunk in np.concatenate(groups).tolist() for slab in slabs)
    return daily


def _copy_slab(read: Reader, daily: Array, chunks: np.ndarray, slab: int) -> None:
    width, days = daily.chunks
    first, stop = int(chunks[0]) * width, min((int(chunks[-1]) + 1) * width, daily.shape[0])
    flow = read(slice(first, stop), slice(slab * days, min((slab + 1) * days, daily.shape[1])))
    for chunk in chunks.tolist():
        daily.write((chunk, slab), flow[chunk * width - first :][:width])


def _read_source(packed: Broadcast, series_indices: slice, days: slice) -> np.ndarray:
    return packed.open().read(series_indices, days)


def _read_slab(daily: Array, series_indices: slice, days: slice) -> np.ndarray:
    """Read from the first of `series_indices` to its chunk's end. `days` starts at a chunk."""
    (chunk, first), step = divmod(series_indices.start, daily.chunks[0]), daily.chunks[1]
    slabs = [(chunk, start // step) for start in range(days.start, days.stop, step)]
    parts = daily.folder.each(daily.read, slabs)
    return (np.hstack(parts) if len(parts) > 1 else parts[0])[first:, : days.stop - days.start]
