"""Cut a box out of remote GeoTIFFs, and tell a tile that is sea from one that failed."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.windows import Window

from hydrodask.api.fetch.region import touching
from hydrodask.api.fetch.source import Job
from hydrodask.api.fetch.web import Forbidden, NotFound, PartReader, Remote, Web, each
from hydrodask.core.errors import HydrodaskError, some
from hydrodask.core.grid import LONLAT, Bounds
from hydrodask.io.raster.dem import tile_corner
from hydrodask.io.remote import name_of

BUFFER_BYTES = 2**14
_OPEN_SEA = -141, -51  # the corner of a tile that no product has


@contextmanager
def open_remote(web: Web, file: Remote) -> Iterator[rasterio.DatasetReader]:
    failures: list[Exception] = []  # an exception cannot pass through GDAL

    class Stream(io.BufferedReader):
        def read(self, size: int | None = -1) -> bytes:
            try:
                return b"" if failures else super().read(size)
            except Exception as error:
                failures.append(error)
                return b""

    def opener(path: str, mode: str = "rb", **options: Any) -> Stream:
        if path != name_of(file.url):
            raise FileNotFoundError(path)
        return Stream(PartReader(web, file), BUFFER_BYTES)

    PartReader(web, file)  # raises if the size is unknown
    try:
        with (
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.open(name_of(file.url), driver="GTiff", opener=opener) as raster,
        ):
            if raster.crs and not raster.crs.is_geographic:
                raise ValueError(f"{file.url} is not in longitude and latitude")
            yield raster
    finally:
        if failures:
            raise failures[0]


def window_of(raster: rasterio.DatasetReader, box: Bounds, step: int = 1) -> Window | None:
    """Return the cells that a box touches, in whole squares of `step` cells."""
    grid = raster.transform
    left, right = ((lon - grid.c) / grid.a for lon in (box[0], box[2]))
    top, bottom = ((lat - grid.f) / grid.e for lat in (box[3], box[1]))
    left, top = (max(math.floor(edge / step + 1e-6) * step, 0) for edge in (left, top))
    right = min(math.ceil(right / step - 1e-6) * step, raster.width)
    bottom = min(math.ceil(bottom / step - 1e-6) * step, raster.height)
    return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None


def transform_of(raster: rasterio.DatasetReader, window: Window, step: int = 1) -> Affine:
    grid = raster.transform
    west, north = grid.c + window.col_off * grid.a, grid.f + window.row_off * grid.e
    return Affine(grid.a * step, 0, west, 0, grid.e * step, north)


def write_raster(path: Path, values: np.ndarray, transform: Affine, nodata: float | None) -> None:
    path.parent.mkdir(exist_ok=True)
    rows, cols = values.shape
    options = {"nodata": nodata, "tiled": True, "compress": "deflate"}
    with rasterio.open(
        path, "w", "GTiff", cols, rows, 1, LONLAT, transform, values.dtype, **options
    ) as raster:
        raster.write(values, 1)


def cut_tiles(
    job: Job,
    template: str,
    degrees: int,
    into: Path,
    step_of: Callable[[rasterio.DatasetReader], int] = lambda raster: 1,
) -> tuple[list[str], list[str]]:
    """Write the part of each tile that lies in the job's extent.

    Args:
        job: The fetch.
        template: The tiles' address, with `{lat}` and `{lon}` for the south-west corner.
        degrees: A tile's side.
        into: The folder to make.
        step_of: Gives the overview to read: 8 for every eighth cell.

    Returns:
        The addresses that were read, and warnings.
    """
    west, south, east, north = job.extent
    reach_boxes = job.rivers.bounds.to_numpy().T

    def url_of(lon: int, lat: int) -> str:
        return template.format(**dict(zip(("lat", "lon"), tile_corner(lon, lat), strict=True)))

    def has_river(lon: int, lat: int) -> bool:
        inside = lon + 0.01, lat + 0.01, lon + degrees - 0.01, lat + degrees - 0.01
        return bool(touching(reach_boxes, inside).any())

    def cut(corner: tuple[int, int]) -> bool:
        try:
            file = job.web.find(url_of(*corner))
        except NotFound:
            return False
        except Forbidden:
            if has_river(*corner) or not _forbids(job.web, url_of(*_OPEN_SEA)):
                raise
            return False
        shift = 360 * (corner[0] >= 180)
        with open_remote(job.web, file) as raster:
            step = step_of(raster)
            if window := window_of(raster, (west - shift, south, east - shift, north), step):
                shape = window.height // step, window.width // step
                values = raster.read(1, window=window, out_shape=shape)
                transform = transform_of(raster, window, step)
                write_raster(into / f"{_name(corner)}.tif", values, transform, raster.nodata)
        return True

    corners = [
        (lon, lat)
        for lat in range(math.floor(south / degrees) * degrees, math.ceil(north), degrees)
        for lon in range(math.floor(west / degrees) * degrees, math.ceil(east), degrees)
    ]
    found = dict(zip(corners, each(cut, corners), strict=True))
    absent = [corner for corner in corners if not found[corner]]
    land = [corner for corner in absent if has_river(*corner)]
    if not into.exists():
        cause = f"none of the region's tiles is there ({some(map(_name, corners))})"
        raise HydrodaskError(url_of(*corners[0]), cause, "Check the mirror, or try again later.")
    warnings = []
    if absent:
        warnings.append(
            f"{len(absent)} of {len(corners)} tiles of {into.name} do not exist and count as sea: "
            f"{some(map(_name, absent))}."
            + f" Yet rivers lie on {some(map(_name, land))}, and lack it there."
            * bool(land)
        )
    return [url_of(*corner) for corner in corners if found[corner]], warnings


def _name(corner: tuple[int, int]) -> str:
    return "".join(tile_corner(*corner))


def _forbids(web: Web, url: str) -> bool:
    try:
        web.find(url)
    except (Forbidden, NotFound) as error:
        return isinstance(error, Forbidden)
    return False
