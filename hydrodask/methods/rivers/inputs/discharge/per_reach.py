"""Discharge keyed by reach id: series in netCDF, Zarr or a table, or one mean a reach."""

import hashlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Discharge, PerReach
from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError
from hydrodask.io.cf import multifile
from hydrodask.io.cf.cf_time import time_dimension
from hydrodask.io.cf.multifile import Header, MultiFileVariable, Places
from hydrodask.io.files import DATASET_SUFFIXES, find_files, holds_dataset
from hydrodask.io.flow_units import ASSUMED, assumed_units
from hydrodask.io.remote import name_of
from hydrodask.io.table import table_files
from hydrodask.io.time_steps import Timeline, step_note, usual_step_s
from hydrodask.io.units import flow_to_m3s
from hydrodask.io.vector import vectors
from hydrodask.methods.rivers.inputs.discharge.reach_ids import ID_NAMES, ReachIndex, as_ids
from hydrodask.methods.rivers.inputs.discharge.reach_tables import MeansById, read_reach_tables
from hydrodask.methods.rivers.inputs.discharge.series import (
    DischargeSource,
    FlowSeries,
    ReachFlows,
    ReachNetwork,
    cleaned,
)
from hydrodask.methods.rivers.inputs.plausibility import GAP_SHARE, period, record_warnings

if TYPE_CHECKING:
    import xarray as xr

FLOW_NAMES = ("qout", "q", "discharge", "streamflow", "discharge_m3s", "flow", "irfroutedrunoff")
SEARCHED_FOR_GAPS = 2**22  # values; a larger source is not read on opening

CACHED_VALUES = 2**17  # cleaned at a time, so that each pass finds them in the processor's cache


@dataclass(frozen=True)
class _Region:
    """The files that hold one set of reaches. `orders` brings each to the order of the first."""

    variable: MultiFileVariable
    timeline: Timeline
    count: int
    orders: tuple[np.ndarray | None, ...]

    def read(self, reaches: slice, days: slice) -> np.ndarray:
        def where(file: int) -> tuple[slice | np.ndarray]:
            order = self.orders[file]
            return (reaches if order is None else order[reaches],)

        size = reaches.stop - reaches.start
        return self.timeline.daily(lambda steps: self.variable.read(steps, where), days, size)


