"""A gauge's record of daily flow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.core.errors import InputError
from hydrodask.io.files import find_files
from hydrodask.io.gauges.layouts import Readings, read_readings
from hydrodask.io.table import table_files
from hydrodask.io.time_steps import timeline_of
from hydrodask.io.units import depth_rate, flow_to_m3s, plain

# Agencies mark gaps with negative numbers, and some with these.
GAP_MARKS = (99_999, 999_999, 9_999_999, 99_999.9, 9999.999, 9999.99)


@dataclass(frozen=True)
class GaugeRecord:
    name: str
    files: list[str]
    flow_m3s: pd.Series  # by day, in order; missing days are left out
    step: str  # of the file: "daily", "monthly", "3-hourly"…
    coarse: bool  # whether that is longer than a day
    layout: str
    units: str
    area_km2: float | None
    position: tuple[float, float] | None
    warnings: tuple[str, ...]


def read_gauge(gauge: Gauge) -> pd.Series:
    """Read one gauge's flow in m³/s by day, in order. Missing days are left out."""
    return read_gauges([gauge])[0].flow_m3s


def read_gauges(gauges: Sequence[Gauge]) -> list[GaugeRecord]:
    """Return one record for each gauge. A file is read once, however many gauges it holds."""
    entries = read_entries(gauges)
    for gauge, records in zip(gauges, entries, strict=True):
        if len(records) > 1:
            raise InputError(gauge.path, "it holds the records of several gauges", "Name one file.")
    return [records[0] for records in entries]


def read_records(gauge: Gauge) -> list[GaugeRecord]:
    """Read a gauge entry's files, as parts of one record unless their positions differ."""
    return read_entries([gauge])[0]


def read_entries(gauges: Sequence[Gauge]) -> list[list[GaugeRecord]]:
    """Return the records of each entry, of which a folder may hold several."""
    files_of = cache(lambda path: find_files(path, table_files.SUFFIXES))
    readers: dict[str, list[int]] = {}
    for number, gauge in enumerate(gauges):
        for path in files_of(gauge.path):
            readers.setdefault(path, []).append(number)
    parts: list[dict[str, Readings]] = [{} for _ in gauges]
    for path, numbers in readers.items():
        found = read_readings(path, [gauges[number] for number in numbers])
        for number, readings in zip(numbers, found, strict=True):
            parts[number][path] = readings
    return [_records(own, gauge) for own, gauge in zip(parts, gauges, strict=True)]


def _records(parts: dict[str, Readings], gauge: Gauge) -> list[GaugeRecord]:
    by_position: dict[object, dict[str, Readings]] = {}
    for path, readings in parts.items():
        by_position.setdefault(readings.position, {})[path] = readings
    if len(by_position) > 1 and (gauge.area_km2 or gauge.lon is not None):
        cause = "it holds several gauges, which cannot share one area or position"
        raise InputError(gauge.path, cause, "Leave those keys out, or list each gauge by itself.")
    return [_joined(parts, gauge) for parts in by_position.values()]


def _joined(parts: dict[str, Readings], gauge: Gauge) -> GaugeRecord:
    path, first = next(iter(parts.items()))
    name = path if len(parts) == 1 else gauge.path
    area_km2 = gauge.area_km2 or first.area_km2
    warnings, frames = [], []
    for path, part in parts.items():
        units = gauge.units or part.units or "m3/s"
        if part.units and plain(part.units) != plain(units):
            warnings.append(f"{path} says that it is in {part.units}; the study's {units} is used.")
        if depth_rate(units) and not area_km2:
            raise InputError(path, f"its flow is a depth, in {units}", "Give the gauge's area_km2.")
        known = (part.values >= 0) & ~np.isin(part.values, GAP_MARKS)
        flow = part.values * flow_to_m3s(units, path, area_km2)
        columns = {"time": part.times, "flow": np.where(known, flow, np.nan), "line": part.lines}
        frames.append(columns)
    times, flow = (np.concatenate([frame[key] for frame in frames]) for key in ("time", "flow"))
    if not (times[1:] > times[:-1]).all():
        tables = [pd.DataFrame(f).assign(path=p) for f, p in zip(frames, parts, strict=True)]
        rows = _once_each(pd.concat(tables, ignore_index=True))
        times, flow = rows["time"].to_numpy(), rows["flow"].to_numpy()
    timeline = timeline_of(times.astype("M8[s]"))
    daily = timeline.daily(lambda steps: flow[None, steps], slice(None))[0]
    flow_m3s = pd.Series(daily, timeline.days.astype("M8[s]")).dropna()
    if flow_m3s.empty:
        raise InputError(name, "it holds no flow value", "Use a gauge that has a record.")
    position = first.position if gauge.lon is None or gauge.lat is None else (gauge.lon, gauge.lat)
    return GaugeRecord(
        name,
        list(parts),
        flow_m3s,
        timeline.step,
        timeline.coarse,
        first.layout,
        gauge.units or first.units or "m3/s (assumed)",
        area_km2,
        position,
        tuple(warnings),
    )


def _once_each(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort rows by time and drop repeats. Two flows for one time are an error."""
    rows = rows.sort_values(["time", "flow"], kind="stable").drop_duplicates(["time", "flow"])
    clash = rows["time"].duplicated() & rows["flow"].notna()
    # Local clocks repeat an hour each autumn.
    clash &= (rows["time"].dt.normalize().nunique() * 2 > rows["time"].nunique()) or (
        clash.mean() > 0.01
    )
    if clash.any():
        row = rows[clash].iloc[0]
        cause = f"line {row['line']}: {row['time']:%Y-%m-%d} comes twice, with different flows"
        raise InputError(row["path"], cause, "Keep one of the rows.")
    return rows.drop_duplicates("time")
