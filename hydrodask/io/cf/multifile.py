"""One netCDF or Zarr variable whose time steps lie in one file or several."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hydrodask.config.discharge import Discharge, Modelled
from hydrodask.core.errors import InputError, some
from hydrodask.io.cf.cf_time import read_times, time_dimension
from hydrodask.io.cf.variable import FileVariable, choose_variable
from hydrodask.io.files import open_dataset
from hydrodask.io.time_steps import Timeline, nothing_between, timeline_of
from hydrodask.io.units import plain

if TYPE_CHECKING:
    import xarray as xr

# ERA5 files that reach up to the present have each step under one of two versions.
VERSIONS = "expver"

Places = dict[str, np.ndarray]  # the coordinates along each dimension other than time


@dataclass(frozen=True)
class Header:
    """What one file says of a variable: its axes, times and attributes, without its values."""

    path: str
    variable: str
    attrs: dict[str, Any]  # of the file, then of the variable
    places: Places
    time: str | None
    steps: np.ndarray  # those to use
    times: np.ndarray | None  # of those steps
    bounded: bool  # whether `times` are known to be where the steps begin
    by_time: bool
    versioned: bool = False  # as ERA5's own hours are, and no statistic made from them


def read_header(
    path: str,
    source: Modelled,
    known: tuple[str, ...],
    find_places: Callable[["xr.Dataset", "xr.DataArray", str], Places],
) -> Header:
    """Describe a file's variable. `known` lists the variable's usual names, best first."""
    with open_dataset(path) as dataset:
        values = dataset[choose_variable(dataset, source.variable, known, path)]
        time, places = time_dimension(values), find_places(dataset, values, path)
        extra = set(values.dims) - {time, VERSIONS, *places}
        if extra := {str(name) for name in extra if values.sizes[name] > 1}:
            cause = f"'{values.name}' also varies along {some(sorted(extra))}"
            raise InputError(path, cause, "Pick one member or level, and save it by itself.")
        steps = np.arange(values.sizes[time] if time else 1)
        if not len(steps):
            raise InputError(path, "it has no time step", "Check the run that wrote it.")
        times, bounded = read_times(dataset, time, path) if time and not source.start else (None, 0)
        by_time = values.dims[0] == time
        if time and (chunks := values.encoding.get("preferred_chunks")):
            shares = {name: chunks.get(name, size) / size for name, size in values.sizes.items()}
            by_time = np.prod([shares[name] for name in places]) > shares[time]
        attrs = {key: value for key, value in dataset.attrs.items() if key != "units"}
        attrs |= values.attrs
        name = str(values.name)
        return Header(
            path,
            name,
            attrs,
            places,
            time,
            steps,
            times,
            bool(bounded),
            bool(by_time),
            VERSIONS in dataset.variables,
        )


@dataclass(frozen=True)
class MultiFileVariable:
    """A variable whose steps, in order of time, are spread over files."""

    files: tuple[FileVariable, ...]
    file_of_step: np.ndarray
    step_in_file: np.ndarray

    def read(self, steps: slice, where: Callable[[int], tuple[Any, ...]]) -> np.ndarray:
        """Read places × steps. `where` gives the index along each place dimension, for a file."""
        files, indices = self.file_of_step[steps], self.step_in_file[steps]
        cuts = np.flatnonzero(np.diff(files)) + 1
        runs = zip(files[[0, *cuts]].tolist(), np.split(indices, cuts), strict=True)
        parts = [self.files[file].read(where(file), run) for file, run in runs]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def only(self, steps: Any) -> "MultiFileVariable":
        """Return the variable with only these steps."""
        return MultiFileVariable(self.files, self.file_of_step[steps], self.step_in_file[steps])


def dated(headers: list[Header], source: Modelled) -> list[Header]:
    """Date the steps from the study's `start` and `step_hours`, in the order of file names."""
    if source.start is None or source.step_hours is None:
        if undated := [header.path for header in headers if header.times is None]:
            remedy = 'Give them in the study: { path = "…", start = 1979-01-01, step_hours = 3 }.'
            raise InputError(undated[0], "it does not date its time steps", remedy)
        return headers
    result, done = [], 0
    for header in sorted(headers, key=lambda header: _natural(header.path)):
        seconds = (done + np.arange(len(header.steps))) * source.step_hours * 3600
        times = np.datetime64(source.start, "s") + np.round(seconds).astype("m8[s]")
        result.append(replace(header, times=times, bounded=True))
        done += len(header.steps)
    return result


def _natural(path: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path)]


def concatenate(headers: list[Header]) -> tuple[MultiFileVariable, np.ndarray]:
    """Join the files along time, and return their times. In an overlap, the first file wins."""
    zero = np.zeros(1, "M8[s]")
    all_times = np.concatenate([zero if h.times is None else h.times for h in headers])
    times, order = np.unique(all_times, return_index=True)
    files = np.repeat(np.arange(len(headers), dtype=np.int32), [len(h.steps) for h in headers])
    if unused := sorted(set(range(len(headers))) - set(files[order].tolist())):
        cause = f"its time steps are also in {headers[0].path} or another of the files"
        raise InputError(headers[unused[0]].path, cause, "Give each period once.")
    _refuse_hours_of_months(headers[0].path, times)
    steps = np.concatenate([header.steps for header in headers]).astype(np.int32)
    variables = tuple(FileVariable(h.path, h.variable, tuple(h.places), h.time) for h in headers)
    return MultiFileVariable(variables, files[order], steps[order]), times


def _refuse_hours_of_months(path: str, times: np.ndarray) -> None:
    """Refuse a month's mean of each hour, which would pass for the hours of its first day."""
    months = times.astype("M8[M]")
    if (times - months <= np.timedelta64(1, "D")).all() and 2 < 2 * len(set(months)) <= len(times):
        cause = "it has hours of only each month's first day, as in monthly means by hour of day"
        remedy = "Give every day, or one mean a month: of ERA5, the 'monthly averaged reanalysis'."
        raise InputError(path, cause, remedy)


def chosen_days(times: np.ndarray, given: Discharge, name: str) -> Timeline:
    """Return the timeline of the days from discharge.start to discharge.end."""
    whole = timeline_of(times)
    if not len((timeline := whole.between(given.start, given.end)).days):
        raise nothing_between(name, whole.days)
    return timeline


def stated_units(headers: list[Header], source: Modelled) -> str | None:
    """Return the units that the study gives, or else those that all the files agree on."""
    if source.units:
        return source.units
    stated = {plain(str(h.attrs["units"])): h for h in headers if h.attrs.get("units")}
    if len(stated) > 1:
        cause = f"its files are in different units ({some(stated)})"
        raise InputError(source.path, cause, "Convert them to one.")
    return next(iter(stated), None)