@dataclass(frozen=True)
class ReachSeries:
    regions: tuple[_Region, ...]
    days: np.ndarray
    to_m3s: float
    by_time: bool

    @property
    def count(self) -> int:
        return sum(region.count for region in self.regions)

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        (first, stop, _), wanted = series_indices.indices(self.count), self.days[days]
        flow, offset = np.full((stop - first, len(wanted)), np.nan, np.float32), 0
        for region in self.regions:
            own = slice(max(first - offset, 0), min(stop - offset, region.count))
            known = region.timeline.days
            span = slice(np.searchsorted(known, wanted[0]), np.searchsorted(known, wanted[-1] + 1))
            if own.start < own.stop and span.start < span.stop:
                rows = slice(own.start + offset - first, own.stop + offset - first)
                whole = len(known[span]) == len(wanted)
                columns = slice(None) if whole else np.searchsorted(wanted, known[span])
                read, target = region.read(own, span), flow[rows]
                step = max(CACHED_VALUES // len(wanted), 1)
                for part in (slice(row, row + step) for row in range(0, len(read), step)):
                    target[part, columns] = cleaned(read[part], self.to_m3s)
            offset += region.count
        return flow


@dataclass(frozen=True)
class SeriesById(DischargeSource):
    index: ReachIndex
    series: FlowSeries
    description: str

    def check_ids(self, reach_ids: np.ndarray) -> list[str]:
        return self.index.find(reach_ids)[1]

    def values(self, reaches: int) -> int:
        return min(reaches, self.series.count) * len(self.series.days)

    def match(self, reaches: ReachNetwork) -> ReachFlows:
        series_index, warnings = self.index.find(reaches.table["reach_id"].to_numpy())
        scale = np.ones(len(series_index))
        return ReachFlows(self.series, series_index, scale, tuple(warnings), self.description)


def open_per_reach(source: PerReach, given: Discharge) -> SeriesById | MeansById:
    files = find_files(source.path, DATASET_SUFFIXES + table_files.SUFFIXES + vectors.SUFFIXES)
    series: FlowSeries
    if holds_dataset(files[0]):
        ids, series, timeline, units = _open_datasets(files, source, given)
    else:
        read = read_reach_tables(files, source, given)
        if isinstance(read, MeansById):
            return read
        ids, series, timeline, units = read
    name = files[0] if len(files) == 1 else source.path
    metadata = {
        "path": source.path,
        "resolution": timeline.step,
        "units": units,
        "period": period(series.days),
        "understood": f"a series for each of {len(ids):,} reaches",
    }
    warnings = _warnings(name, series, timeline) + [assumed_units(name)] * (units == ASSUMED)
    description = f"a series for each reach, from {name_of(name)} ({step_note(timeline)})"
    return SeriesById(
        files, {"discharge.reaches": metadata}, warnings, ReachIndex(name, ids), series, description
    )


def _warnings(name: str, series: FlowSeries, timeline: Timeline) -> list[str]:
    days, uneven = series.days, 0
    if series.count * len(days) <= SEARCHED_FOR_GAPS:
        known = ~np.isnan(series.read(slice(0, series.count), slice(0, len(days))))
        if not known.any():
            raise InputError(name, "it holds no flow value", "Check the run that wrote it.")
        days = days[known.any(axis=0)]
        uneven = int((known.sum(axis=1) < (1 - GAP_SHARE) * len(days)).sum())
    warning = f"{name} has gaps in {uneven:,} of its {series.count:,} series; they are left out."
    coarse_step = timeline.step if timeline.coarse else None
    return record_warnings(name, days, coarse_step) + [warning] * (uneven > 0)


def _open_datasets(
    files: list[str], source: PerReach, given: Discharge
) -> tuple[np.ndarray, ReachSeries, Timeline, str]:
    def find_ids(dataset: "xr.Dataset", flow: "xr.DataArray", path: str) -> Places:
        return _ids_of(dataset, flow, path, source.id_column)

    by_reaches: dict[bytes, list[Header]] = {}
    orders: dict[str, np.ndarray | None] = {}
    for path in files:
        header = multifile.read_header(path, source, FLOW_NAMES, find_ids)
        ((dimension, ids),) = header.places.items()
        group = by_reaches.setdefault(hashlib.sha256(np.sort(ids).tobytes()).digest(), [])
        (reference,) = group[0].places.values() if group else (ids,)
        same = np.array_equal(ids, reference)
        orders[path] = None if same else ReachIndex(path, ids).find(reference)[0]
        group.append(_without_initial_state(replace(header, places={dimension: reference})))
    regions = []
    all_ids: list[np.ndarray] = []
    for group in by_reaches.values():
        variable, times = multifile.concatenate(multifile.dated(group, source))
        all_ids += group[0].places.values()
        timeline = multifile.chosen_days(times, given, source.path)
        regions.append(
            _Region(
                variable, timeline, len(all_ids[-1]), tuple(orders[h.path] for h in variable.files)
            )
        )
    headers = [header for group in by_reaches.values() for header in group]
    units = multifile.stated_units(headers, source)
    days = np.unique(np.concatenate([region.timeline.days for region in regions]))
    to_m3s = flow_to_m3s(units or "m3/s", source.path)
    series = ReachSeries(tuple(regions), days, to_m3s, headers[0].by_time)
    timeline = replace(regions[0].timeline, days=days)
    return np.concatenate(all_ids), series, timeline, units or ASSUMED


def _ids_of(dataset: "xr.Dataset", flow: "xr.DataArray", path: str, named: str | None) -> Places:
    time = time_dimension(flow)
    along = {
        str(name).lower(): variable
        for name, variable in dataset.variables.items()
        if variable.ndim == 1 and variable.dims[0] in flow.dims and variable.dims[0] != time
    }
    roles = [name for name, v in along.items() if v.attrs.get("cf_role") == "timeseries_id"]
    own = [str(name).lower() for name in flow.dims] * (flow.ndim == 2)
    names = [named.lower()] if named else [*roles, *ID_NAMES, *own]
    ids = next((along[name] for name in names if name in along), None)
    if ids is None or time is None:
        cause = f"'{flow.name}' has the dimensions {flow.dims}, not a time and reach ids"
        remedy = (
            "Name the ids with id_column. A grid goes under discharge.grid or discharge.runoff."
        )
        raise InputError(path, cause, remedy)
    return {str(ids.dims[0]): as_ids(pd.Series(ids.to_numpy()), path)}


def _without_initial_state(header: Header) -> Header:
    """Drop the initial state that RAPID's converter stores as the first step."""
    if header.bounded or len(header.steps) < 2:
        return header
    converted = header.attrs.get("time_coverage_resolution") == "point"
    converted &= "rapid" in f"{header.attrs.get('source')} {header.attrs.get('title')}".lower()
    if not converted and header.times is not None:
        per_day = round(DAY_S / max(usual_step_s(header.times), 1))
        if per_day > 1 and len(header.steps) % per_day == 1:
            first = multifile.concatenate([header])[0].read(
                slice(0, 2), lambda _: (slice(0, 4096),)
            )
            converted = not first[:, 0].any() and bool(first[:, 1].any())
    if not converted:
        return header
    times = None if header.times is None else header.times[:-1]
    return replace(header, steps=header.steps[1:], times=times)
