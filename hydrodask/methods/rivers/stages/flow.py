"""The flow of every reach, reduced to the few numbers that plants need."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hydrodask.engine.store.arrays import Array
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.inputs.plausibility import implausible_flow_warnings
from hydrodask.methods.rivers.kernels.paths import Flows
from hydrodask.methods.rivers.kernels.records import FLOW
from hydrodask.methods.rivers.network.reaches import Reaches
from hydrodask.methods.rivers.stages.series import StoredSeries

SERIES_AT_ONCE = 16  # so few that they stay in the processor's cache from one pass to the next


@dataclass(frozen=True)
class StoredFlow:
    entry: CacheEntry
    series: StoredSeries
    flow: Array  # series × the fields of FLOW
    tables: Array

    def of(self, numbers: np.ndarray) -> Flows:
        """Return the flows of the reaches with these numbers, as kernels take them."""
        index, scale = self.series.series_of(numbers)
        used, local = np.unique(np.maximum(index, 0), return_inverse=True)
        flow = self.flow.rows(used)[local] * np.where(index >= 0, scale, np.nan)[:, None]
        return Flows(flow.view(FLOW)[:, 0], local, self.tables.rows(used))

    def means_m3s(self, numbers: np.ndarray) -> np.ndarray:
        """Return the mean flow of the reaches with these numbers; NaN where there is none."""
        index, scale = self.series.series_of(numbers)
        return np.where(index >= 0, self.flow.rows(np.maximum(index, 0))[:, 0] * scale, np.nan)


def reduce_flow(work: Workspace, series: StoredSeries, model: DesignModel) -> StoredFlow:
    """Reduce every series to what the design model needs of it."""
    entry = work.store.entry("flow", series=series.entry, rule=model.flow_rule)
    count, chunk = series.daily_m3s.shape[0], series.daily_m3s.chunks[0]
    flow = Array(entry / "flow", ("regime", "field"), (count, 3), (chunk, 3), "f8", np.nan)
    axes, shape = zip(*model.table_axes.items(), strict=True)
    tables = Array(entry / "durations", ("regime", *axes), (count, *shape), (chunk, *shape), "f4")
    stored = StoredFlow(entry, series, flow, tables)
    if not entry.done:
        used = np.flatnonzero(series.daily_m3s.written()[:, 0]).tolist()
        tasks = {str(chunk): partial(_reduce_chunk, stored, chunk, model) for chunk in used}
        work.runner.build(entry, "reduce discharge", tasks)
        flow.finish((chunk, 0) for chunk in used)
        tables.finish((chunk, *[0] * len(axes)) for chunk in used)
        entry.finish()
    return stored


def flow_warnings(flow: StoredFlow, reaches: Reaches) -> list[str]:
    """Warn of mean flows that point to wrong units or wrong ids."""
    mean_m3s = flow.means_m3s(np.arange(len(reaches.table)))
    return implausible_flow_warnings(mean_m3s, reaches.table["area_km2"].to_numpy())


def _reduce_chunk(stored: StoredFlow, chunk: int, model: DesignModel) -> None:
    series = stored.series
    daily, seasonal = series.read_chunk(chunk), series.seasonal
    parts = [
        model.reduce_flow(daily[first : first + SERIES_AT_ONCE], series.days, seasonal)
        for first in range(0, len(daily), SERIES_AT_ONCE)
    ]
    flow, tables = map(np.concatenate, zip(*parts, strict=True))
    stored.flow.write((chunk, 0), flow)
    stored.tables.write((chunk, *[0] * len(model.table_axes)), tables)
