"""How much the results of a study change when its terrain or rivers come in another form.

python -m benchmarks.terrain STUDY FORM [FORM ...]

The study must name a DEM in longitude and latitude, and rivers in the MERIT-Basins layout.
"""

import argparse
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from distributed import Client
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling

import hydrodask
from hydrodask.config.loading import load_study

FIGURES = ("sites", "theoretical_gwh", "feasible_gwh", "profitable_gwh")
COARSE_DEGREES = 15 / 3600


def derived(terrain, folder):
    return {"terrain.rivers": None}


def utm(terrain, folder):
    """The DEM warped bilinearly to 90 m cells, with the same rivers."""
    crs = gpd.read_file(terrain.rivers.path).estimate_utm_crs()
    with rasterio.open(terrain.dem.path) as file:
        west, south, east, north = rasterio.warp.transform_bounds(file.crs, crs, *file.bounds)
        layout = {
            "crs": crs,
            "transform": rasterio.Affine(90, 0, west, 0, -90, north),
            "width": int((east - west) / 90) + 1,
            "height": int((north - south) / 90) + 1,
            "dtype": "float32",
            "nodata": -9999,
        }
        with WarpedVRT(file, resampling=Resampling.bilinear, **layout) as warped:
            values = warped.read()
    with rasterio.open(folder / "utm.tif", "w", "GTiff", count=1, **layout) as file:
        file.write(values)
    return {"terrain.dem": str(folder / "utm.tif")}


def coarse(terrain, folder):
    """Every vertex of the rivers moved to the centre of its 15″ cell."""
    lines = gpd.read_file(terrain.rivers.path)
    lines.geometry = shapely.transform(
        lines.geometry.to_numpy(), lambda xy: (np.floor(xy / COARSE_DEGREES) + 0.5) * COARSE_DEGREES
    )
    lines.to_file(folder / "coarse.gpkg")
    return {"terrain.rivers": str(folder / "coarse.gpkg")}


def foreign(terrain, folder):
    """Rivers derived afresh from the DEM averaged to 15″, so with confluences of their own."""
    import pyflwdir

    with rasterio.open(terrain.dem.path) as file:
        times = round(COARSE_DEGREES / file.res[0])
        shape = file.height // times, file.width // times
        window = (0, shape[0] * times), (0, shape[1] * times)
        means = file.read(1, window=window, out_shape=shape, resampling=Resampling.average)
        west, north, nodata = file.bounds.left, file.bounds.top, file.nodata
    transform = rasterio.Affine(COARSE_DEGREES, 0, west, 0, -COARSE_DEGREES, north)
    flow = pyflwdir.from_dem(means.astype("f4"), nodata, transform=transform, latlon=True)
    area_km2 = flow.upstream_area("km2")
    lines = gpd.GeoDataFrame.from_features(flow.streams(area_km2 >= 25), crs="EPSG:4326")
    lines = lines[lines["idx"] != lines["idx_ds"]]
    x, y = shapely.get_coordinates(shapely.get_point(lines.geometry.to_numpy(), -2)).T
    lines = lines.assign(uparea=area_km2.flat[flow.index(x, y)])
    lines.rename(columns={"idx": "COMID", "idx_ds": "NextDownID"}).to_file(folder / "foreign.gpkg")
    return {"terrain.rivers": str(folder / "foreign.gpkg")}


FORMS = {
    "derived": derived,
    "utm": utm,
    "utm-derived": lambda *place: utm(*place) | derived(*place),
    "utm-as-drawn": lambda *place: utm(*place) | {"terrain.snap_rivers": False},
    "coarse": coarse,
    "coarse-as-drawn": lambda *place: coarse(*place) | {"terrain.snap_rivers": False},
    "foreign": foreign,
}


def compare(study, forms, client):
    """The summary of the study as it is, and in each form."""
    terrain = load_study(study).terrain
    with tempfile.TemporaryDirectory() as made:
        folder = Path(made)
        for name in ("as given", *forms):
            settings = FORMS[name](terrain, folder) if name in FORMS else None
            options = {"output": folder / "out", "settings": settings, "scheduler": client}
            yield name, hydrodask.run(study, **options).summary


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("forms", nargs="+", choices=FORMS)
    arguments, given = parser.parse_args(), None
    with Client(n_workers=1, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
        for name, summary in compare(arguments.study, arguments.forms, client):
            given = given or summary
            changes = (
                f"{key} {summary[key]:,.0f} ({summary[key] / (given[key] or np.nan) - 1:+.1%})"
                for key in FIGURES
            )
            left_out, seconds = summary["reaches_left_out"], summary["seconds"]["prepare"]
            print(f"{name}: {', '.join(changes)}; {left_out} left out; prepared in {seconds:.0f} s")


if __name__ == "__main__":
    main()
