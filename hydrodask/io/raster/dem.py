"""The DEM: a raster in metres, from tiles whose cells may widen towards the poles."""

import math
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from hydrodask.config.base import Source
from hydrodask.config.terrain import whole_degrees
from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import (
    LONLAT,
    TRUE_SCALE_TOLERANCE,
    Bounds,
    Grid,
    Window,
    parse_crs,
    project_bounds,
)
from hydrodask.io.files import exists, find_files, for_each
from hydrodask.io.raster.base import RasterFile
from hydrodask.io.raster.rasters import (
    ALIGNED_WITHIN_CELLS,
    SUFFIXES,
    Raster,
    cut,
    edges_on,
    grid_around,
    mosaic,
    open_files,
)
from hydrodask.io.units import UNITS, plain


@dataclass(frozen=True)
class Dem(Raster):
    coarser: tuple[Raster, ...] = ()  # tiles with wider cells, interpolated along their rows
    notes: tuple[str, ...] = ()
    nodata: tuple[float, ...] | None = None  # as the study states it

    @property
    def files(self) -> list[str]:
        return super().files + [path for part in self.coarser for path in part.files]

    @property
    def warnings(self) -> list[str]:
        if (error := self.grid.scale_error()) <= TRUE_SCALE_TOLERANCE:
            return list(self.notes)
        return [
            *self.notes,
            f"The projection of {self.name} distorts lengths by up to {error:.0%}. "
            "Warp it to longitude and latitude, or to a local projection.",
        ]

    def describe(self) -> dict[str, str]:
        units = next(name for name, m in UNITS["m"].items() if m == self.factor)
        return super().describe() | {"units": units}

    def as_stored(self, height_m: float) -> str:
        """Write a height as the files hold it, which is how the study's `nodata` gives it."""
        encoding = self.tiles[0][0].encoding
        stored = (height_m / self.factor - encoding.offset) / encoding.scale
        is_whole = abs(stored) < 2**24 and abs(stored - round(stored)) < 0.05
        return str(round(stored)) if is_whole else str(np.float32(stored))

    def within(self, window: Window) -> Self:
        coarser = tuple(part.within(self._source(part, window)[0]) for part in self.coarser)
        return replace(super().within(window), coarser=coarser)

    def _covered(self) -> list[Window]:
        files = (file for part in self.coarser for file, _ in part.tiles)
        edges = (edges_on(file.grid, self.grid).round().astype(int).tolist() for file in files)
        return super()._covered() + [Window(*place) for place in edges]

    def read(self, window: Window) -> np.ndarray:
        values = super().read(window)
        for part in self.coarser:
            source, position = self._source(part, window)
            wide, left = part.read(source), position.astype(int)
            share = (position - left).astype(np.float32)
            between = wide[:, left] + share * (wide[:, left + 1] - wide[:, left])
            between = np.where(np.isnan(between), wide[:, left + (share > 0.5)], between)
            np.copyto(values, between, where=np.isnan(values))
        values[np.abs(values) > 1e30] = np.nan  # the fill value of netCDF, when it is not tagged
        return values

    def _source(self, part: Raster, window: Window) -> tuple[Window, np.ndarray]:
        """Return the window of a coarser part under `window`, and each column's position in it."""
        x, _ = self.grid.centres(0, np.arange(window.left, window.right))
        position = np.round((x - part.grid.west) / part.grid.cell_width - 0.5, 6)
        left, right = math.floor(position[0]), math.floor(position[-1]) + 2
        down = round((part.grid.north - self.grid.north) / self.grid.cell_height)
        return Window(window.top + down, left, window.bottom + down, right), position - left


def open_dem(source: Source) -> Dem:
    box = getattr(source, "bbox", None)
    paths, notes = _paths(source.path, box)
    files = open_files(paths, source)
    if nodata := getattr(source, "nodata", None):
        encodings = (replace(f.encoding, nodata=f.encoding.nodata + nodata) for f in files)
        files = [replace(f, encoding=e) for f, e in zip(files, encodings, strict=True)]
    fine, *coarser = _by_cell_width(files)
    grid = grid_around(files, fine[0].grid)
    if box:
        grid = cut(grid, _window_of(box, grid, source.path))
    factor, unit_warnings = _metres_per_unit(files, source)
    parts = tuple(
        replace(mosaic(source.path, part, grid_around(part)), factor=factor) for part in coarser
    )
    tiles = mosaic(source.path, fine, grid).tiles
    dem = Dem(source.path, grid, tiles, factor, parts, (*notes, *unit_warnings), nodata)
    return dem.within(grid.window)


