"""Convert depths of runoff to rates, by working out the period that each value covers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hydrodask.config.discharge import Runoff
from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid
from hydrodask.io.cf import multifile
from hydrodask.io.cf.multifile import Header
from hydrodask.io.time_steps import usual_step_s
from hydrodask.io.units import UNITS, depth_rate
from hydrodask.methods.rivers.inputs.discharge.model_grid import ModelGrid

ERA5_NAMES = ("ro", "sro", "ssro")
PROBED_DAYS = 4
_REMEDY = 'Set units in the study, such as "mm/day", "mm/month", "mm/yr" or "kg m-2 s-1".'


@dataclass(frozen=True)
class RunoffSteps:
    model: ModelGrid
    times: np.ndarray  # at which each step begins
    to_m_s: np.ndarray
    reading: str  # of the units, for the user
    warnings: list[str]


def mean_rate_m_s(units: str, path: str) -> float:
    depth_m, period = _depth(units, path)
    if period is None:
        raise InputError(path, f"its runoff is in '{units}', and no time is given", _REMEDY)
    return depth_m / UNITS["s"][period]


def _depth(units: str, path: str) -> tuple[float, str | None]:
    if (depth := depth_rate(units)) is None:
        raise InputError(path, f"'{units}' are not units of runoff", _REMEDY)
    return depth


def read_steps(
    headers: list[Header], source: Runoff, units: str, model: ModelGrid, grid: Grid
) -> RunoffSteps:
    variable, times = multifile.concatenate(multifile.dated(headers, source))
    model, (depth_m, period) = replace(model, variable=variable), _depth(units, source.path)
    step_s, warnings = usual_step_s(times), []
    monthly = 28 * DAY_S <= step_s <= 31 * DAY_S
    first, hours = headers[0], source.accumulation_hours
    if hours and (period or source.accumulated):
        cause = (
            f"accumulation_hours contradicts {f'its units, {units}' if period else 'accumulated'}"
        )
        raise InputError(source.path, cause, "Remove one of them.")
    era5 = _is_era5(first) and period is None and not hours
    by_end = not (first.bounded or source.start)
    once_a_day = era5 and by_end and step_s == DAY_S and _is_sampled(first, times)
    accumulated = source.accumulated
    if accumulated is None:
        # By the values alone, as Earth Engine and users rename ERA5-Land's variables.
        accumulated = (
            not (period or hours) and step_s < DAY_S and _rises_all_day(model, times, grid)
        )

    seconds: float | np.ndarray
    if accumulated:
        if not (midnight := times == times.astype("M8[D]")).any():
            cause = "its runoff adds up through the day, and it lacks the totals at 00:00 UTC"
            raise InputError(source.path, cause, "Download those steps too.")
        model, times = replace(model, variable=variable.only(midnight)), times[midnight] - DAY_S
        seconds, reading = DAY_S, f"{units}, added up from 00 UTC"
    elif hours:
        seconds, reading = hours * 3600, f"{units} in {hours:g} h"
        if _is_era5(first) and by_end and not monthly:
            times = times - round(seconds)
    elif monthly and (period == "month" or not (period or era5)):
        months = times.astype("M8[M]")
        seconds = ((months + 1).astype("M8[s]") - months.astype("M8[s]")).astype(float)
        reading = units if period else f"{units} a month"
    elif period:
        seconds, reading = UNITS["s"][period], units
    elif once_a_day:
        # ERA5-Land has the total since 00 UTC, which at 00 UTC is that of the day before.
        seconds = float((times[0] - times[0].astype("M8[D]")).astype(int) or DAY_S)
        times, reading = times - round(seconds), f"{units} in {seconds / 3600:g} h (ERA5-Land)"
        warnings.append(
            f"{source.path} has one value a day, read as ERA5-Land's total of the "
            f"{seconds / 3600:g} hours before it. If it is from ERA5 itself, which has the total "
            "of one hour, set accumulation_hours = 1."
        )
    elif era5 and (step_s < DAY_S or first.attrs.get("module") == "era5"):
        # An hour each, or three in the ensemble, however many of the steps were downloaded.
        ensemble = _is_ensemble(first)
        seconds = 3600 * (3 if ensemble else 1)
        reading = f"{units} in 3 h (ERA5's ensemble)" if ensemble else f"{units} an hour (ERA5)"
        times = times - round(seconds) * by_end
        if step_s > seconds:
            warnings.append(
                f"{source.path} has a step every {step_s / 3600:g} hours, each read as {reading}. "
                f"If each is the total of its step, set accumulation_hours = {step_s / 3600:g}."
            )
    elif era5:
        seconds, reading = DAY_S, f"{units} a day (ERA5)"
        if not monthly:
            warnings.append(
                f"{source.path} is read as {units} of runoff a day. If it holds daily means of "
                f'hourly values, set units = "{units}/h"; if ERA5-Land\'s steps of 00 UTC, '
                "accumulated = true."
            )
    else:
        seconds, reading = step_s, f"{units} a step"
        if 3600 < step_s < DAY_S and not first.bounded:
            warnings.append(
                f"{source.path} is read as totals of {step_s / 3600:g} hours. If it is a sample "
                "of hourly totals, as from ERA5, set accumulation_hours = 1."
            )
    return RunoffSteps(model, times, np.full(len(times), depth_m) / seconds, reading, warnings)


def _is_era5(header: Header) -> bool:
    """Recognise ERA5's runoff, also where it was renamed, as in a cutout of atlite."""
    names = (header.variable.lower(), header.attrs.get("GRIB_shortName"))
    return any(name in ERA5_NAMES for name in names) or header.attrs.get("module") == "era5"


def _is_ensemble(header: Header) -> bool:
    said = header.attrs
    members = str(said.get("GRIB_totalNumber", 0)) not in ("0", "1")
    return said.get("GRIB_dataType") in ("em", "es") or said.get("GRIB_stream") == "enda" or members


def _is_sampled(header: Header, times: np.ndarray) -> bool:
    """Tell one hour of each day, as it was downloaded, from daily figures made of all hours."""
    history = str(header.attrs.get("history"))
    if re.search("day(sum|mean|avg)", history) or times[0] != times[0].astype("M8[h]"):
        return False  # CDO stamps a day's statistic with its middle, 11:30
    if "grib_to_netcdf" in history:
        return "cdo " not in history
    day = times[0].astype("M8[D]")
    shifted = times[0] != day or (day - day.astype("M8[M]")).astype(int) == 1
    return header.attrs.get("GRIB_stepType") == "accum" and bool(header.versioned or shifted)


def _rises_all_day(model: ModelGrid, times: np.ndarray, grid: Grid) -> bool:
    """Detect ERA5-Land's daily accumulation: values fall only just after 00 UTC."""
    cells = np.unique(model.cells_under(grid, 30))
    count, rises, falls, resets = round(PROBED_DAYS * DAY_S / usual_step_s(times)), 0, 0, 0
    for first in sorted({len(times) * quarter // 4 // count * count for quarter in range(4)}):
        steps = slice(first, first + count)
        if len(times[steps]) < 2 or cells.max() < 0:
            continue
        values = np.nan_to_num(model.read(cells[cells >= 0], steps))
        change, noise = np.diff(values), 1e-3 * values.max(initial=0)
        new_day = np.diff((times[steps] - 1).astype("M8[D]")).astype(bool)
        rises += int((change[:, ~new_day] > noise).sum())
        falls += int((change[:, ~new_day] < -noise).sum())
        resets += int(((change < -noise) & (-change > 0.45 * values[:, :-1]))[:, new_day].sum())
    return resets > 0 and rises > 20 * falls
