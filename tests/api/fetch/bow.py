"""The real Bow River in the services' layouts."""

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from scipy.ndimage import map_coordinates

from tests.api.fetch import services

PREFIX = 660_000_000


def bow_files(folder, varied=False):
    """MERIT's terrain and rivers, the gauge scaled by area as the flow, and synthetic layers."""
    with rasterio.open(folder / "dem.tif") as dem:
        heights, to_cell = dem.read(1), ~dem.transform

    def height_m(lon, lat):
        cols, rows = to_cell @ tuple(np.broadcast_arrays(lon, lat))
        cells = np.round([rows - 0.5, cols - 0.5], 6)
        return map_coordinates(heights, cells, order=1, cval=np.nan)

    merit = gpd.read_file(folder / "rivers.shp")
    reaches = merit[["geometry"]].assign(
        LINKNO=merit["COMID"] + PREFIX,
        DSLINKNO=(merit["NextDownID"] + PREFIX).where(merit["NextDownID"] > 0, -1),
        DSContArea=merit["uparea"] * 1e6,
    )
    gauge = pd.read_csv(folder / "discharge.csv", index_col=0, parse_dates=True).iloc[:, 0]
    series = {r.LINKNO: gauge.to_numpy() * r.DSContArea / 2210e6 for r in reaches.itertuples()}
    tiles = [(lon, lat) for lon in (-117, -116) for lat in (50, 51)]
    files = services.copernicus(tiles, height_m, cols=800 if varied else 1200)
    files |= services.geoglows_lines(706, reaches, varied)
    files |= services.geoglows_lines(704, services.valley(-120, 50, 720_000_000), varied)
    files |= services.geoglows_flow(series, varied, gauge.index, len(gauge), others=100)
    return files | services.layers(*services.BANFF, tiles, varied)
