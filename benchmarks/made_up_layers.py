"""Layers for any DEM: people at 30″ and land cover at 10″ everywhere, and scattered exclusions."""

import geopandas as gpd
import numpy as np
import shapely

from hydrodask.api.synthetic.rivers import write_raster
from hydrodask.core.grid import LONLAT, Grid

EXCLUDED_SHARE = 0.1
PARK_RADIUS_DEGREES = 0.03


def write_layers(folder, dem_grid):
    """Returns the settings that add them to a study."""
    random = np.random.default_rng(0)
    west, south, east, north = dem_grid.lonlat_bounds()

    def grid(seconds):
        cell = seconds / 3600
        rows, cols = int((north - south) / cell) + 1, int((east - west) / cell) + 1
        return Grid(LONLAT, west, north, cell, cell, rows, cols)

    people, cover = grid(30), grid(10)
    counts = random.lognormal(3, 1.5, (people.rows, people.cols)).astype("f4")
    write_raster(folder / "people.tif", counts, people)
    classes = np.array([10, 30, 50, 70, 100, 120, 130, 200], "u1")
    shares = [0.02, 0.08, 0.2, 0.2, 0.1, 0.1, 0.2, 0.1]
    write_raster(
        folder / "cover.tif", random.choice(classes, (cover.rows, cover.cols), p=shares), cover
    )

    # Discs at random overlap, so it takes a few more of them to cover the share.
    discs = -np.log(1 - EXCLUDED_SHARE) * (east - west) * (north - south)
    count = int(discs / (np.pi * PARK_RADIUS_DEGREES**2)) + 1
    centres = shapely.points(random.uniform((west, south), (east, north), (count, 2)))
    parks = gpd.GeoSeries(shapely.buffer(centres, PARK_RADIUS_DEGREES), crs=LONLAT)
    parks.to_file(folder / "parks.gpkg")
    return {
        "layers.population": str(folder / "people.tif"),
        "layers.land_cover": str(folder / "cover.tif"),
        "layers.gdp_per_capita": 2000,
        "exclusions": [{"path": str(folder / "parks.gpkg")}],
    }
