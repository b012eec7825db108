"""Decode the time axis of a netCDF variable, whatever its calendar."""

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError
from hydrodask.core.text import find_name
from hydrodask.io.units import UNITS, plain

if TYPE_CHECKING:
    import xarray as xr

CLIMATOLOGY_START = np.datetime64("2001-01", "M")  # stands for any year of 365 days
CF_DATES = "Give it CF dates, such as 'days since 1900-01-01'."
_TIME_NAMES = ("valid_time", "time", "date", "t", "day", "month", "times", "ntime", "time_counter")
_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}


def is_dated(axis: "xr.DataArray | xr.Variable") -> bool:
    """Return whether a coordinate has CF units of time, such as `days since 1900-01-01`."""
    return " since " in str(axis.attrs.get("units"))


def time_dimension(variable: "xr.DataArray") -> str | None:
    """Return the dimension that holds dates, or else one with a usual name for time."""
    dated = (n for n in variable.dims if is_dated(variable[n]) or variable[n].dtype.kind == "M")
    return next(map(str, dated), None) or find_name(variable.dims, *_TIME_NAMES)


def read_times(
    dataset: "xr.Dataset", dimension: str, path: str, monthly: bool = False
) -> tuple[np.ndarray | None, bool]:
    """Return the steps as datetime64[s], or None if undated; and whether bounds dated them.

    A step with bounds is dated by its start; with `monthly`, by the month of its middle.
    """
    own = dataset[dimension].variable
    along = [axis for axis in (own, *dataset.variables.values()) if axis.dims == (dimension,)]
    if (axis := next(filter(is_dated, along), None)) is None:
        if own.dtype.kind == "M":
            return own.to_numpy().astype("M8[s]"), False
        labels = own.to_numpy()
        numbered = any(np.array_equal(np.sort(labels), first + np.arange(12)) for first in (0, 1))
        if (monthly and numbered) or (dimension.lower() == "month" and own.size == 12):
            months = (labels - labels.min()).astype(int) if numbered else np.arange(12)
            return (CLIMATOLOGY_START + months).astype("M8[s]"), False
        return None, False
    later_s = 0
    if axis.attrs.get("bounds") not in dataset.variables:
        axis, later_s = _valid_times(dataset, axis)
    attrs, values = axis.attrs, axis.to_numpy()
    if bounded := attrs.get("bounds") in dataset.variables:
        edges = dataset[attrs["bounds"]].transpose(dimension, ...).to_numpy()
        dates = edges.mean(axis=1) if monthly else edges.min(axis=1)
        # Some writers declare bounds and never fill them in.
        bounded = len(np.unique(dates[np.isfinite(dates)])) == len(values)
        values = dates if bounded else values
    try:
        calendar = attrs.get("calendar", "standard").lower()
        months, seconds = _decode(values, attrs["units"], calendar)
    except (ValueError, OverflowError, TypeError) as error:
        cause = f"its times, in '{attrs['units']}', cannot be read ({error.__cause__ or error})"
        remedy = CF_DATES if monthly else "Give 'start' and 'step_hours' in the study."
        raise InputError(path, cause, remedy) from error
    return months.astype("M8[s]") + (0 if monthly else seconds + later_s), bounded


def _valid_times(dataset: "xr.Dataset", axis: "xr.Variable") -> tuple["xr.Variable", int]:
    """Return the times at which a forecast's values hold, and any seconds to add to them.

    In a file made from GRIB, `time` is when the forecast began, and `step` how far it had got.
    """
    valid, step = (dataset.variables.get(name) for name in ("valid_time", "step"))
    if valid is not None and is_dated(valid) and valid.squeeze().dims == axis.dims:
        return valid.squeeze(), 0
    is_start = axis.attrs.get("standard_name") == "forecast_reference_time"
    if is_start and step is not None and step.size == 1:
        return axis, round(
            step.to_numpy().item() * UNITS["s"].get(plain(str(step.attrs.get("units"))), 0)
        )
    return axis, 0


def _decode(values: np.ndarray, units: str, calendar: str) -> tuple[np.ndarray, np.ndarray | int]:
    """Return the month of each time, and the seconds since that month began."""
    import xarray as xr

    unit, _, origin = units.partition(" since ")
    # A time zone is dropped, like the ' 0:00' that RAPID's converter writes.
    numbers = re.match(r"\s*(\d+)-(\d+)(?:-(\d+))?(?:[T\s]+(\d+)(?::(\d+))?(?::(\d+))?)?", origin)
    if not numbers or not np.isfinite(values).all():
        raise ValueError("some are empty" if numbers else "no date follows 'since'")
    year, month, day, hour, minute, second = (int(part or 0) for part in numbers.groups())
    if (unit := plain(unit)) in ("month", "yr"):  # which xarray refuses, as their length varies
        months = np.floor(values * (12 if unit == "yr" else 1)).astype(np.int64)
        return (months + (year - 1970) * 12 + month - 1).astype("M8[M]"), 0
    start = f"{year:04}-{month:02}-{day or 1:02} {hour:02}:{minute:02}:{second:02}"
    attrs = {"units": f"{_UNIT_NAMES.get(unit, unit)} since {start}", "calendar": calendar}
    wide = values.astype(float if values.dtype.kind == "f" else np.int64)
    # xarray warns when it falls back on cftime.
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        dates = xr.decode_cf(xr.Dataset({"t": ("step", wide, attrs)}))["t"].load()
    at = (dates.dt.round("s") if dates.dtype.kind == "M" else dates).dt
    months = ((at.year - 1970) * 12 + at.month - 1).to_numpy().astype("M8[M]")
    seconds = ((at.day - 1) * DAY_S + at.hour * 3600 + at.minute * 60 + at.second).to_numpy()
    if calendar == "360_day":  # its thirty days are spread over the real month
        lengths = ((months + 1).astype("M8[D]") - months.astype("M8[D]")).astype(int)
        seconds = seconds * np.minimum(lengths, 30) // 30
    return months, seconds
