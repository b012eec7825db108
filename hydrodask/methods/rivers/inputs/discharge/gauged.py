"""A study's gauges: one is scaled by drainage area, and several are interpolated."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hydrodask.config.discharge import Discharge, Gauge
from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import Grid
from hydrodask.io.gauges.reader import GaugeRecord, read_entries
from hydrodask.io.layers.power_lines import in_space_m
from hydrodask.io.remote import name_of
from hydrodask.io.time_steps import nothing_between, within
from hydrodask.methods.rivers.inputs.discharge.interpolated import days_of, interpolate
from hydrodask.methods.rivers.inputs.discharge.placing import SEARCH_M, snap_gauges
from hydrodask.methods.rivers.inputs.discharge.series import (
    DischargeSource,
    ReachFlows,
    ReachNetwork,
    SeriesInMemory,
)
from hydrodask.methods.rivers.inputs.discharge.stations import no_station_has_flow, station_gauges
from hydrodask.methods.rivers.inputs.plausibility import (
    GAP_SHARE,
    implausible_flow_warnings,
    period,
    record_warnings,
)


@dataclass(frozen=True)
class Gauged(DischargeSource):
    records: list[GaugeRecord]
    grid: Grid

    @property
    def series(self) -> SeriesInMemory:
        flows = pd.concat([record.flow_m3s for record in self.records], axis=1, sort=True)
        return SeriesInMemory(flows.index.to_numpy("M8[D]"), flows.to_numpy().T)

    @cached_property
    def days(self) -> np.ndarray:
        """The days on which any gauge has a value."""
        first = min(days_of(record)[0] for record in self.records)
        last = max(days_of(record)[-1] for record in self.records)
        known = np.zeros((last - first).astype(int) + 1, bool)
        for record in self.records:
            known[(days_of(record) - first).astype(int)] = True
        return first + np.flatnonzero(known)

    @property
    def needs_elevations(self) -> bool:
        return len(self.records) > 1

    @property
    def label(self) -> str:
        steps = " and ".join(sorted({r.step if r.coarse else "daily" for r in self.records}))
        count = len(self.records)
        which = f"{count} gauges" if count > 1 else f"the gauge {name_of(self.records[0].name)}"
        smoothed = "; floods and low flows are smoothed away" * (steps != "daily")
        return f"{which} ({steps}, {period(self.days)}{smoothed})"

    def values(self, reaches: int) -> int:
        return len(self.days) * (reaches if len(self.records) > 1 else 1)

    def match(self, reaches: ReachNetwork) -> ReachFlows:
        if len(self.records) > 1:
            return interpolate(self.records, self.days, reaches, self.grid, self.label)
        series_index, warnings = self.assign(reaches)
        areas_km2 = np.array([record.area_km2 for record in self.records])
        scale = reaches.table["area_km2"].to_numpy() / areas_km2[series_index]
        description = f"flow of {self.label}, scaled by drainage area"
        return ReachFlows(self.series, series_index, scale, warnings, description)

    def assign(self, reaches: ReachNetwork) -> tuple[np.ndarray, tuple[str, ...]]:
        """Return the gauge whose regime each reach takes beside a mean flow, and warnings."""
        table = reaches.table
        if len(self.records) == 1:
            return np.zeros(len(table), np.int64), ()
        gauge_reaches = snap_gauges(self.records, reaches, self.grid)
        gauge = assign_gauges(
            gauge_reaches, *table[["down", "last_upstream", "area_km2"]].to_numpy().T
        )
        if (rest := gauge < 0).any():
            positions = np.transpose([record.position for record in self.records])
            lon, lat = self.grid.lonlat(table["last_row"][rest], table["last_col"][rest])
            gauge[rest] = KDTree(in_space_m(*positions)).query(in_space_m(lon, lat))[1]
        warnings = []
        for number, (record, reach) in enumerate(zip(self.records, gauge_reaches, strict=True)):
            served = int((gauge == number).sum())
            if reach < 0:
                warnings.append(
                    f"No reach of about its drainage area lies within {SEARCH_M / 1e3:g} km of the "
                    f"gauge {record.name}. It serves {served:,} reaches of ungauged basins."
                )
            elif not served:
                warnings.append(f"The gauge {record.name} is unused: another is on the same reach.")
        return gauge, tuple(warnings)


def assign_gauges(
    gauge_reaches: np.ndarray, down: np.ndarray, last_upstream: np.ndarray, area_km2: np.ndarray
) -> np.ndarray:
    """Return the gauge of each reach, given the reach (or -1) that each gauge is snapped to.

    It is the first gauge downstream. Below all gauges it is the largest one upstream, and a
    tributary with none takes that of the river it joins. A basin with no gauge gets -1.
    """
    down, last_upstream = down.astype(np.int64), last_upstream.astype(np.int64)
    snapped = np.flatnonzero(gauge_reaches >= 0)
    gauge = np.full(len(down), -1)
    for number in snapped[np.argsort(-area_km2[gauge_reaches[snapped]], kind="stable")]:
        reach = gauge_reaches[number]
        while reach >= 0 and gauge[reach] < 0:
            gauge[reach], reach = number, down[reach]
    # In depth-first order, a reach comes before all that lie upstream of it.
    main_stems = np.flatnonzero(gauge >= 0)
    owners, above_gauge = gauge[main_stems], np.zeros(len(down), bool)
    for reach, owner in zip(main_stems, owners, strict=True):
        is_gauged = gauge_reaches[owner] == reach
        if is_gauged or not above_gauge[reach]:
            gauge[reach : last_upstream[reach] + 1] = owner
            above_gauge[reach : last_upstream[reach] + 1] |= is_gauged
    return gauge


def open_gauges(given: Discharge, grid: Grid) -> Gauged:
    listed = {f"discharge.gauges.{number}": gauge for number, gauge in enumerate(given.gauges)}
    stations, files, warnings = (
        station_gauges(given.stations, grid) if given.stations else ({}, [], [])
    )
    listed |= {f"discharge.stations.{station}": gauge for station, gauge in stations.items()}
    by_key, left_out = _read(listed, given)
    records = list(by_key.values())
    files = list(dict.fromkeys(files + [file for record in records for file in record.files]))
    warnings += left_out
    several, modelled = len(records) > 1, given.reaches or given.grid or given.runoff
    filled = several and not modelled and all(record.area_km2 for record in records)
    warnings += dict.fromkeys(text for record in records for text in _warnings(record, filled))
    if several:
        if unplaced := [record.name for record in records if record.position is None]:
            cause = "it is one of several gauges, and has no position"
            raise InputError(unplaced[0], cause, "Give each gauge its 'lon' and 'lat'.")
        # No result may depend on the order in which the gauges are listed.
        records.sort(key=lambda r: (r.position, r.area_km2 or 0, r.flow_m3s.sum(), r.name))
    metadata = {key: _metadata(record) for key, record in by_key.items()}
    gauges = Gauged(files, metadata, warnings, records, grid)
    warnings += _filling_warnings(gauges) if filled else _period_warnings(records)
    return gauges


def _read(listed: dict[str, Gauge], given: Discharge) -> tuple[dict[str, GaugeRecord], list[str]]:
    """Return the records of the study's period by their keys, and warnings."""
    records, absent = {}, []
    entries = read_entries(list(listed.values()), range(len(given.gauges), len(listed)))
    for (key, gauge), found in zip(listed.items(), entries, strict=True):
        if not found:
            absent.append(key.removeprefix("discharge.stations."))
        for record in found:
            own_key = key + f" ({name_of(record.name)})" * (len(found) > 1)
            records[own_key] = _named(record, gauge) if len(listed) > 1 else record
    warnings, outside = [], []
    if absent and given.stations:
        if len(absent) == len(listed) - len(given.gauges):
            raise no_station_has_flow(
                given.stations, absent[0], list(listed.values())[-len(absent)]
            )
        warnings.append(
            f"{given.stations.series.path} has no flow for {len(absent):,} of the stations, which "
            f"are left out: {some(absent, 10)}."
        )
    for key, record in list(records.items()) if given.start or given.end else []:
        flow = record.flow_m3s[within(days := days_of(record), given.start, given.end)]
        records[key] = replace(record, flow_m3s=flow)
        if flow.empty:
            if key.startswith("discharge.gauges") or len(records) == 1:
                raise nothing_between(record.name, days)
            outside.append(records.pop(key).name)
    warning = (
        f"These stations have no flow in the study's period, and are left out: {some(outside, 10)}."
    )
    return records, warnings + [warning] * bool(outside)


