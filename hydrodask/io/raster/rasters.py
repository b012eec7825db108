"""A raster in one file or many tiles, read window by window as float32 with NaN for nodata."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from hydrodask.config.base import Source
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window, parse_crs, same_crs
from hydrodask.io.files import DATASET_SUFFIXES, find_files, for_each, is_dataset
from hydrodask.io.raster import gdal, netcdf
from hydrodask.io.raster.base import RasterFile

SUFFIXES = (*gdal.SUFFIXES, *DATASET_SUFFIXES, ".hgt.zip", ".hgt.gz", ".tif.zip")
ALIGNED_WITHIN_CELLS = 0.01


@dataclass(frozen=True)
class Raster:
    """A mosaic of raster files on one grid. `within` cuts it down to what one task needs."""

    name: str
    grid: Grid
    tiles: tuple[tuple[RasterFile, Window], ...]
    factor: float = 1.0  # from the files' units

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(file.path for file, _ in self.tiles))

    @property
    def units(self) -> str | None:
        """Return the units that the first file states."""
        return self.tiles[0][0].units

    @cached_property
    def _places(self) -> np.ndarray:
        return np.reshape([place for _, place in self.tiles], (-1, 4))

    def within(self, window: Window) -> Self:
        touch = (self._places[:, :2] < window[2:]) & (self._places[:, 2:] > window[:2])
        return replace(self, tiles=tuple(self.tiles[i] for i in np.flatnonzero(touch.all(1))))

    def windows(self, side: int) -> list[Window]:
        """Return the squares of `side` cells that any file touches."""
        places = (place.overlap(self.grid.window) for place in self._covered())
        squares = {square for place in places if place.size for square in place.squares(side)}
        return sorted(square.overlap(self.grid.window) for square in squares)

    def _covered(self) -> list[Window]:
        return [place for _, place in self.tiles]

    def read(self, window: Window) -> np.ndarray:
        """Read a window as float32. Where tiles overlap, the first with data wins."""
        values = np.full(window.shape, np.nan, np.float32)
        for index, (file, place) in enumerate(self.within(window).tiles):
            part = place.overlap(window)
            rows, cols = part.inside(place)
            found = file.read(Window(rows.start, cols.start, rows.stop, cols.stop), self.factor)
            target = values[part.inside(window)]
            np.copyto(target, found, where=index == 0 or np.isnan(target))
        return values

    def describe(self) -> dict[str, str]:
        grid, crs = self.grid, parse_crs(self.grid.crs)
        per_unit, unit = (3600, "″") if grid.geographic else (1, f" {crs.axis_info[0].unit_name}")
        sides = dict.fromkeys(
            f"{side * per_unit:.4g}" for side in (grid.cell_width, grid.cell_height)
        )
        west, south, east, north = grid.lonlat_bounds()
        return {
            "crs": crs.name,
            "resolution": " × ".join(sides) + unit.replace("metre", "m"),
            "size": f"{grid.rows:,} × {grid.cols:,} cells",
            "coverage": f"{west:.2f} to {east:.2f}° E, {south:.2f} to {north:.2f}° N",
        }


def open_raster(source: Source) -> Raster:
    files = open_files(find_files(source.path, (*SUFFIXES, ".zip")), source)
    return mosaic(source.path, files, grid_around(files))


def open_files(paths: list[str], source: Source) -> list[RasterFile]:
    """Describe the rasters in these files, shifting longitudes so that they are neighbours."""
    files = [file for found in for_each(partial(_open, source), paths) for file in found]
    if not files:
        raise InputError(source.path, "it holds no raster", "Give GeoTIFF, .hgt or netCDF files.")
    return _side_by_side(files) if all(file.grid.geographic for file in files) else files


def _open(source: Source, path: str) -> list[RasterFile]:
    if is_dataset(path):
        return [netcdf.open_cf_file(path, source)]
    return gdal.open_gdal_files(path, source)


def _side_by_side(files: list[RasterFile]) -> list[RasterFile]:
    """Shift tiles by 360° so that the widest gap between them lies outside the mosaic."""
    west, _, east, _ = np.transpose([file.grid.bounds() for file in files])
    # A tile may begin half a cell before 180° W.
    shift = -360 * np.floor((west + 180 + 0.75 * files[0].grid.cell_width) / 360)
    order = np.argsort(west + shift)
    starts, ends = (west + shift)[order], np.maximum.accumulate((east + shift)[order])
    gaps = starts[1:] - ends[:-1]
    if len(gaps) and gaps.max() > max(starts[0] + 360 - ends[-1], 0) + 1e-6:
        shift[order[: gaps.argmax() + 1]] += 360
    return [
        replace(file, grid=replace(file.grid, west=file.grid.west + by)) if by else file
        for file, by in zip(files, shift.tolist(), strict=True)
    ]


def grid_around(files: list[RasterFile], like: Grid | None = None) -> Grid:
    """Return the grid, with the cells of `like` or of the first file, that covers all files."""
    like = like or files[0].grid
    for file in files:
        if not same_crs(file.grid.crs, like.crs):
            cause = f"its CRS is not that of the other tiles ({parse_crs(like.crs).name})"
            raise InputError(file.path, cause, "Merge the tiles with gdalwarp.")
    places = np.round([edges_on(file.grid, like) for file in files]).astype(int)
    around = Window(*places[:, :2].min(0).tolist(), *places[:, 2:].max(0).tolist())
    return cut(like, around)


def cut(grid: Grid, window: Window) -> Grid:
    west, _, _, north = grid.bounds(window)
    return replace(grid, west=west, north=north, rows=window.shape[0], cols=window.shape[1])


def edges_on(tile: Grid, whole: Grid) -> np.ndarray:
    """Return the top, left, bottom and right of a tile, in cells of `whole`."""
    west, south, east, north = tile.bounds()
    rows = (whole.north - np.array([north, south])) / whole.cell_height
    cols = (np.array([west, east]) - whole.west) / whole.cell_width
    return np.array([rows[0], cols[0], rows[1], cols[1]])


def mosaic(name: str, files: list[RasterFile], grid: Grid) -> Raster:
    places: dict[Window, RasterFile] = {}
    tiles = []
    for file in files:
        edges = edges_on(file.grid, grid)
        place = Window(*edges.round().astype(int).tolist())
        aligned = np.abs(edges - place).max() < ALIGNED_WITHIN_CELLS
        if not aligned or place.shape != file.grid.window.shape:
            cause = f"its cells do not line up with those of {files[0].path}"
            raise InputError(
                file.path, cause, "Use tiles of one product, or merge them with gdalwarp."
            )
        if (twin := places.setdefault(place, file)) is not file:
            _require_same_values(twin, file)
        tiles.append((file, place))
    return Raster(name, grid, tuple(tiles))


def _require_same_values(one: RasterFile, other: RasterFile) -> None:
    """Refuse two products for one tile, such as MERIT Hydro's elv and upa."""
    rows, cols = one.grid.window.shape
    middle = Window(rows // 2, 0, min(rows // 2 + 16, rows), min(cols, 8192))
    if (np.abs(one.read(middle) - other.read(middle)) > 0.5).any():
        cause = f"it covers the same cells as {one.path}, with other values"
        raise InputError(other.path, cause, 'Pick one product with a glob, such as "*_elv.tif".')
