"""Land cover: ESA WorldCover, from the overview that is nearest to the terrain's cells."""

from pathlib import Path

import rasterio

from hydrodask.api.fetch.rasters import cut_tiles
from hydrodask.api.fetch.region import square_degrees
from hydrodask.api.fetch.source import Download, Job, Source

TILES = (
    "https://esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map/"
    "ESA_WorldCover_10m_2021_v200_{lat}{lon}_Map.tif"
)
WIDEST_CELL_DEGREES = 3.001 / 3600


class LandCover(Source):
    name, files = "land-cover", ("land_cover",)
    title = "ESA WorldCover"
    licence = "CC BY 4.0"
    credit = (
        "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) "
        "processed by ESA WorldCover consortium. doi:10.5281/zenodo.7254221."
    )

    def estimate_mb(self, job: Job) -> float:
        return 1 + square_degrees(job.extent)

    def download(self, job: Job, into: Path) -> Download:
        return Download("2021, v200", *cut_tiles(job, TILES, 3, into / "land_cover", _overview))

    def study_lines(self, folder: Path) -> dict[str, str]:
        return {"layers": 'land_cover = { path = "land_cover", legend = "esa-worldcover" }'}


def _overview(raster: rasterio.DatasetReader) -> int:
    whole = (step for step in (2, 4, 8) if not (raster.width % step or raster.height % step))
    return max((s for s in whole if s * raster.res[0] <= WIDEST_CELL_DEGREES), default=1)
