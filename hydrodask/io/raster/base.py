"""One file of a raster, whatever its format, seen north-up with NaN for nodata."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window, parse_crs

NAME_THE_CRS = 'Name it in the study: { path = "…", crs = "EPSG:4326" }.'
# These mean nodata even where the tag that says so was lost.
_USUAL_NODATA = (-9999, -32767, -32768, -99999)
LOWEST_LAND_M, HIGHEST_LAND_M = -500, 9000


@dataclass(frozen=True)
class ValueEncoding:
    """How a file stores its values: the nodata marks, the scale and the offset."""

    nodata: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0

    def decoded(self, raw: np.ndarray, factor: float) -> np.ndarray:
        packed = (self.scale, self.offset) != (1, 0)
        exact = raw.astype(float) * self.scale + self.offset if packed else raw
        with np.errstate(over="ignore"):
            values = (exact if factor == 1 else exact.astype(float) * factor).astype(np.float32)
            for nodata in self.nodata:
                values[raw == nodata] = np.nan
        if raw.dtype.kind != "u" and (suspect := raw <= max(_USUAL_NODATA)).any():
            lost = np.isin(raw[suspect], _USUAL_NODATA) | (raw[suspect] < -1e9)
            if packed:  # numbers that fill their type's range may hit these by chance
                lowest = (raw[suspect] == -32768) & (not self.nodata)
                lost &= lowest | (exact[suspect] < LOWEST_LAND_M)
            values[suspect] = np.where(lost, np.nan, values[suspect])
        return values


@dataclass(frozen=True)
class RasterFile(ABC):
    path: str
    grid: Grid
    south_up: bool
    east_first: bool
    encoding: ValueEncoding
    units: str | None  # as the file states them

    def read(self, window: Window, factor: float = 1.0) -> np.ndarray:
        """Read a window of the file's grid, north-up and multiplied by `factor`."""
        top, left, bottom, right = window
        if self.south_up:
            top, bottom = self.grid.rows - bottom, self.grid.rows - top
        if self.east_first:
            left, right = self.grid.cols - right, self.grid.cols - left
        raw = self._stored(Window(top, left, bottom, right))
        values = self.encoding.decoded(np.ma.getdata(raw), factor)
        if np.ma.is_masked(raw):
            values[np.ma.getmask(raw)] = np.nan
        return values[:: -1 if self.south_up else 1, :: -1 if self.east_first else 1]

    @abstractmethod
    def _stored(self, window: Window) -> np.ndarray:
        """Read a window with its rows, columns and values as the file stores them."""


def north_up(
    path: str, crs: str, x: tuple[float, float], y: tuple[float, float], shape: tuple[int, int]
) -> Grid:
    """Build a north-up grid. `x` and `y` each give the first cell's outer edge and the step."""
    rows, cols = shape
    west, north = min(x[0], x[0] + cols * x[1]), max(y[0], y[0] + rows * y[1])
    grid = Grid(checked_crs(crs, path), west, north, abs(x[1]), abs(y[1]), rows, cols)
    if grid.geographic:
        lon, lat = grid.centres([0, rows - 1], [0, cols - 1])
        if np.abs(lon).max() > 540 or np.abs(lat).max() > 90 + grid.cell_height:
            cause = "its coordinates are not the degrees of its CRS"
            raise InputError(path, cause, NAME_THE_CRS.replace("4326", "32632"))
    return grid


def checked_crs(crs: str, path: str) -> str:
    try:
        parsed = parse_crs(crs)
    except RuntimeError:
        raise InputError(path, f"the CRS '{crs}' is unknown", NAME_THE_CRS) from None
    if not (parsed.is_geographic or parsed.is_projected):
        raise InputError(path, f"its CRS ({parsed.name}) is not tied to the Earth", NAME_THE_CRS)
    return crs
