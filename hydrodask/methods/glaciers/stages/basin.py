"""Find one glacier's bed, wall, lake and catchment."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from hydrodask.config.glaciers import Glaciers
from hydrodask.core.grid import Window
from hydrodask.hydro.flood import ranks
from hydrodask.io.raster.rasters import Raster
from hydrodask.methods.glaciers.kernels import walls
from hydrodask.methods.glaciers.kernels.drainage import add_upstream, gradients
from hydrodask.methods.glaciers.kernels.surfaces import mark_inside
from hydrodask.methods.glaciers.stages import flags
from hydrodask.methods.glaciers.stages.flags import Flag
from hydrodask.methods.glaciers.stages.local_grid import LocalGrid, warped

# The terrain read around a glacier at first. It doubles on each side that the water comes near.
MARGIN_M = 1200
CLEARANCE_M = 400
MAX_CELLS = 10_000_000  # of one window, which keeps a worker within its memory
GAPS_BELOW = 0.9  # of a glacier's cells with a thickness


class GlacierSkipped(Exception):
    """Raised when a glacier cannot be measured. The argument is its status."""


@dataclass(frozen=True)
class Ice:
    """A glacier on its working grid."""

    window: Window
    cells: np.ndarray
    thickness_m: np.ndarray | None
    terminus: tuple[int, int]  # row and column in the whole grid
    surface_m: float  # at the terminus
    flags: int


@dataclass(frozen=True)
class Basin:
    """A glacier's bed within a window, with its best wall, lake and catchment."""

    window: Window
    bed_m: np.ndarray
    thickness_m: np.ndarray
    terminus: int  # here and in `lake`, cells are counted through the window row by row
    wall: np.void
    rotation_deg: float  # NaN with no wall
    azimuth: float
    lake: np.ndarray
    catchment: np.ndarray
    flags: int

    def wall_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the wall's two ends, in metres east and north of the terminus."""
        along_m = np.array([self.wall["left_m"], self.wall["right_m"]])
        return along_m * math.cos(self.azimuth), -along_m * math.sin(self.azimuth)

    def lake_cells(self) -> np.ndarray:
        cells = np.zeros(self.window.shape, bool)
        cells.flat[self.lake] = True
        return cells

    def slope_deg(self, cell_m: float, percentile: float) -> float:
        rises = gradients(self.bed_m, np.flatnonzero(self.catchment), cell_m)
        return float(np.percentile(np.degrees(np.arctan(rises)), percentile))


def in_cells(shape: shapely.Geometry, surface: LocalGrid) -> shapely.Geometry:
    """Convert a lon/lat shape to the working grid, with column and row as x and y."""
    return shapely.transform(shape, lambda x, y: surface.place(x, y)[::-1], interleaved=False)


def rasterise_glacier(
    outline: shapely.Geometry, surface: LocalGrid, thickness: Raster | None, rules: Glaciers
) -> Ice:
    """Find the cells, terminus and ice thickness of an outline that is given in cells."""
    rings = shapely.get_rings(shapely.get_parts(outline))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    if not (np.abs(points) < 2**30).all():
        raise GlacierSkipped(flags.OFF_DEM)
    (left, top), (right, bottom) = np.floor([points.min(0), points.max(0) + 1]).astype(int).tolist()
    window = Window(top, left, bottom, right)
    if window.size > MAX_CELLS:
        raise GlacierSkipped(flags.TOO_LARGE)
    inside = np.zeros(window.shape, bool)
    mark_inside(points - (left, top), ring, inside)
    if not inside.any():
        raise GlacierSkipped(flags.TOO_SMALL)
    surface_m = surface.read(window)
    cells = inside & np.isfinite(surface_m)
    if not cells.any():
        raise GlacierSkipped(flags.OFF_DEM)
    marks = Flag.PARTLY_OFF_DEM * (np.count_nonzero(cells) < np.count_nonzero(inside))
    row, col = divmod(int(np.where(cells, surface_m, np.inf).argmin()), window.shape[1])

    thickness_m = None
    if thickness:
        # `fmax` turns nodata to 0, be it NaN or a negative number whose tag was lost.
        given_m = warped(
            lambda w: np.fmax(thickness.read(w), 0), thickness.grid, surface.grid, window
        )
        iced = cells & (given_m > 0) & (given_m < np.inf)
        cover = np.count_nonzero(iced) / np.count_nonzero(cells)
        if cover >= rules.min_thickness_cover:
            thickness_m = np.where(iced, given_m, np.float32(0))
            marks |= Flag.THICKNESS_HAS_GAPS * (cover < GAPS_BELOW)
    terminus = top + row, left + col
    return Ice(window, cells, thickness_m, terminus, float(surface_m[row, col]), int(marks))


