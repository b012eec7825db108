"""A north-up raster grid: where its cells lie, and how large they are on the ground."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer

LONLAT = "EPSG:4326"
WGS84 = Geod(ellps="WGS84")

# A point on the edge between two cells goes to the eastern or southern one, whatever rounding did.
EDGE_TOLERANCE_CELLS = 1e-6
# A projection this true to scale is taken at its word: its metres are ground metres.
TRUE_SCALE_TOLERANCE = 0.01

Bounds = tuple[float, float, float, float]  # west, south, east, north


@lru_cache(maxsize=64)
def parse_crs(crs: str) -> CRS:
    return CRS.from_user_input(crs)


@lru_cache(maxsize=64)
def same_crs(one: str, other: str) -> bool:
    return parse_crs(one).to_2d().equals(parse_crs(other).to_2d(), ignore_axis_order=True)


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)


def project(x: ArrayLike, y: ArrayLike, source: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.asarray(x, float), np.asarray(y, float)
    if same_crs(source, target):
        return x, y
    x, y = np.broadcast_arrays(x, y)
    # pyproj would take an array of one element for a scalar.
    xs, ys = (v.ravel().tolist() if v.size == 1 else v.ravel() for v in (x, y))
    xs, ys = _transformer(source, target).transform(xs, ys)
    return np.reshape(xs, x.shape), np.reshape(ys, x.shape)


def project_bounds(bounds: Bounds, source: str, target: str) -> Bounds:
    """The box around a projected box. Across the antimeridian, its east exceeds 180°."""
    if same_crs(source, target):
        return bounds
    west, south, east, north = _transformer(source, target).transform_bounds(*bounds, 50)
    return west, south, east + 360 * (east < west), north


class Window(NamedTuple):
    """Rows `top` to `bottom` and columns `left` to `right`, the ends not included."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def name(self) -> str:
        return f"{self.top}_{self.left}"

    def overlap(self, other: Window) -> Window:
        return Window(
            max(self.top, other.top),
            max(self.left, other.left),
            min(self.bottom, other.bottom),
            min(self.right, other.right),
        )

    def inside(self, outer: Window) -> tuple[slice, slice]:
        """This window's place in an array that holds `outer`."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )

    def holds(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        return (rows >= self.top) & (rows < self.bottom) & (cols >= self.left) & (cols < self.right)

    def squares(self, side: int) -> Iterator[Window]:
        """Yield the whole squares, aligned with cell (0, 0), that this window touches."""
        for top in range(self.top // side * side, self.bottom, side):
            for left in range(self.left // side * side, self.right, side):
                yield Window(top, left, top + side, left + side)


class CellSizes(NamedTuple):
    """The true size of the cells of each row."""

    width_m: np.ndarray
    height_m: np.ndarray
    area_m2: np.ndarray


@dataclass(frozen=True)
class Grid:
    crs: str
    west: float
    north: float
    cell_width: float
    cell_height: float
    rows: int
    cols: int

    @property
    def geographic(self) -> bool:
        return parse_crs(self.crs).is_geographic

    @property
    def window(self) -> Window:
        return Window(0, 0, self.rows, self.cols)

    def affine(self, window: Window | None = None) -> Affine:
        west, _, _, north = self.bounds(window)
        return Affine(self.cell_width, 0, west, 0, -self.cell_height, north)

    def bounds(self, window: Window | None = None) -> Bounds:
        top, left, bottom, right = window or self.window
        return (
            self.west + left * self.cell_width,
            self.north - bottom * self.cell_height,
            self.west + right * self.cell_width,
            self.north - top * self.cell_height,
        )

    def lonlat_bounds(self, window: Window | None = None) -> Bounds:
        return project_bounds(self.bounds(window), self.crs, LONLAT)

    def centres(self, rows: ArrayLike, cols: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        return (
            self.west + (np.asarray(cols) + 0.5) * self.cell_width,
            self.north - (np.asarray(rows) + 0.5) * self.cell_height,
        )

    def lonlat(self, rows: ArrayLike, cols: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = project(*self.centres(rows, cols), self.crs, LONLAT)
        return lon - 360 * np.round(lon / 360), lat

    def near_x(self, x: np.ndarray) -> np.ndarray:
        """Longitudes in this grid's own convention, be it 0–360° or across the antimeridian."""
        if not self.geographic:
            return x
        start = self.west + self.cols * self.cell_width / 2 - 180
        return x - 360 * np.floor((x - start) / 360 + 1e-12)

    def cells_at(self, x: ArrayLike, y: ArrayLike, crs: str) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of the cells that hold these points; they may lie off the grid."""
        x, y = project(x, y, crs, self.crs)
        with np.errstate(invalid="ignore"):
            rows = (self.north - y) / self.cell_height
            cols = (self.near_x(x) - self.west) / self.cell_width
        return _cell_index(rows), _cell_index(cols)

    def cell_sizes(self) -> CellSizes:
        return _cell_sizes(self)

    def scale_error(self) -> float:
        """By how much `cell_sizes` misses the true size of a cell, at worst, as a share."""
        if self.geographic:
            return 0.0
        rows, cols = self._probes()
        cell_sizes = self.cell_sizes()
        used = np.array([cell_sizes.width_m[rows], cell_sizes.height_m[rows]])
        return float(np.nanmax(np.abs(used / self._measured_m(rows, cols) - 1)))

    def _probes(self) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = np.meshgrid(np.linspace(0, self.rows - 1, 5), np.linspace(0, self.cols - 1, 5))
        return rows.ravel().astype(int), cols.ravel().astype(int)

    def _measured_m(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        width = WGS84.inv(*self.lonlat(rows, cols - 0.5), *self.lonlat(rows, cols + 0.5))[2]
        height = WGS84.inv(*self.lonlat(rows - 0.5, cols), *self.lonlat(rows + 0.5, cols))[2]
        return np.array([width, height])


def _cell_index(position: np.ndarray) -> np.ndarray:
    far = 2**30  # off any grid, and still an int32
    position = np.clip(np.nan_to_num(position, nan=far), -far, far)
    return np.floor(position + EDGE_TOLERANCE_CELLS).astype(np.int32)


@lru_cache(maxsize=4)
def _cell_sizes(grid: Grid) -> CellSizes:
    rows = np.arange(grid.rows)
    if grid.geographic:
        lat = np.radians(grid.centres(rows, 0)[1])
        flattened = 1 - WGS84.es * np.sin(lat) ** 2
        width_m = np.radians(grid.cell_width) * WGS84.a * np.cos(lat) / np.sqrt(flattened)
        height_m = np.radians(grid.cell_height) * WGS84.a * (1 - WGS84.es) / flattened**1.5
    else:
        unit_m = parse_crs(grid.crs).axis_info[0].unit_conversion_factor
        nominal_m = np.array([[grid.cell_width], [grid.cell_height]]) * unit_m
        if np.abs(grid._measured_m(*grid._probes()) / nominal_m - 1).max() < TRUE_SCALE_TOLERANCE:
            width_m, height_m = np.repeat(nominal_m, grid.rows, axis=1)
        else:
            width_m, height_m = grid._measured_m(rows, np.full(grid.rows, grid.cols / 2))
    return CellSizes(width_m, height_m, width_m * height_m)