def _named(record: GaugeRecord, gauge: Gauge) -> GaugeRecord:
    """Name a record by its station or column too, as several may share a file."""
    own = str(gauge.station if gauge.station is not None else gauge.variable or "")
    named = not own or re.search(rf"\b{re.escape(own)}\b", name_of(record.name))
    return record if named else replace(record, name=f"{record.name} ({own})")


def _filling_warnings(gauges: Gauged) -> list[str]:
    shares = {record.name: 1 - len(record.flow_m3s) / len(gauges.days) for record in gauges.records}
    patchy = [f"{name} {share:.0%}" for name, share in shares.items() if share >= GAP_SHARE]
    warning = (
        f"{len(patchy):,} of {len(shares):,} gauges have gaps in {period(gauges.days)}, or cover "
        f"different years. Those days are estimated from gauges nearby: {some(patchy, 10)}."
    )
    together = record_warnings("The record of all gauges together", gauges.days)
    return [warning] * bool(patchy) + together


def _period_warnings(records: list[GaugeRecord]) -> list[str]:
    spans = np.array([days_of(record)[[0, -1]] for record in records])
    if spans[:, 1].min() - spans[:, 0].max() >= (spans.max() - spans.min()) / 2:
        return []
    return [
        "The gauges' records cover different years, so their flows may not fit together. "
        "Choose a common period with discharge.start and discharge.end."
    ]


def _metadata(record: GaugeRecord) -> dict[str, str]:
    days = days_of(record)
    area = f", {record.area_km2:,g} km²" if record.area_km2 else ""
    return {
        "path": record.name,
        "resolution": record.step,
        "units": record.units,
        "period": period(days),
        "coverage": f"{len(days) / ((days[-1] - days[0]).astype(int) + 1):.1%} of days",
        "understood": f"gauge ({record.layout}){area}, mean {record.flow_m3s.mean():,.4g} m³/s",
    }


def _warnings(record: GaugeRecord, filled: bool) -> list[str]:
    coarse_step = record.step if record.coarse else None
    of_days = record_warnings(record.name, days_of(record), coarse_step, gaps_filled=filled)
    warnings = [*record.warnings, *of_days]
    if record.flow_m3s.nunique() == 1:
        warnings.append(
            f"{record.name} is a constant flow, which has nothing above its own percentiles. "
            "Give a mean as discharge.runoff, in mm/yr, to get a flow-duration curve."
        )
    if record.area_km2:
        mean_m3s, area_km2 = np.array([[record.flow_m3s.mean()], [record.area_km2]])
        warnings += [f"{record.name}: {w}" for w in implausible_flow_warnings(mean_m3s, area_km2)]
    return warnings
