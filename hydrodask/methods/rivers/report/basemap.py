"""Draw the background of the map: shaded relief, excluded areas and rivers, at a bounded size."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from hydrodask.config.study import Study
from hydrodask.core.constants import TILE
from hydrodask.core.grid import LONLAT, Grid, Window, project_bounds
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.cluster.runner import Task
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.base import layer_rules
from hydrodask.methods.rivers.design.tile_pool import RasterStack
from hydrodask.methods.rivers.network.reaches import Reaches
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.viz.images import elevation_tints, hillshade, jpeg_url, mask_url
from hydrodask.viz.table import pack

MAX_PIXELS, MAX_SIDE = 4_000_000, 4096
MAX_REACHES, MAX_RIVER_POINTS = 50_000, 300_000
TILES_PER_TASK, BUNDLES_PER_TASK = 64, 64
MAX_TILES_ON_ONE_WORKER = (
    1024  # up to which it draws the whole relief, to spare the client's memory
)
TINTS = ("#e3edd8", "#f1f1dd", "#f6efe1", "#f4f0ec", "#ffffff")  # from low to high
NO_GROUND = (233, 238, 242)
EXCLUDED = "#2a8a4a"


def basemap(work: Workspace, study: Study, prepared: Prepared) -> dict[str, Any]:
    """Return the relief, exclusions and rivers that map.js draws under the plants.

    They are cached, since most reruns do not change them.
    """
    raster_stack, grid = prepared.raster_stack, prepared.raster_stack.elevation_m.grid
    window, excludes = _shown_window(study, raster_stack), layer_rules(study).excludes
    entry = work.store.entry(
        "basemap",
        rasters=[r and r.entry for r in (raster_stack.elevation_m, raster_stack.exclusion)],
        reaches=prepared.reaches.entry,
        window=window,
        excludes=np.flatnonzero(excludes).tolist(),
    )
    if not entry.done:
        stride = math.ceil(max(math.sqrt(window.size / MAX_PIXELS), max(window.shape) / MAX_SIDE))
        rows = np.linspace(window.top, window.bottom - 1, 33).astype(int)
        width_m, height_m = grid.cell_sizes().width_m[rows], grid.cell_sizes().height_m[rows[16]]
        pixel_m = stride * width_m[16], stride * height_m
        draw = partial(_pictures, raster_stack, window, stride, pixel_m, excludes)
        if raster_stack.elevation_m.array.written().sum() <= MAX_TILES_ON_ONE_WORKER:
            pictures = work.runner.map("draw relief", {"whole": draw})["whole"]
        else:
            pictures = draw(work)
        entry.finish(
            window=window,
            stride=stride,
            aspect=width_m[16] / height_m,
            cell_widths_m=width_m.tolist(),
            **pictures,
            rivers=_rivers(work, prepared.reaches, window),
        )
    return entry.manifest


def _pictures(
    raster_stack: RasterStack,
    window: Window,
    stride: int,
    pixel_m: tuple[float, float],
    excludes: np.ndarray,
    work: Workspace | None = None,
) -> dict[str, str | None]:
    """Draw the relief and the exclusions. With `work`, its workers read the tiles."""
    elevation_m, exclusion = _overview(work, raster_stack, window, stride)
    excluded = excludes[exclusion]
    return {
        "relief": jpeg_url(shaded_relief(elevation_m, *pixel_m)),
        "excluded": mask_url(excluded, EXCLUDED) if excluded.any() else None,
    }


def each(work: Workspace, label: str, tasks: Mapping[str, Task]) -> list[Any]:
    """Run tasks and return their results. A single task runs here, without the workers."""
    if len(tasks) == 1:
        return [task() for task in tasks.values()]
    return list(work.runner.map(label, tasks).values())


def packed_paths(points: np.ndarray, counts: np.ndarray, window: Window) -> dict[str, str]:
    """Encode paths of (row, column) points as steps, in half cells from the window's corner."""
    halves = np.rint(2 * (points - [window.top, window.left]) + 1)
    steps = np.diff(halves, axis=0, prepend=0) + 0.0  # no -0, which would pack worse
    return {"counts": pack(counts), "y": pack(steps[:, 0]), "x": pack(steps[:, 1])}


def shaded_relief(elevation_m: np.ndarray, width_m: float, height_m: float) -> np.ndarray:
    """Return RGB values of a terrain in pale tints, so that the plants stand out on it."""
    light = hillshade(elevation_m, width_m, height_m, mean_slope=0.6)
    pixels = elevation_tints(TINTS, elevation_m) * (0.68 + 0.39 * light)[..., None]
    pixels[~np.isfinite(elevation_m)] = NO_GROUND
    return pixels


def _shown_window(study: Study, raster_stack: RasterStack) -> Window:
    """Return the window that has terrain, cut to the surroundings of the study's bbox."""
    grid, tiles = (
        raster_stack.elevation_m.grid,
        np.argwhere(raster_stack.elevation_m.array.written()),
    )
    corners = np.concatenate([tiles.min(axis=0), tiles.max(axis=0) + 1]) * TILE
    window = Window(*corners.tolist()).overlap(grid.window)
    if study.bbox and (near := _around(study, grid).overlap(window)).size:
        return near
    return window


