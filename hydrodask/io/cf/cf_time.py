"""The time axis of a netCDF variable, whatever its calendar."""

import re
from typing import TYPE_CHECKING

import cftime
import numpy as np

from hydrodask.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

CLIMATOLOGY_START = np.datetime64("2001-01", "M")
_TIME_NAMES = ("valid_time", "time", "date", "t", "day", "month", "times", "ntime", "time_counter")
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86_400}
_SECONDS |= {"second": 1, "minute": 60, "day": 86_400}
_STANDARD = ("standard", "gregorian", "proleptic_gregorian")


def time_dimension(variable: "xr.DataArray") -> str | None:
    for name in map(str, variable.dims):
        if " since " in str(variable[name].attrs.get("units")) or variable[name].dtype.kind == "M":
            return name
    spelt = {str(name).lower(): str(name) for name in variable.dims}
    return next((spelt[name] for name in _TIME_NAMES if name in spelt), None)


def read_times(dataset: "xr.Dataset", dimension: str, path: str) -> tuple[np.ndarray | None, bool]:
    """The steps as datetime64[s], or None if undated; and whether bounds give their beginnings."""
    dated = [
        axis
        for axis in dataset.variables.values()
        if axis.dims == (dimension,) and " since " in str(axis.attrs.get("units"))
    ]
    axis = dataset[dimension]
    if not dated:
        if axis.dtype.kind == "M":
            return axis.to_numpy().astype("M8[s]"), False
        if dimension.lower() == "month" and axis.size == 12:
            return (CLIMATOLOGY_START + np.arange(12)).astype("M8[s]"), False
        return None, False
    attrs, values = (axis if "units" in axis.attrs else dated[0]).attrs, dated[0].to_numpy()
    if "units" in axis.attrs:
        values = axis.to_numpy()
    if bounded := attrs.get("bounds") in dataset.variables:
        starts = dataset[attrs["bounds"]].transpose(dimension, ...).to_numpy().min(axis=1)
        # Some writers declare bounds and never fill them in.
        bounded = len(np.unique(starts[np.isfinite(starts)])) == len(values)
        values = starts if bounded else values
    try:
        if not np.isfinite(values).all():
            raise ValueError("some are empty")
        return _decoded(values, attrs["units"], attrs.get("calendar", "standard").lower()), bounded
    except (ValueError, OverflowError) as error:
        cause = f"its times, in '{attrs['units']}', cannot be read ({error})"
        raise InputError(path, cause, "Give 'start' and 'step_hours' in the study.") from error


def _decoded(values: np.ndarray, units: str, calendar: str) -> np.ndarray:
    unit, _, origin = units.partition(" since ")
    unit = unit.strip().lower()
    unit = unit if unit == "s" else unit.removesuffix("s")
    # A time zone is dropped, like the ' 0:00' that RAPID's converter writes.
    numbers = re.match(r"\s*(\d+)-(\d+)(?:-(\d+))?(?:[T\s]+(\d+)(?::(\d+))?(?::(\d+))?)?", origin)
    if not numbers:
        raise ValueError("no date follows 'since'")
    year, month, day, hour, minute, second = (int(part or 0) for part in numbers.groups())
    if unit in ("month", "year"):
        months = np.floor(values * (12 if unit == "year" else 1)).astype(np.int64)
        return (months + (year - 1970) * 12 + month - 1).astype("M8[M]").astype("M8[s]")
    start = f"{year:04}-{month:02}-{day or 1:02} {hour:02}:{minute:02}:{second:02}"
    if unit in _SECONDS and calendar in _STANDARD and year > 1582:
        return np.datetime64(start, "s") + np.round(values * float(_SECONDS[unit])).astype("m8[s]")
    stamps = cftime.num2date(values, f"{unit}s since {start}", calendar)
    months = np.array([(t.year - 1970) * 12 + t.month - 1 for t in stamps]).astype("M8[M]")
    seconds = np.array([(((t.day - 1) * 24 + t.hour) * 60 + t.minute) * 60 for t in stamps])
    if calendar == "360_day":  # its thirty days are spread over the real month
        lengths = ((months + 1).astype("M8[D]") - months.astype("M8[D]")).astype(int)
        seconds = seconds * np.minimum(lengths, 30) // 30
    return months.astype("M8[s]") + seconds.astype("m8[s]")