def tile_corner(lon: int, lat: int) -> tuple[str, str]:
    """Name a tile's south-west corner, as in `N50` and `W116`."""
    lon = (lon + 180) % 360 - 180
    return f"{'NS'[lat < 0]}{abs(lat):02}", f"{'EW'[lon < 0]}{abs(lon):03}"


def _paths(path: str, box: Bounds | None) -> tuple[list[str], list[str]]:
    if "{lat}" not in path:
        return find_files(path, (*SUFFIXES, ".zip")), []
    if box is None:
        remedy = 'Add one: { path = "…", bbox = [west, south, east, north] }.'
        raise InputError(path, "a path with {lat} and {lon} needs a bbox to pick tiles", remedy)
    west, south, east, north = whole_degrees(box)
    corners = [tile_corner(lon, lat) for lat in range(south, north) for lon in range(west, east)]
    paths = [path.replace("{lat}", lat).replace("{lon}", lon) for lat, lon in corners]
    there = for_each(exists, paths)
    if not any(there):
        cause = f"there is no tile for the bbox {list(box)}"
        raise InputError(
            path, cause, "Check the path, and that the box holds land: west, south, east, north."
        )
    absent = ["".join(corner) for corner, found in zip(corners, there, strict=True) if not found]
    note = f"{len(absent)} of {len(paths)} DEM tiles do not exist and count as sea: {some(absent)}."
    return list(compress(paths, there)), [note] if absent else []


def _by_cell_width(files: list[RasterFile]) -> list[list[RasterFile]]:
    """Group tiles whose rows line up by their cell width, the narrowest first."""
    finest = min(files, key=lambda file: round(file.grid.cell_width / files[0].grid.cell_width, 3))
    groups: dict[float, list[RasterFile]] = {}
    for file in files:
        top, _, bottom, _ = edges_on(file.grid, finest.grid)
        astray = max(abs(top - round(top)), abs(bottom - round(top) - file.grid.rows))
        times = round(file.grid.cell_width / finest.grid.cell_width, 3)
        groups.setdefault(times if astray < ALIGNED_WITHIN_CELLS else 1, []).append(file)
    return [groups[times] for times in sorted(groups)]


def _window_of(box: Bounds, grid: Grid, name: str) -> Window:
    """Return the cells whose centres lie in a box of longitude and latitude."""
    unwrapped = (box[0], box[1], box[2] + 360 * (box[2] < box[0]), box[3])
    west, south, east, north = project_bounds(unwrapped, LONLAT, grid.crs)
    middle = np.array((west + east) / 2)
    shift = float(grid.near_x(middle) - middle)
    edges = edges_on(Grid(grid.crs, west + shift, north, east - west, north - south, 1, 1), grid)
    cells = np.floor(np.clip(edges, -1, 2**30) + 0.5 + np.array([-1e-6, -1e-6, 1e-6, 1e-6]))
    window = Window(*np.nan_to_num(cells).astype(int).tolist()).overlap(grid.window)
    if not window.size:
        remedy = "Check their order: west, south, east, north."
        raise InputError(name, f"it has no cell in the bbox {list(box)}", remedy)
    return window


def _metres_per_unit(files: list[RasterFile], source: Source) -> tuple[float, list[str]]:
    """Return the unit of height, from the study, the files or their CRS; and warnings."""
    axes = parse_crs(files[0].grid.crs).axis_info
    stated = {source.units} if source.units else {file.units for file in files}
    names = {(name or "").strip().lower() for name in stated} - {"", "unknown", "none"}
    names = names or {axis.unit_name.lower() for axis in axes[2:]}
    factors = {UNITS["m"].get(plain(name)) for name in names}
    say_which = 'Say which: { path = "…", units = "m" }, or "ft" or "us-ft".'
    if None in factors or len(factors) > 1:
        cause = f"its heights are in '{some(sorted(names))}', which is not one known unit of length"
        raise InputError(source.path, cause, say_which)
    if not factors and "foot" in axes[0].unit_name.lower():
        warning = f"The CRS of {source.path} is in feet, but its heights are taken as metres."
        return 1.0, [f"{warning} They may be feet too. {say_which}"]
    return next(iter(factors), None) or 1.0, []
