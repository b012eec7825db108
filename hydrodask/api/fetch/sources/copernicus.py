"""Terrain: Copernicus GLO-90."""

from pathlib import Path

from hydrodask.api.fetch.rasters import cut_tiles
from hydrodask.api.fetch.source import Download, Job, Source
from hydrodask.api.init import COPERNICUS_GLO_90
from hydrodask.config.terrain import whole_degrees

TILE_MB = 5


class Terrain(Source):
    name, files, required = "terrain", ("terrain",), True
    title = "Copernicus DEM GLO-90"
    licence = "Copernicus DEM licence: free, with credit"
    credit = (
        "Produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
        "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; "
        "all rights reserved."
    )
    caveat = "A surface model: it includes forest, and the water of existing reservoirs."

    def estimate_mb(self, job: Job) -> float:
        west, south, east, north = whole_degrees(job.extent)
        return TILE_MB * (east - west) * (north - south)

    def download(self, job: Job, into: Path) -> Download:
        return Download("GLO-90", *cut_tiles(job, COPERNICUS_GLO_90, 1, into / "terrain"))

    def study_lines(self, folder: Path) -> dict[str, str]:
        return {"terrain": 'dem = "terrain"'}
