"""A straight V-shaped valley that rises to the north, with a glacier in it."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.transform import from_origin

CRS, WEST, NORTH, CELL, SHAPE = "EPSG:32632", 600_000, 5_200_000, 20, (301, 121)
TERMINUS = 200, 60  # row and column
BASE_M, SIDE, FLOOR, ICE_M = 2000, 0.5, 0.1, 60


def place(east_m, north_m):
    """Map coordinates of a point, from the terminus."""
    return WEST + (TERMINUS[1] + 0.5) * CELL + east_m, NORTH - (TERMINUS[0] + 0.5) * CELL + north_m


def box(west_m, south_m, east_m, north_m):
    return shapely.box(*place(west_m, south_m), *place(east_m, north_m))


OUTLINE = box(-210, -10, 210, 2990)


def rasters():
    """The surface and the thickness."""
    rows, cols = np.indices(SHAPE)
    east_m, north_m = (cols - TERMINUS[1]) * CELL, (TERMINUS[0] - rows) * CELL
    bed_m = BASE_M + SIDE * np.abs(east_m) + FLOOR * north_m
    thickness_m = ICE_M * shapely.contains_xy(OUTLINE, *place(east_m, north_m))
    return bed_m + thickness_m, thickness_m


def write_raster(path, values, crs=CRS, transform=None):
    path.parent.mkdir(exist_ok=True, parents=True)
    transform = transform or from_origin(WEST, NORTH, CELL, CELL)
    layout = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs=crs, transform=transform, **layout) as file:
        file.write(values.astype("f4"), 1)


def write_shapes(path, shapes, **columns):
    gpd.GeoDataFrame(geometry=shapes, crs=CRS).assign(**columns).to_file(path)


def write(folder):
    surface_m, thickness_m = rasters()
    write_raster(folder / "dem.tif", surface_m)
    write_raster(folder / "thickness.tif", thickness_m)
    write_shapes(folder / "outlines.gpkg", [OUTLINE], RGIId="RGI60-11.00001", BgnDate="20030799")
    (folder / "study.toml").write_text(
        '[terrain]\ndem = "dem.tif"\n[glaciers]\noutlines = "outlines.gpkg"\n'
        'thickness = "thickness.tif"\nrunoff = 2000\n'
    )
    return folder / "study.toml"
