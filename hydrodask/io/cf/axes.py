"""Regular longitude-latitude grids and monthly time axes, built from a file's CF coordinates."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrodask.core.errors import InputError
from hydrodask.io.cf.cf_time import CF_DATES, CLIMATOLOGY_START, is_dated, read_times

ALIGNED_CELLS = 0.02  # how far a centre may lie from its place, since many files store float32
EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True)
class LonLatGrid:
    """A regular grid, as rising cell centres. Longitudes pass 180° only if it lies across it."""

    lat: np.ndarray
    lon: np.ndarray
    lat_step: float
    lon_step: float

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lat), len(self.lon)

    @property
    def wraps(self) -> bool:
        return abs(360 / self.lon_step - len(self.lon)) < 0.5

    def row_area_km2(self) -> np.ndarray:
        edges = np.clip(self.lat + np.array([[-0.5], [0.5]]) * self.lat_step, -90, 90)
        south, north = np.sin(np.radians(edges))
        return EARTH_RADIUS_KM**2 * np.radians(self.lon_step) * (north - south)

    def places_in(self, lat: np.ndarray, lon: np.ndarray, file: str) -> tuple[np.ndarray, ...]:
        """Return the file's index of each row and column of this grid; -1 where it lacks one."""
        half = self.lon_step / 2
        rows = _places((lat - self.lat[0]) / self.lat_step, len(self.lat))
        cols = _places(((lon - self.lon[0] + half) % 360 - half) / self.lon_step, len(self.lon))
        if rows is None or cols is None:
            cause = (
                f"its cells are not those of grid.network, which are {self.lon_step:g}° by "
                f"{self.lat_step:g}° with a centre at lon {self.lon[0]:g}, lat {self.lat[0]:g}"
            )
            remedy = "Regrid it to the network's cells, for example with `cdo remapcon`."
            raise InputError(file, cause, remedy)
        if rows.max() < 0 or cols.max() < 0:
            raise InputError(file, "it lies outside grid.network", "Give a file that covers it.")
        return rows, cols


def _places(position: np.ndarray, count: int) -> np.ndarray | None:
    index = np.round(position).astype(int)
    inside = (index >= 0) & (index < count)
    places = np.full(count, -1)
    places[index[inside]] = np.flatnonzero(inside)
    coarser = len(index) > 1 and np.median(np.abs(np.diff(index))) > 1
    return None if coarser or (np.abs(position - index)[inside] > ALIGNED_CELLS).any() else places


def lonlat_grid(lat: np.ndarray, lon: np.ndarray, file: str) -> LonLatGrid:
    """Build the regular grid that has these cell centres, in any order or convention."""
    if not (np.abs(lat).max() <= 90.001 and np.abs(lon).max() <= 540):
        remedy = "Give a grid of longitude and latitude."
        raise InputError(file, "its coordinates are not degrees", remedy)
    lat, lon = np.unique(lat), np.unique(np.where(lon >= 180, lon - 360, lon + 360 * (lon < -180)))
    gaps = np.diff(lon)
    if len(gaps) and gaps.max() > 1.5 * (lon[0] + 360 - lon[-1]):  # a region across 180°
        first = gaps.argmax() + 1
        lon = np.concatenate([lon[first:], lon[:first] + 360])
    steps = [float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in (lat, lon)]
    for axis, step in zip((lat, lon), steps, strict=True):
        if np.abs(axis - axis[0] - step * np.arange(len(axis))).max() > ALIGNED_CELLS * step:
            remedy = "Regrid it to a regular grid."
            raise InputError(file, "its cells are not evenly spaced", remedy)
    if not any(steps):
        raise InputError(file, "it has only one cell", "Give a grid of two cells or more.")
    return LonLatGrid(lat, lon, steps[0] or steps[1], steps[1] or steps[0])


@dataclass(frozen=True)
class Months:
    """Successive months, each numbered 12 × year + month − 1."""

    numbers: np.ndarray
    dated: bool = False  # or a climatology
    leap_years: bool = False

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> "Months":
        return Months(self.numbers[part], self.dated, self.leap_years)

    @property
    def of_year(self) -> np.ndarray:
        """Return each month's place in the year, with 0 for January."""
        return self.numbers % 12

    @property
    def days(self) -> np.ndarray:
        days = (first_days(self.numbers + 1) - first_days(self.numbers)).astype(np.int64)
        return days if self.leap_years else np.where(self.of_year == 1, 28, days)


CLIMATOLOGY = Months(12 * 1970 + CLIMATOLOGY_START.astype(np.int64) + np.arange(12))


def first_days(numbers: np.ndarray) -> np.ndarray:
    return (numbers - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")


def month_name(number: int) -> str:
    return f"{number // 12:04}-{number % 12 + 1:02}"


def months_of(dataset: xr.Dataset, dimension: str, file: str) -> Months:
    """Return the month of each step, in the file's order."""
    times, _ = read_times(dataset, dimension, file, monthly=True)
    if times is None:
        cause = f"its dimension '{dimension}' holds neither dates nor the months 1 to 12"
        raise InputError(file, cause, CF_DATES)
    numbers = times.astype("M8[M]").astype(np.int64) + 12 * 1970
    if len(np.unique(numbers)) < len(numbers):
        remedy = "Give monthly means, for example from `cdo monmean`."
        raise InputError(file, "it has several steps in a month", remedy)
    dated = [a for a in dataset.variables.values() if a.dims == (dimension,) and is_dated(a)]
    calendars = {axis.attrs.get("calendar", "standard").lower() for axis in dated}
    return Months(numbers, bool(dated), bool(calendars - {"noleap", "365_day"}))