def _around(study: Study, grid: Grid) -> Window:
    """Return the window of the study's bbox, with a margin of the longest pipe."""
    assert study.bbox
    west, south, east, north = study.bbox
    if not grid.geographic:
        # Far from home a projection breaks down, so keep to where the DEM is.
        own = grid.lonlat_bounds()
        west, south = max(west, own[0]), max(south, own[1])
        east, north = min(east, own[2]), min(north, own[3])
        if west >= east or south >= north or own[2] > 180:
            return grid.window
        west, south, east, north = project_bounds((west, south, east, north), LONLAT, grid.crs)
    rows, cols = (v.tolist() for v in grid.cells_at([west, east], [north, south], grid.crs))
    if cols[1] < cols[0] or (grid.geographic and east - west > 180):
        cols = [0, grid.cols]
    margin = int(study.method.max_pipe_km * 1e3 / grid.cell_sizes().height_m.min()) + 8
    return Window(rows[0] - margin, cols[0] - margin, rows[1] + margin, cols[1] + margin)


def _overview(
    work: Workspace | None, raster_stack: RasterStack, window: Window, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sample the elevation and exclusion at the middle of each square of `stride` cells."""
    rows = np.minimum(np.arange(window.top, window.bottom, stride) + stride // 2, window.bottom - 1)
    cols = np.minimum(np.arange(window.left, window.right, stride) + stride // 2, window.right - 1)
    tiles = np.argwhere(raster_stack.elevation_m.array.written())
    tiles = tiles[np.isin(tiles[:, 0], rows // TILE) & np.isin(tiles[:, 1], cols // TILE)]
    tasks = {
        str(first): partial(
            _sample, raster_stack, tiles[first : first + TILES_PER_TASK], rows, cols
        )
        for first in range(0, len(tiles), TILES_PER_TASK)
    }
    shape = len(rows), len(cols)
    elevation_m, exclusion = np.full(shape, np.nan, np.float32), np.zeros(shape, np.uint8)
    for pieces in each(work, "draw relief", tasks) if work else (t() for t in tasks.values()):
        for place, heights_m, numbers in pieces:
            elevation_m[place], exclusion[place] = heights_m, numbers
    return elevation_m, exclusion


def _sample(
    raster_stack: RasterStack, tiles: np.ndarray, rows: np.ndarray, cols: np.ndarray
) -> Any:
    """Read the given rows and columns from tiles, each with its place in the overview."""
    pieces = []
    for row, col in tiles.tolist():
        down = slice(*np.searchsorted(rows // TILE, [row, row + 1]))
        across = slice(*np.searchsorted(cols // TILE, [col, col + 1]))
        sampled = (
            raster.array.read((row, col))[rows[down] % TILE][:, cols[across] % TILE]
            if raster
            else 0
            for raster in (raster_stack.elevation_m, raster_stack.exclusion)
        )
        pieces.append(((down, across), *sampled))
    return pieces


def _rivers(work: Workspace, reaches: Reaches, window: Window) -> dict[str, str]:
    """Encode the largest reaches in the window, thinned to about `MAX_RIVER_POINTS`."""
    table = {name: column.to_numpy() for name, column in reaches.table.items()}
    seen = (table["bottom"] >= window.top) & (table["top"] < window.bottom)
    seen &= (table["right"] >= window.left) & (table["left"] < window.right)
    chosen = np.flatnonzero(seen)
    chosen = chosen[np.argsort(-table["area_km2"][chosen], kind="stable")[:MAX_REACHES]]
    chosen = chosen[np.lexsort((table["bundle"][chosen], table["piece"][chosen]))]
    lines = np.column_stack([table[name][chosen] for name in ("piece", "bundle", "first", "stop")])
    step = max(math.ceil((lines[:, 3] - lines[:, 2]).sum() / MAX_RIVER_POINTS), 2)
    bundles = np.split(lines, np.unique(lines[:, :2], axis=0, return_index=True)[1][1:])
    tasks = {
        str(first): partial(_trace, reaches.entry, bundles[first:][:BUNDLES_PER_TASK], step)
        for first in range(0, len(bundles) if len(lines) else 0, BUNDLES_PER_TASK)
    }
    points = np.concatenate([np.empty((0, 2)), *each(work, "draw rivers", tasks)])
    area_km2 = np.fmax(table["area_km2"][chosen], 1.0)
    size = np.log(area_km2 / area_km2.min(initial=np.inf))
    rank = np.rint(7 * size / max(size.max(initial=0), 1))  # 0 to 7, for the width of the line
    return packed_paths(points, _point_counts(lines, step), window) | {"rank": pack(rank)}


def _point_counts(lines: np.ndarray, step: int) -> np.ndarray:
    return -(-(lines[:, 3] - lines[:, 2] - 1) // step) + 1


def _trace(traced: CacheEntry, bundles: list[np.ndarray], step: int) -> np.ndarray:
    """Read every `step`-th cell of each line, and its last cell."""
    points = []
    for lines in bundles:
        cells = load_arrays(traced, f"cells/{lines[0, 0]}_{lines[0, 1]}")["cells"]
        counts = _point_counts(lines, step)
        index = np.repeat(lines[:, 2], counts) + step * spans(np.zeros_like(counts), counts)
        index[offsets(counts)[1:] - 1] = lines[:, 3] - 1
        points.append(cells[index])
    return np.concatenate(points)
