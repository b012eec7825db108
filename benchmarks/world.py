"""A made-up world: copies of one real study side by side, with nodata between them."""

import os
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

import geopandas as gpd
import numpy as np
import rasterio
from rasterio.dtypes import dtype_rev, typename_fwd

from hydrodask.config.loading import load_study
from hydrodask.core.constants import TILE
from hydrodask.core.grid import Grid
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.io.raster.dem import open_dem

IDS_PER_COPY = 10**9

_VRT = """<VRTDataset rasterXSize="{grid.cols}" rasterYSize="{grid.rows}">
<SRS>EPSG:4326</SRS>
<GeoTransform>{west!r}, {grid.cell_width!r}, 0, {north!r}, 0, -{grid.cell_height!r}</GeoTransform>
<VRTRasterBand dataType="{kind}" band="1"><NoDataValue>{nodata}</NoDataValue>
<SimpleSource><SourceFilename>{path}</SourceFilename><SourceBand>1</SourceBand></SimpleSource>
</VRTRasterBand></VRTDataset>"""


@dataclass(frozen=True)
class World:
    """Copies lie whole tiles apart, so they can share stored chunks; but not whole blocks apart.

    The first row of copies is at the study's own latitude, and the others lie south of it.
    """

    study: str  # with one GeoTIFF in longitude and latitude, MERIT-Basins reaches and a gauge
    grid: Grid
    copies: int

    @classmethod
    def of(cls, study, copies):
        return cls(str(study), open_dem(load_study(study).terrain.dem).grid, copies)

    @property
    def tiles_apart(self):
        return np.array([self.grid.rows, self.grid.cols]) // TILE + 1

    @property
    def across(self):
        return min(int(359 / self.grid.cell_width / TILE / self.tiles_apart[1]), self.copies)

    def first_tile(self, copy):
        return np.array(divmod(copy, self.across)) * self.tiles_apart

    def write(self, folder):
        """Write a DEM tile that refers to the study's, and a river file, for each copy."""
        terrain, folder = load_study(self.study).terrain, Path(folder)
        lines = gpd.read_file(terrain.rivers.path)[["COMID", "NextDownID", "uparea", "geometry"]]
        with rasterio.open(terrain.dem.path) as file:
            kind, nodata = typename_fwd[dtype_rev[file.dtypes[0]]], file.nodata
        for name in ("dem", "rivers"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        for copy in range(self.copies):
            row, col = (self.first_tile(copy) * TILE).tolist()
            west = -180 + col * self.grid.cell_width
            north = self.grid.north - row * self.grid.cell_height
            place = {"grid": self.grid, "west": west, "north": north}
            vrt = _VRT.format(**place, kind=kind, nodata=nodata, path=escape(terrain.dem.path))
            (folder / f"dem/{copy:04}.vrt").write_text(vrt)
            moved = lines.assign(
                COMID=lines["COMID"] + copy * IDS_PER_COPY,
                NextDownID=(lines["NextDownID"] + copy * IDS_PER_COPY) * (lines["NextDownID"] > 0),
                geometry=lines.translate(west - self.grid.west, north - self.grid.north),
            )
            moved.to_file(folder / f"rivers/{copy:04}.shp")
        return self.settings(folder)

    def settings(self, folder):
        return {
            "terrain.dem": str(Path(folder, "dem")),
            "terrain.rivers": str(Path(folder, "rivers")),
        }

    def link_terrain(self, original, work, dem, cache_key):
        """In place of `store_terrain`: hard links to the chunks of the `original`."""
        entry = work.store.entry("terrain", cache_key=cache_key)
        stored = StoredRaster.at(entry / "elevation_m", dem.grid, "f4", np.nan)
        if not entry.done:
            stored.array.folder.remove()
            tiles, written = np.argwhere(original.array.written()), []
            for copy in range(self.copies):
                for tile, (row, col) in zip(tiles, tiles + self.first_tile(copy), strict=True):
                    folder = Path(stored.array.folder.path, "c", str(row))
                    folder.mkdir(parents=True, exist_ok=True)
                    os.link(
                        Path(original.array.folder.path, "c", *map(str, tile)), folder / str(col)
                    )
                    written.append((row, col))
            stored.finish(written)
            entry.finish()
        return stored
