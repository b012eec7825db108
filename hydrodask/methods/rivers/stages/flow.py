"""The flow of every reach, reduced to the few numbers that plants need."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hydrodask.engine.store.arrays import Array
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.usable_flow import LEVELS, FlowRule, reduce_series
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
    flow: Array  # regimes × the fields of FLOW
    durations: Array

    def of(self, numbers: np.ndarray) -> Flows:
        series_index, scale = self.series.series_of(numbers)
        series_indices, local = np.unique(np.maximum(series_index, 0), return_inverse=True)
        flow = (
            self.flow.rows(series_indices)[local]
            * np.where(series_index >= 0, scale, np.nan)[:, None]
        )
        return Flows(flow.view(FLOW)[:, 0], local, self.durations.rows(series_indices))


def reduce_flow(work: Workspace, series: StoredSeries, rule: FlowRule) -> StoredFlow:
    entry = work.store.entry("flow", series=series.entry, rule=rule)
    count, chunk = series.daily_m3s.shape[0], series.daily_m3s.chunks[0]
    flow = Array(entry / "flow", ("regime", "field"), (count, 3), (chunk, 3), "f8", np.nan)
    shape, chunks = (count, LEVELS, 2), (chunk, LEVELS, 2)
    durations = Array(entry / "durations", ("regime", "level", "power"), shape, chunks, "f4")
    stored = StoredFlow(entry, series, flow, durations)
    if not entry.done:
        used = np.flatnonzero(series.daily_m3s.written()[:, 0]).tolist()
        tasks = {str(chunk): partial(_reduce_chunk, stored, chunk, rule) for chunk in used}
        work.runner.build(entry, "reduce discharge", tasks)
        flow.finish((chunk, 0) for chunk in used)
        durations.finish((chunk, 0, 0) for chunk in used)
        entry.finish()
    return stored


def flow_warnings(flow: StoredFlow, reaches: Reaches) -> list[str]:
    """Signs of wrong units or wrong ids in the reaches' mean flows."""
    series_index, scale = flow.series.series_of(np.arange(len(reaches.table)))
    mean_m3s = np.where(
        series_index >= 0, flow.flow.rows(np.maximum(series_index, 0))[:, 0] * scale, np.nan
    )
    return implausible_flow_warnings(mean_m3s, reaches.table["area_km2"].to_numpy())


def _reduce_chunk(stored: StoredFlow, chunk: int, rule: FlowRule) -> None:
    daily = stored.series.read_chunk(chunk)
    parts = [
        reduce_series(daily[first : first + SERIES_AT_ONCE], stored.series.days, rule)
        for first in range(0, len(daily), SERIES_AT_ONCE)
    ]
    flow, durations = map(np.concatenate, zip(*parts, strict=True))
    stored.flow.write((chunk, 0), flow)
    stored.durations.write((chunk, 0, 0), durations)