def upstream_azimuth(ice: Ice, centre_line: shapely.Geometry | None, reach: float) -> float | None:
    """Find the direction up the glacier from its terminus, in radians clockwise from north.

    The line and the distance `reach` are in cells. Returns None if the shape gives no direction.
    """
    row, col = ice.terminus
    towards = []
    if centre_line is not None:
        start = centre_line.project(shapely.Point(col, row))
        up = start + reach if start < centre_line.length / 2 else max(start - reach, 0)
        towards.append(np.subtract(centre_line.interpolate(up).coords[0][::-1], ice.terminus))
    offsets = np.argwhere(ice.cells) + np.subtract(ice.window[:2], ice.terminus)
    near = offsets[(offsets**2).sum(1) <= reach**2 * (1 + 1e-12)]
    for south, east in (*towards, near.mean(0), offsets.mean(0)):
        if math.hypot(south, east) > 1e-6:
            return math.atan2(east, -south)
    return None


def find_basin(ice: Ice, azimuth: float | None, surface: LocalGrid, rules: Glaciers) -> Basin:
    """Find the wall, lake and catchment, in a window that grows until they clear its edge."""
    cell_m = surface.grid.cell_width
    clearance = math.ceil(CLEARANCE_M / cell_m) + 1
    margins = np.full(4, math.ceil(max(MARGIN_M, rules.max_wall_m) / cell_m) + 3)
    basin = None
    while True:
        window = Window(*(ice.window + margins * (-1, -1, 1, 1)).tolist())
        if window.size > MAX_CELLS:
            if basin is None:
                raise GlacierSkipped(flags.TOO_LARGE)
            return basin
        basin, lake_needs_room = _within(window, ice, azimuth, surface, rules)
        wet = basin.catchment
        sides = wet[:clearance], wet[:, :clearance], wet[-clearance:], wet[:, -clearance:]
        cramped = np.array([side.any() for side in sides]) | lake_needs_room
        if not cramped.any():
            return basin
        margins[cramped] *= 2


def _within(
    window: Window, ice: Ice, azimuth: float | None, surface: LocalGrid, rules: Glaciers
) -> tuple[Basin, bool]:
    """Find the basin within one window, and tell whether a lake reached the window's edge."""
    thickness_m, catchment = np.zeros(window.shape, np.float32), np.zeros(window.shape, bool)
    catchment[ice.window.inside(window)] = ice.cells
    if ice.thickness_m is not None:
        thickness_m[ice.window.inside(window)] = ice.thickness_m
    bed_m = surface.read(window) - thickness_m
    ranked = ranks(bed_m)
    terminus = (ice.terminus[0] - window.top) * window.shape[1] + ice.terminus[1] - window.left

    tried = np.zeros(len(rules.rotations_deg), walls.WALL)
    tried["crest_m"] = bed_m.flat[terminus]
    best, lake, rotation_deg, facing, best_ratio = 0, np.empty(0, np.int32), math.nan, 0.0, 0.0
    if azimuth is not None and ice.thickness_m is not None:
        cells, cell_m = np.empty(window.size, np.int32), float(surface.grid.cell_width)
        limits = rules.max_wall_m, rules.max_height_m, rules.wall_step_m, rules.crest_step_m
        for index, (wall, degrees) in enumerate(zip(tried, rules.rotations_deg, strict=True)):
            rotated = azimuth + math.radians(degrees)
            walls.raise_wall(bed_m, ranked, terminus, rotated, cell_m, limits, wall, cells)
            # Mirrored walls in a symmetric valley tie, whatever rounding makes of it.
            if wall["volume_m3"] > best_ratio * wall["area_m2"] * (1 + 1e-9):
                best, rotation_deg, facing = index, degrees, rotated
                best_ratio = wall["volume_m3"] / wall["area_m2"]
                lake = cells[: wall["lake_cells"]].copy()

    catchment.flat[lake] = True
    bed_m[[0, -1]] = bed_m[:, [0, -1]] = np.nan
    marks = Flag.CATCHMENT_CUT_OFF * add_upstream(bed_m, ranked, catchment)
    marks |= Flag.LAKE_CUT_OFF * (int(tried[best]["limit"]) in (walls.NODATA, walls.NEEDS_ROOM))
    found = terminus, tried[best], rotation_deg, facing, lake, catchment, marks
    needs_room = bool((tried["limit"] == walls.NEEDS_ROOM).any())
    return Basin(window, bed_m, thickness_m, *found), needs_room
