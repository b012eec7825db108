"""Rasters on the square metric cells that a glacier is worked on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hydrodask.core.constants import TILE
from hydrodask.core.grid import LONLAT, Grid, Window, parse_crs, project
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.glaciers.kernels.surfaces import NODE_CELLS, lower_within, warp

WARPED_CELL_M = 50.0
WARPED_TILE = 256
# A source this large is warped in halves, so a fine raster needs no more memory than a coarse one.
MAX_SOURCE_CELLS = 2**23
CACHE_BYTES = 2**26  # for stored tiles, and as much again for warped ones

Reader = Callable[[Window], np.ndarray]


def warped(read: Reader, source: Grid, target: Grid, window: Window) -> np.ndarray:
    """A window of `target`, bilinearly. A cell's value does not depend on the window."""
    top, left = (edge // NODE_CELLS * NODE_CELLS for edge in window[:2])
    rows = np.arange(top, window.bottom + NODE_CELLS, NODE_CELLS)
    cols = np.arange(left, window.right + NODE_CELLS, NODE_CELLS)
    x, y = target.centres(*np.meshgrid(rows, cols, indexing="ij"))
    nodes = np.array(place_on(source, *project(x, y, target.crs, source.crs)))
    whole = Window(top, left, int(rows[-1]), int(cols[-1]))
    values = np.full(whole.shape, np.nan, np.float32)
    if np.isfinite(nodes).all():
        _warp_nodes(read, source, nodes, values)
    return values[window.inside(whole)]


def _warp_nodes(read: Reader, source: Grid, nodes: np.ndarray, values: np.ndarray) -> None:
    # Across the seam of a grid that spans the globe, the two sides are read one after the other.
    if source.geographic and np.ptp(nodes[1]) * source.cell_width > 180:
        turn = 360 / source.cell_width
        eastern = nodes[1] > nodes[1].min() + turn / 2
        for cols in (nodes[1] - turn * eastern, nodes[1] + turn * ~eastern):
            side = np.full_like(values, np.nan)
            _warp_part(read, source, np.array([nodes[0], cols]), side)
            np.copyto(values, side, where=np.isnan(values))
    else:
        _warp_part(read, source, nodes, values)


def _warp_part(read: Reader, source: Grid, nodes: np.ndarray, values: np.ndarray) -> None:
    low, high = nodes.min((1, 2)), nodes.max((1, 2))
    reach = (high - low) / (min(nodes.shape[1:]) - 1) / NODE_CELLS + 2
    edges = np.clip([*(low - reach), *(high + reach + 1)], -1, 2**30).astype(int).tolist()
    part = Window(*edges).overlap(source.window)
    if part.size > MAX_SOURCE_CELLS and max(nodes.shape[1:]) > 2:
        axis = int(nodes.shape[2] > nodes.shape[1])
        half = nodes.shape[axis + 1] // 2
        spans = (range(half + 1), range(half, nodes.shape[axis + 1]))
        for span, piece in zip(spans, np.split(values, [half * NODE_CELLS], axis), strict=True):
            _warp_part(read, source, nodes.take(span, axis + 1), piece)
    elif part.size:
        result = np.empty(values.shape, np.float32)
        warp(read(part), nodes - np.reshape(part[:2], (2, 1, 1)), result)
        values[...] = result


def place_on(grid: Grid, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Row and column as fractions; a cell's centre has whole ones."""
    rows = (grid.north - y) / grid.cell_height - 0.5
    return rows, (grid.near_x(x) - grid.west) / grid.cell_width - 0.5


@lru_cache(maxsize=8)
def is_square_metric(grid: Grid) -> bool:
    """Are its cells squares whose stated metres are true? Web Mercator's are not."""
    if grid.geographic or parse_crs(grid.crs).axis_info[0].unit_conversion_factor != 1:
        return False
    sides_m = np.array([grid.cell_sizes().width_m, grid.cell_sizes().height_m])
    return bool(np.allclose(sides_m, grid.cell_width, rtol=1e-6))


def utm_grid(lon: float, lat: float, cell_m: float) -> Grid:
    """The UTM zone of a place, endless, with cell corners on multiples of the cell's size."""
    zone = int((lon + 180) // 6) % 60 + 1
    return Grid(f"EPSG:{(32600 if lat >= 0 else 32700) + zone}", 0, 0, cell_m, cell_m, 0, 0)


class Dem:
    """A stored DEM, with the tiles last used. Neighbouring glaciers share most of theirs."""

    def __init__(self, stored: StoredRaster, cell_m: float | None) -> None:
        self._stored, self._cell_m = stored, cell_m
        self._own = LocalGrid(stored.grid, TILE, _cached(self._stored_tile, TILE))
        self._warped_tile = _cached(self._warp_tile, WARPED_TILE)

    def around(self, lon: float, lat: float) -> "LocalGrid":
        if self._cell_m is None and is_square_metric(self._stored.grid):
            return self._own
        grid = utm_grid(lon, lat, self._cell_m or WARPED_CELL_M)
        return LocalGrid(grid, WARPED_TILE, self._warped_tile)

    def forget(self) -> None:
        """Free the tiles now: the caches refer back to this object, so nothing else would."""
        for cache in (self._own.tile, self._warped_tile):
            cache.cache_clear()  # type: ignore[attr-defined]

    def _stored_tile(self, grid: Grid, square: Window) -> np.ndarray:
        return self._stored.read(square)

    def _warp_tile(self, grid: Grid, square: Window) -> np.ndarray:
        return warped(self._own.read, self._stored.grid, grid, square)


Tiles = Callable[[Grid, Window], np.ndarray]


def _cached(tile: Tiles, side: int) -> Tiles:
    return lru_cache(maxsize=CACHE_BYTES // (4 * side**2))(tile)


@dataclass(frozen=True)
class LocalGrid:
    """The surface on a glacier's working grid. It is NaN beyond the DEM."""

    grid: Grid
    side: int
    tile: Tiles

    def read(self, window: Window) -> np.ndarray:
        values = np.empty(window.shape, np.float32)
        for square in window.squares(self.side):
            part = square.overlap(window)
            values[part.inside(window)] = self.tile(self.grid, square)[part.inside(square)]
        return values

    def place(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return place_on(self.grid, *project(lon, lat, LONLAT, self.grid.crs))

    def lowest(
        self, row: float, col: float, radii_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The lowest elevation within each radius, how far off it is, and how far off nodata is."""
        cell_m = self.grid.cell_width
        radii, reach = radii_m / cell_m, int(radii_m[-1] / cell_m) + 2
        lowest, voids = np.full((len(radii), 2), np.inf), np.full(1, np.inf)
        box = Window(int(row) - reach, int(col) - reach, int(row) + reach, int(col) + reach)
        for square in box.squares(self.side):
            down = max(square.top - row, row - square.bottom, 0)
            if down**2 + max(square.left - col, col - square.right, 0) ** 2 <= reach**2:
                y, x = float(row - square.top), float(col - square.left)
                lower_within(self.tile(self.grid, square), y, x, radii, lowest, voids)
        return lowest[:, 0], np.sqrt(lowest[:, 1]) * cell_m, float(np.sqrt(voids[0]) * cell_m)
