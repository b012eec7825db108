"""A model's grid in netCDF or Zarr: where its cells lie, and their series."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hydrodask.config.discharge import Modelled
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Grid, parse_crs, project
from hydrodask.io.cf.multifile import Header, MultiFileVariable, Places, concatenate
from hydrodask.io.cf.variable import horizontal_axes, span, stated_crs
from hydrodask.io.files import open_dataset
from hydrodask.methods.rivers.inputs.discharge.series import cleaned

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class ModelGrid:
    """A variable on a rectilinear grid, its axes in any order. Cells are numbered row by row."""

    y: np.ndarray
    x: np.ndarray
    crs: str
    variable: MultiFileVariable

    @property
    def resolution(self) -> str:
        size = np.median(np.abs(np.diff(self.x))) if len(self.x) > 1 else np.nan
        return f"{size:.4g}{'°' if parse_crs(self.crs).is_geographic else ' m'}"

    def cells_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Return the cell that holds each point, or -1."""
        x, y = project(lon, lat, LONLAT, self.crs)
        rows, cols = _nearest(self.y, y), _nearest(self.x, x)
        for shift in (360, -360) if parse_crs(self.crs).is_geographic else ():
            cols = np.where(cols < 0, _nearest(self.x, x + shift), cols)
        return np.where((rows >= 0) & (cols >= 0), rows * len(self.x) + cols, -1)

    def shifted(self, cells: np.ndarray, down: int, across: int) -> np.ndarray:
        rows, cols = cells // len(self.x) + down, cells % len(self.x) + across
        if parse_crs(self.crs).is_geographic and np.ptp(self.x) * (1 + 1.5 / len(self.x)) > 360:
            cols %= len(self.x)
        inside = (cells >= 0) & (rows >= 0) & (rows < len(self.y)) & (cols >= 0)
        return np.where(inside & (cols < len(self.x)), rows * len(self.x) + cols, -1)

    def lonlat(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return project(self.x[cells % len(self.x)], self.y[cells // len(self.x)], self.crs, LONLAT)

    def cells_under(self, grid: Grid, points: int) -> np.ndarray:
        """Return the cell, or -1, under each of `points` × `points` spread evenly over the DEM."""
        rows, cols = np.meshgrid(*(np.linspace(0, n - 1, points) for n in (grid.rows, grid.cols)))
        return self.cells_at(*grid.lonlat(rows.ravel(), cols.ravel()))

    def first_values(self, cells: np.ndarray) -> np.ndarray:
        """Read the first step in these cells; NaN for the cell -1."""
        values = np.full(len(cells), np.nan)
        if (inside := cells >= 0).any():
            values[inside] = self.read(cells[inside], slice(0, 1))[:, 0]
        return values

    def coverage(self, grid: Grid, name: str) -> str:
        """Describe the share of the DEM that the grid covers. None at all is an error."""
        share = (self.cells_under(grid, 100) >= 0).mean()
        if not share:
            extent = (
                f"x {self.x.min():g} to {self.x.max():g}, y {self.y.min():g} to {self.y.max():g}"
            )
            cause = f"its grid ({extent}) lies outside the DEM"
            raise InputError(name, cause, "Use a file that covers the study area.")
        return f"{share:.0%} of the DEM"

    def boxes(self, cells: np.ndarray) -> list[tuple[np.ndarray, slice, slice]]:
        """Group cells into boxes to read: two if they lie on both sides of the longitude seam."""
        rows, cols = np.divmod(cells, len(self.x))
        used = np.unique(cols)
        gaps = np.diff(used, append=used[-1])
        west = cols <= used[gaps.argmax() if gaps.max() > len(self.x) / 2 else -1]
        return [(part, span(rows[part]), span(cols[part])) for part in (west, ~west) if part.any()]

    def values_per_step(self, cells: np.ndarray) -> int:
        return sum((r.stop - r.start) * (c.stop - c.start) for _, r, c in self.boxes(cells))

    def read(self, cells: np.ndarray, steps: slice) -> np.ndarray:
        """Read cells × steps."""
        values = np.empty((len(cells), len(self.variable.file_of_step[steps])), np.float32)
        for part, rows, cols in self.boxes(cells):
            box = self.variable.read(steps, lambda _, box=(rows, cols): box)  # type: ignore[misc]
            row, col = np.divmod(cells[part], len(self.x))
            values[part] = box[row - rows.start, col - cols.start]
        return values

    def has_data(self, cells: np.ndarray) -> np.ndarray:
        """Mark the cells that have a value in the first, middle or last step."""
        count = len(self.variable.file_of_step)
        probes = [slice(step, step + 1) for step in sorted({0, count // 2, count - 1})]
        return np.any([~np.isnan(cleaned(self.read(cells, at))[:, 0]) for at in probes], axis=0)


def _nearest(centres: np.ndarray, positions: np.ndarray) -> np.ndarray:
    order = np.argsort(centres)
    ordered = centres[order]
    steps = np.diff(ordered)
    usual = np.median(steps) if len(steps) else np.inf
    found = np.searchsorted(ordered[:-1] + steps / 2, positions)
    # A clip across the seam of a global grid has a hole in its axis.
    reach = 0.501 * steps[steps < 3 * usual].max() if len(steps) else np.inf
    return np.where(np.abs(ordered[found] - positions) <= reach, order[found], -1)


def find_axes(dataset: "xr.Dataset", values: "xr.DataArray", path: str) -> Places:
    """Return the cell centres along y and x, by dimension."""
    if not (axes := horizontal_axes(dataset, values)):
        cause = f"'{values.name}' has the dimensions {values.dims}, not latitude and longitude"
        remedy = "Give a regular grid. A series for each reach goes under discharge.reaches."
        raise InputError(path, cause, remedy)
    return {str(axis.dims[0]): axis.to_numpy().astype(float) for axis in axes}


def model_grid(headers: list[Header], source: Modelled) -> ModelGrid:
    """Return the grid that the files share, holding only the first step of the first file."""
    first = headers[0]
    y, x = first.places.values()
    for header in headers[1:]:
        pairs = zip(header.places.values(), (y, x), strict=True)
        if not all(a.shape == b.shape and np.allclose(a, b, 1e-6, 1e-4) for a, b in pairs):
            cause = f"its grid differs from that of {first.path}"
            raise InputError(header.path, cause, "Give files that follow each other on one grid.")
    with open_dataset(first.path) as dataset:
        crs = source.crs or stated_crs(dataset, dataset[first.variable])
    in_degrees = np.abs(y).max() <= 90 and np.abs(x).max() <= 360
    if in_degrees and not source.crs and "Pole rotation" not in str(crs):
        crs = LONLAT
    if crs is None:
        remedy = 'Name it in the study: { path = "…", crs = "EPSG:3035" }.'
        raise InputError(first.path, "its grid is projected, and it has no CRS", remedy)
    variable, _ = concatenate([replace(first, steps=first.steps[:1], times=None)])
    return ModelGrid(y, x, crs, variable)


def neighbourhood(radius: int) -> list[tuple[int, int]]:
    """Return the row and column offsets of the cells around one, nearest first."""
    steps = range(-radius, radius + 1)
    return sorted(((a, b) for a in steps for b in steps), key=lambda step: np.hypot(*step))
