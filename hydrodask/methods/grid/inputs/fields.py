"""Variables on a grid of longitude and latitude, in netCDF or Zarr: steady, or by month."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrodask.core.errors import InputError, some
from hydrodask.core.text import choose_name
from hydrodask.io.cf.axes import (
    CLIMATOLOGY,
    LonLatGrid,
    Months,
    lonlat_grid,
    month_name,
    months_of,
)
from hydrodask.io.cf.cf_time import is_dated
from hydrodask.io.cf.variable import FileVariable, gridded_variables, horizontal_axes
from hydrodask.io.files import DATASET_SUFFIXES, find_files, open_dataset
from hydrodask.methods.grid.inputs.quantities import QUANTITIES, Conversion, check_range, conversion

VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class GridFilePart:
    """The part of a gridded variable that one file holds."""

    variable: FileVariable
    lat: np.ndarray
    lon: np.ndarray
    months: Months | None
    conversion: Conversion

    def steps(self, months: Months) -> np.ndarray:
        """Return the step that holds each of these months; -1 if none does."""
        if self.months is None:
            return np.zeros(len(months), int)
        held, wanted = self.months.numbers, months.numbers
        if not self.months.dated:
            held, wanted = held % 12, wanted % 12
        step_of = {number: step for step, number in enumerate(held)}
        return np.array([step_of.get(number, -1) for number in wanted])

    def read(self, steps: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Read steps × cells in the file's units. `steps` must rise."""
        values = np.empty((len(steps), len(rows)))
        top, left = rows.min(), cols.min()
        box = slice(top, rows.max() + 1), slice(left, cols.max() + 1)
        at_once = max(VALUES_AT_ONCE // int((np.ptp(rows) + 1) * (np.ptp(cols) + 1)), 1)
        for first in range(0, len(steps), at_once):
            box_values = self.variable.read(box, steps[first : first + at_once])
            values[first : first + at_once] = box_values[rows - top, cols - left].T
        return values


@dataclass(frozen=True)
class GridVariable:
    """One quantity, in one file or in a file for each period. Small to pickle."""

    name: str
    parts: tuple[GridFilePart, ...]

    @property
    def file(self) -> str:
        return self.parts[0].variable.path

    @property
    def grid(self) -> LonLatGrid:
        return lonlat_grid(self.parts[0].lat, self.parts[0].lon, self.file)

    def months(self) -> Months | None:
        """Return all the months that the files hold, in order; None if the variable is steady."""
        held = [part.months for part in self.parts if part.months and part.months.dated]
        if len(self.parts) > max(len(held), 1):
            files = some(part.variable.path for part in self.parts)
            cause = f"{self.name} is in several files: {files}"
            raise InputError(self.file, cause, "Name one of them in the study.")
        if not held:
            return None if self.parts[0].months is None else CLIMATOLOGY
        numbers = np.sort(np.concatenate([months.numbers for months in held]))
        for before in numbers[:-1][np.diff(numbers) != 1][:1]:
            twice = (numbers == before).sum() > 1
            fault = (
                f"has {month_name(before)} twice" if twice else f"lacks {month_name(before + 1)}"
            )
            raise InputError(self.file, f"{self.name} {fault}", "Give every month once.")
        return Months(numbers, True, held[0].leap_years)

    def read(
        self, grid: LonLatGrid, rows: np.ndarray, cols: np.ndarray, months: Months
    ) -> np.ndarray:
        """Read months × cells in the quantity's units; NaN where the files have no value."""
        values = np.full((len(months), len(rows)), np.nan)
        for part in self.parts:
            file_rows, file_cols = grid.places_in(part.lat, part.lon, part.variable.path)
            cells = np.flatnonzero((file_rows[rows] >= 0) & (file_cols[cols] >= 0))
            steps = part.steps(months)
            held = np.flatnonzero(steps >= 0)
            if len(held) and len(cells):
                wanted, repeated = np.unique(steps[held], return_inverse=True)
                read = part.read(wanted, file_rows[rows[cells]], file_cols[cols[cells]])[repeated]
                scale, offset, per_month = part.conversion
                read = read * scale + offset
                if per_month:
                    read /= months.days[held, None] if part.months else 365 / 12
                check_range(self.name, read, part.variable.path)
                values[np.ix_(held, cells)] = read
        return values

    def read_steady(self, grid: LonLatGrid, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if self.months() is not None:
            remedy = "Give one value for each cell."
            raise InputError(self.file, f"{self.name} changes from month to month", remedy)
        return self.read(grid, rows, cols, CLIMATOLOGY[:1])[0]


class GridFiles:
    """The files that one path of a study names, and the gridded variables in each."""

    def __init__(self, path: str, variables: dict[str, str], units: dict[str, str]) -> None:
        self.path, self.files = path, find_files(path, DATASET_SUFFIXES)
        self._variables, self._units = variables, units
        self._held: dict[str, list[str]] = {}
        self._layouts: dict[str, xr.Dataset] = {}  # closed, with their axes in memory
        for file in self.files:
            with open_dataset(file, cache=True) as dataset:
                self._layouts[file] = dataset
                for axis in dataset.variables.values():
                    if axis.ndim < 2:
                        axis.load()
                    if is_dated(axis) and axis.attrs.get("bounds") in dataset:
                        dataset.variables[axis.attrs["bounds"]].load()
                for name in gridded_variables(dataset):
                    self._held.setdefault(name, []).append(file)
        if not self._held:
            cause = "it has no variable on a grid of latitude and longitude"
            raise InputError(path, cause, "Give its dimensions the coordinates lat and lon.")

    def find(self, name: str) -> GridVariable | None:
        usual = (name, *QUANTITIES[name].other_names)
        held_as = choose_name(self.path, "variable", self._held, self._variables.get(name), *usual)
        return self._field(name, held_as) if held_as else None

    def need(self, name: str) -> GridVariable:
        if field := self.find(name):
            return field
        cause = f"it has no variable '{name}', only {some(self._held, 10)}"
        remedy = f'If one of those is it, say so under [grid.variables]: {name} = "…".'
        raise InputError(self.path, cause, remedy)

    def only(self, name: str) -> GridVariable:
        """Return the quantity that these files were given for, whatever they call it."""
        if field := self.find(name):
            return field
        likely = [held for held in self._held if name in held.lower()] or list(self._held)
        if len(likely) > 1:
            cause = f"it is not clear which of {some(likely, 10)} to use as {name}"
            remedy = f'Name one: {name} = {{ path = "…", variable = "{likely[0]}" }}.'
            raise InputError(self.path, cause, remedy)
        return self._field(name, likely[0])

    def _field(self, name: str, variable: str) -> GridVariable:
        files, units = self._held[variable], self._units.get(name)
        parts = (_part(name, self._layouts[file], variable, units, file) for file in files)
        return GridVariable(name, tuple(parts))


def _part(
    name: str, dataset: xr.Dataset, held_as: str, units: str | None, file: str
) -> GridFilePart:
    variable = dataset[held_as]
    axes = horizontal_axes(dataset, variable)
    across = tuple(str(axis.dims[0]) for axis in axes)
    if any(axis.attrs.get("standard_name", "").startswith("grid_l") for axis in axes):
        raise InputError(file, "its pole is rotated", "Give a grid of longitude and latitude.")
    others = [str(other) for other in variable.dims if other not in across]
    time = [other for other in others if variable.sizes[other] > 1]
    if not time and QUANTITIES[name].units in ("mm/day", "m3/s", "degC", "K"):  # a file a month
        time = [other for other in others if is_dated(variable[other])]
    if len(time) > 1 or not variable.size:
        cause = f"'{variable.name}' has the dimensions {dict(variable.sizes)}"
        raise InputError(file, cause, "Keep latitude, longitude and at most one of time.")
    lat, lon = (axis.to_numpy().astype(float) for axis in axes)
    months = months_of(dataset, time[0], file) if time else None
    said = variable.attrs.get("units")
    converted = conversion(name, units or (None if said is None else str(said)), file)
    return GridFilePart(FileVariable(file, held_as, across, *time), lat, lon, months, converted)
