"""Population: GHS-POP, a window of one global file. Its overviews are not sums, so none is read."""

from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from hydrodask.api.fetch.rasters import open_remote, transform_of, window_of, write_raster
from hydrodask.api.fetch.region import square_degrees, touching
from hydrodask.api.fetch.source import Download, Job, Source
from hydrodask.api.fetch.web import Forbidden, NotFound, Remote
from hydrodask.io.remote import name_of

YEAR = 2020  # later ones are projections
URL = (
    f"https://jrc-ghsl.s3.eu-central-1.amazonaws.com/ghs-pop/r2023a/4326/3asec/{YEAR}/"
    f"GHS_POP_E{YEAR}_GLOBE_R2023A_4326_3ss_V1_0.tif"
)
# The bucket is new. Should it lack the file, the producer's site has zipped tiles of 10°.
TILES = (
    "https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/"
    f"GHS_POP_E{YEAR}_GLOBE_R2023A_4326_3ss/V1-0/tiles/"
    f"GHS_POP_E{YEAR}_GLOBE_R2023A_4326_3ss_V1_0_R{{row}}_C{{col}}.zip"
)
WEST, NORTH = -180.00792, 89.09958


class Population(Source):
    name, files = "population", ("population.tif",)
    title = "GHS-POP"
    licence = "CC BY 4.0"
    credit = "European Commission, Joint Research Centre: GHS-POP R2023A."

    def estimate_mb(self, job: Job) -> float:
        return 2 + 5 * square_degrees(job.extent)

    def download(self, job: Job, into: Path) -> Download:
        try:
            urls, (people, transform) = [URL], _from_global_file(job)
        except (NotFound, Forbidden):
            if not (tiles := _tiles(job)):
                raise
            urls, (people, transform) = [tile.url for tile in tiles], _from_tiles(job, tiles)
        write_raster(into / "population.tif", np.fmax(people, 0), transform, None)
        return Download(f"R2023A, for {YEAR}", urls)

    def study_lines(self, folder: Path) -> dict[str, str]:
        return {"layers": 'population = "population.tif"  # people per cell'}


def _from_global_file(job: Job) -> tuple[np.ndarray, Affine]:
    west, south, east, north = job.extent
    with open_remote(job.web, job.web.find(URL)) as raster:
        # The file's edges miss the antimeridian, so go on from where it ends.
        seam = raster.bounds.right + raster.res[0] / 2
        boxes = [job.extent, (max(west, seam) - 360, south, east - 360, north)]
        windows = [w for box in boxes[: 1 + (east > seam)] if (w := window_of(raster, box))]
        if not windows:
            raise ValueError(f"{URL} does not cover the region")
        parts = [raster.read(1, window=window, out_dtype="f4") for window in windows]
        return np.hstack(parts), transform_of(raster, windows[0])


def _tiles(job: Job) -> list[Remote]:
    """Find the producer's own tiles. Return none unless they cover all of the rivers."""
    west, south, east, north = job.extent
    if west < -170 or east > 170:  # the tiles at the antimeridian follow no known rule
        return []
    found = []
    for row in range(int((NORTH - north) // 10), int((NORTH - south) // 10) + 1):
        for col in range(int((west - WEST) // 10), int((east - WEST) // 10) + 1):
            try:
                found.append(job.web.find(TILES.format(row=row + 1, col=col + 1)))
            except NotFound:  # sea
                left, top = WEST + 10 * col, NORTH - 10 * row
                if touching(job.rivers.bounds.to_numpy().T, (left, top - 10, left + 10, top)).any():
                    return []
    return found


def _from_tiles(job: Job, tiles: list[Remote]) -> tuple[np.ndarray, Affine]:
    parts = []
    for tile in tiles:
        member = name_of(tile.url).replace(".zip", ".tif")
        with rasterio.open(f"/vsizip/{{{job.web.whole(tile)}}}/{member}") as raster:
            if window := window_of(raster, job.extent):
                values = raster.read(1, window=window, out_dtype="f4")
                parts.append((values, transform_of(raster, window)))
    first = parts[0][1]
    west, north = min(grid.c for _, grid in parts), max(grid.f for _, grid in parts)
    starts = np.array([(round((g.f - north) / g.e), round((g.c - west) / g.a)) for _, g in parts])
    people = np.zeros((starts + [values.shape for values, _ in parts]).max(axis=0), np.float32)
    for (row, col), (values, _) in zip(starts, parts, strict=True):
        people[row : row + values.shape[0], col : col + values.shape[1]] = values
    return people, Affine(first.a, 0, west, 0, first.e, north)
