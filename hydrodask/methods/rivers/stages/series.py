"""Every reach's daily flow, copied into the store in one pass over its source."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from hydrodask.engine.store.arrays import Array
from hydrodask.engine.store.broadcast import Parcel, parcel
from hydrodask.engine.store.cache import Product
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.discharge import DischargeSource
from hydrodask.methods.rivers.inputs.discharge.series import Series
from hydrodask.methods.rivers.network.reaches import Reaches

REGIMES_PER_CHUNK = 512
REACHES_PER_CHUNK = 16384
VALUES_PER_TASK = 2**24
# A source stored by time may hold so many series that a task has room for only a few days of them.
# That would make millions of tiny chunks, so it is first copied into wide ones, and then turned.
MIN_DAYS_PER_CHUNK = 128
CHUNKS_PER_WIDE_CHUNK = 32

Reader = Callable[[slice, slice], np.ndarray]


@dataclass(frozen=True)
class StoredSeries:
    """Reach number i has `scale` times the daily series `regime`."""

    product: Product
    daily_m3s: Array  # regimes × days
    shares: Array  # reaches × (regime, scale)

    @cached_property
    def days(self) -> np.ndarray:
        return load_arrays(self.product, "days")["days"]

    @property
    def description(self) -> str:
        """What kind of flow this is, for the results."""
        return self.product.manifest["description"]

    def regimes_of(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The regime (-1 for none) and scale of some reaches."""
        regime, scale = self.shares.rows(numbers).T
        return regime.astype(np.int64), scale

    def read_chunk(self, chunk: int) -> np.ndarray:
        """Every day of one chunk of regimes."""
        regimes = self.daily_m3s.chunks[0]
        return _read_slab(self.daily_m3s, slice(chunk * regimes, None), slice(0, len(self.days)))

    def daily(self, numbers: np.ndarray) -> np.ndarray:
        """The flow in m³/s of some reaches on every day; NaN where it is missing."""
        regime, scale = self.regimes_of(numbers)
        chunks, within = np.divmod(regime, self.daily_m3s.chunks[0])
        flow = np.full((len(numbers), len(self.days)), np.nan)
        for chunk in np.unique(chunks[regime >= 0]):
            flow[chunks == chunk] = self.read_chunk(int(chunk))[within[chunks == chunk]]
        return flow * scale[:, None]


def store_series(
    work: Workspace, source: DischargeSource, reaches: Reaches, recipe: Any
) -> StoredSeries:
    product = work.store.product("series", reaches=reaches.product, recipe=recipe)
    if not product.done:
        matched = source.match(reaches)
        with parcel(product, matched.series) as packed:
            read, regimes = partial(_read_source, packed), matched.regime[matched.regime >= 0]
            daily = _store_daily(work, product, matched.series, read, regimes)
        layout = {"reaches": len(matched.regime), "shape": daily.shape, "chunks": daily.chunks}
        _stored(product, layout).shares.write_whole(
            np.column_stack([matched.regime, matched.scale])
        )
        save_arrays(product, "days", days=matched.series.days)
        product.finish(layout=layout, warnings=matched.warnings, description=matched.description)
    work.warn(*product.manifest["warnings"])
    return _stored(product, product.manifest["layout"])


def _stored(product: Product, layout: dict[str, Any]) -> StoredSeries:
    reaches = layout["reaches"]
    chunk = (min(reaches, REACHES_PER_CHUNK), 2)
    shares = Array(product / "shares", ("reach", "field"), (reaches, 2), chunk, "f8")
    return StoredSeries(product, _daily(product, layout["shape"], layout["chunks"]), shares)


def _daily(product: Product, shape: Any, chunks: Any) -> Array:
    return Array(
        product / "daily_m3s", ("regime", "day"), tuple(shape), tuple(chunks), "f4", np.nan
    )


def _store_daily(
    work: Workspace, product: Product, series: Series, read: Reader, regimes: np.ndarray
) -> Array:
    """Copy the chunks that hold any of `regimes`, in the order in which the source is stored."""
    shape, width = (series.count, len(series.days)), min(series.count, REGIMES_PER_CHUNK)
    used = np.unique(regimes // width)
    if not series.by_time:
        daily = _daily(product, shape, (width, shape[1]))
        return _copy(work, product, "read discharge", read, daily, list(used[:, None]))
    days = int(np.clip(VALUES_PER_TASK // ((np.ptp(used) + 1) * width), 1, shape[1]))
    if days >= min(MIN_DAYS_PER_CHUNK, shape[1]):
        daily = _daily(product, shape, (width, days))
        return _copy(work, product, "read discharge", read, daily, [used])

    passing = work.store.product("series_by_time", series=product)
    wide_used, starts = np.unique(used // CHUNKS_PER_WIDE_CHUNK, return_index=True)
    wide = _daily(passing, shape, (width * CHUNKS_PER_WIDE_CHUNK, days))
    days *= max(VALUES_PER_TASK // (wide.chunks[0] * days), 1)
    daily = _daily(product, shape, (width, days))
    if not daily.folder.exists("zarr.json"):
        _copy(work, passing, "read discharge", read, wide, [wide_used])
        groups = np.split(used, starts[1:])
        _copy(work, product, "turn discharge", partial(_read_slab, wide), daily, groups)
    work.store.discard(passing.name)
    return daily


def _copy(
    work: Workspace,
    product: Product,
    label: str,
    read: Reader,
    daily: Array,
    groups: list[np.ndarray],
) -> Array:
    """One task for each group of chunks of regimes, and each chunk of days."""
    slabs = range(-(-daily.shape[1] // daily.chunks[1]))
    tasks = {
        f"{group[0]}_{slab}": partial(_copy_slab, read, daily, group, slab)
        for group in groups
        for slab in slabs
    }
    work.runner.build(product, label, tasks)
    daily.finish((chunk, slab) for chunk in np.concatenate(groups).tolist() for slab in slabs)
    return daily


def _copy_slab(read: Reader, daily: Array, chunks: np.ndarray, slab: int) -> None:
    regimes, days = daily.chunks
    first, stop = int(chunks[0]) * regimes, min((int(chunks[-1]) + 1) * regimes, daily.shape[0])
    flow = read(slice(first, stop), slice(slab * days, min((slab + 1) * days, daily.shape[1])))
    for chunk in chunks.tolist():
        daily.write((chunk, slab), flow[chunk * regimes - first :][:regimes])


def _read_source(packed: Parcel, regimes: slice, days: slice) -> np.ndarray:
    return packed.open().read(regimes, days)


def _read_slab(daily: Array, regimes: slice, days: slice) -> np.ndarray:
    """From the first of `regimes` to the end of its chunk. `days` starts where a chunk does."""
    (chunk, first), step = divmod(regimes.start, daily.chunks[0]), daily.chunks[1]
    slabs = [(chunk, start // step) for start in range(days.start, days.stop, step)]
    parts = daily.folder.each(daily.read, slabs)
    return (np.hstack(parts) if len(parts) > 1 else parts[0])[first:, : days.stop - days.start]
