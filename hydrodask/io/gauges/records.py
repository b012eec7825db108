"""Join a station's readings into one record of daily flow in m³/s."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError
from hydrodask.io.flow_units import ASSUMED, assumed_units
from hydrodask.io.gauges.gap_marks import doubts, high_marks
from hydrodask.io.gauges.readings import NoFlow, Readings
from hydrodask.io.time_steps import timeline_of, usual_step_s
from hydrodask.io.units import period_s, plain, water_m3

_CALENDAR_PERIODS = {"month": "M8[M]", "yr": "M8[Y]"}
MONTH_S = 28 * DAY_S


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


def joined(parts: list[Readings], gauge: Gauge, name: str, files: list[str]) -> GaugeRecord:
    parts, warnings = _finest(parts, name)
    first = parts[0]
    area_km2 = gauge.area_km2 or first.area_km2
    times = np.concatenate([part.times for part in parts]).astype("M8[s]")
    values = np.concatenate([part.values for part in parts])
    if not len(times):
        raise NoFlow(name, "it has no rows of data", "Use a gauge that has a record.")
    rising = (times[1:] > times[:-1]).all()
    order = slice(None) if rising else np.argsort(times, kind="stable")
    # Before any units are converted, which would disguise the marks.
    marks = high_marks(values[order]) if gauge.gap_marks is None else []
    for mark in marks:
        warnings.append(
            f"{name} has the value {mark:.10g} in {(values == mark).sum():,} of its rows, where it "
            "does not fit the rest and is taken for a gap. If it is a flow, set gap_marks = []."
        )
    values = np.where((values >= 0) & ~np.isin(values, marks), values, np.nan)
    warnings += doubts(values, name) if gauge.gap_marks is None else []
    factors = []
    for part in parts:
        warnings += part.warnings
        if gauge.units and part.units and plain(part.units) != plain(gauge.units):
            said = f"{part.file} says that it is in {part.units}"
            warnings.append(f"{said}; the study's {gauge.units} is used.")
        elif not (gauge.units or part.units):
            warnings.append(assumed_units(gauge.path))
        factors.append(_to_m3s(gauge.units or part.units or "m3/s", part, area_km2))
    flow = values * np.concatenate(factors)
    if not rising:
        times, flow = _once_each(times, flow, parts)
    timeline = timeline_of(times)
    daily = timeline.daily(lambda steps: flow[None, steps], slice(None))[0]
    if not (known := ~np.isnan(daily)).any():
        raise NoFlow(
            name, f"it holds no flow value ({first.layout})", "Use a gauge that has a record."
        )
    position = first.position if gauge.lon is None or gauge.lat is None else (gauge.lon, gauge.lat)
    return GaugeRecord(
        name,
        files,
        pd.Series(daily[known], timeline.days[known].astype("M8[s]")),
        timeline.step,
        timeline.coarse,
        first.layout,
        gauge.units or first.units or ASSUMED,
        area_km2,
        position,
        tuple(dict.fromkeys(warnings)),
    )


def _finest(parts: list[Readings], name: str) -> tuple[list[Readings], list[str]]:
    """Leave out a station's monthly or yearly files, if it has daily ones too."""
    if len(parts) == 1:
        return parts, []
    filled = [part for part in parts if (part.values >= 0).any()] or parts
    is_coarse = [usual_step_s(np.unique(part.times)) >= MONTH_S for part in filled]
    fine = [part for part, coarse in zip(filled, is_coarse, strict=True) if not coarse]
    if not fine:
        return filled, []
    months = np.unique(np.concatenate([p.times[p.values >= 0].astype("M8[M]") for p in fine]))
    warnings = []
    for part in (part for part, coarse in zip(filled, is_coarse, strict=True) if coarse):
        if more := int((~np.isin(part.times[part.values >= 0].astype("M8[M]"), months)).sum()):
            warnings.append(
                f"{part.file} is left out, as {name} has daily flows, though {more:,} of its "
                "values are for months that those lack."
            )
    return fine, warnings


def _to_m3s(units: str, part: Readings, area_km2: float | None) -> np.ndarray:
    """Return each value's factor to m³/s. The total of a month is spread over its own days."""
    m3, period = water_m3(units, part.file, area_km2)
    if period and period not in _CALENDAR_PERIODS:
        return np.full(len(part.times), m3 / period_s(period))
    times, step = np.unique(part.times.astype("M8[s]"), return_inverse=True)
    timeline = timeline_of(times)
    is_total = timeline.step == {"month": "monthly", "yr": "yearly"}.get(
        period or "", timeline.step
    )
    if period and not is_total:
        return np.full(len(part.times), m3 / period_s(period))
    if not timeline.coarse:
        return np.full(len(part.times), m3 / timeline.step_s)
    days = np.bincount(timeline.first, minlength=len(times))
    return m3 / (np.maximum(days, 1) * DAY_S)[step]


def _once_each(
    times: np.ndarray, flow: np.ndarray, parts: list[Readings]
) -> tuple[np.ndarray, np.ndarray]:
    """Sort values by time and drop repeats. Two flows for one time are an error."""
    preferred = [
        np.zeros(len(p.times), bool) if p.preferred is None else p.preferred for p in parts
    ]
    rows = pd.DataFrame(
        {
            "time": times,
            "flow": flow,
            "wins": np.concatenate(preferred) & ~np.isnan(flow),
            "line": np.concatenate([part.lines for part in parts]),
            "part": np.repeat(range(len(parts)), [len(part.times) for part in parts]),
        }
    )
    rows = rows[rows["wins"] | ~rows["time"].isin(rows["time"][rows["wins"]])]
    rows = rows.sort_values(["time", "flow"], kind="stable").drop_duplicates(["time", "flow"])
    clash = rows["time"].duplicated() & rows["flow"].notna()
    # Local clocks repeat an hour each autumn.
    clash &= (rows["time"].dt.normalize().nunique() * 2 > rows["time"].nunique()) or (
        clash.mean() > 0.01
    )
    if clash.any():
        row = rows[clash].iloc[0]
        part, other = (
            parts[n] for n in (row["part"], rows["part"][rows["time"] == row["time"]].iloc[0])
        )
        cause = f"line {row['line']}: {row['time']:%Y-%m-%d} comes twice, with different flows"
        remedy = part.clash_remedy or "Keep one of the rows, or pick some with `where` or `prefer`."
        if other.file != part.file:
            cause += f" (also in {other.file})"
            remedy = "If the files are of different gauges, name one in `path` or `station`."
        raise InputError(part.file, cause, remedy)
    rows = rows.drop_duplicates("time")
    return rows["time"].to_numpy("M8[s]"), rows["flow"].to_numpy()
