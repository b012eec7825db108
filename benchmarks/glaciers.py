"""Copies of real glaciers, end to end: python -m benchmarks.glaciers DATA [--copies 96]

DATA holds oetztal/, aletsch/ and rhone/. One copy is their 21 glaciers on a degree of 3″ terrain.
Copies lie side by side along a parallel, so none shares terrain with another, and each glacier
has a thickness file in its own UTM zone. The 18 with no measured thickness get a made-up one.
"""

import argparse
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.transform import from_origin
from rasterio.warp import Resampling, reproject
from scipy.ndimage import distance_transform_edt

import hydrodask
from benchmarks.measure import peak_mb, show, worker_peak_mb
from hydrodask.core.console import console
from hydrodask.engine.cluster.connect import local_client

PAPER_GLACIERS = 187_268
WEST, NORTH, CELL, SHAPE = 6, 47.05, 1 / 1200, (840, 1200)
ZONE, ZONE_DEGREES = 32, 6
# Outlines, thickness, and the degrees east that bring the case into the copy at 6–7° E.
CASES = {
    "oetztal": ("outlines.geojson", "hintereisferner_thickness.tif", -4.62),
    "aletsch": ("outline.geojson", "thickness.tif", -1.36),
    "rhone": ("outline.geojson", "thickness.tif", -1.5),
}
STUDY = """
[terrain]
dem = "dem"
[glaciers]
outlines = "outlines.gpkg"
thickness = "thickness"
runoff = 2200
"""


def in_copy(path, shift):
    """A raster on the lon/lat cells of the first copy."""
    values = np.full(SHAPE, np.nan, np.float32)
    place = from_origin(WEST - shift, NORTH, CELL, CELL)
    with rasterio.open(path) as file:
        options = {"dst_crs": 4326, "dst_nodata": np.nan, "resampling": Resampling.bilinear}
        reproject(rasterio.band(file, 1), values, dst_transform=place, **options)
    return values


def write(path, values, crs, place):
    layout = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs=crs, transform=place, nodata=np.nan, **layout) as file:
        file.write(values.astype(np.float32), 1)


def thickness_of(outline, measured, east):
    """On 50 m cells of the UTM zone, for a glacier that is moved `east` degrees within it."""
    crs = f"EPSG:{32600 + ZONE}"
    shape = gpd.GeoSeries([outline], crs=4326).translate(east).to_crs(crs)[0]
    west, south, right, north = shape.buffer(150).bounds
    place = from_origin(west, north, 50, 50)
    inside = rasterize(
        [shape], (int((north - south) / 50), int((right - west) / 50)), transform=place
    )
    values = np.zeros(inside.shape, np.float32)
    source = {"src_transform": from_origin(WEST + east, NORTH, CELL, CELL), "src_crs": "EPSG:4326"}
    reproject(np.nan_to_num(measured), values, dst_transform=place, dst_crs=crs, **source)
    if (values[inside > 0] > 0).mean() < 0.5:
        values = 6 * np.sqrt(50 * distance_transform_edt(inside))
    return values, place


def write_copies(data, folder, copies):
    dem, glaciers = np.full(SHAPE, np.nan, np.float32), []
    for case, (outlines, thickness, shift) in CASES.items():
        dem = np.fmax(dem, in_copy(data / case / "surface_dem.tif", shift))
        shapes = gpd.read_file(data / case / outlines)
        shapes.geometry = shapes.make_valid(method="structure").translate(shift)
        if case == "oetztal":
            shapes = shapes.dissolve(shapes["RGIId"].str[:14])
        measured = in_copy(data / case / thickness, shift)
        glaciers += [(shape, measured) for shape in shapes.geometry]
    within = range(min(copies, ZONE_DEGREES))
    thicknesses = [[thickness_of(*glacier, east) for glacier in glaciers] for east in within]

    for name in ("dem", "thickness"):
        (folder / name).mkdir()
    rows = []
    for copy in range(copies):
        place = from_origin(WEST + copy, NORTH, CELL, CELL)
        write(folder / "dem" / f"{copy}.tif", dem, "EPSG:4326", place)
        zones, east = divmod(copy, ZONE_DEGREES)
        for (shape, _), (values, place) in zip(glaciers, thicknesses[east], strict=True):
            name = f"RGI60-11.{len(rows):05}"
            path = folder / "thickness" / f"{name}_thickness.tif"
            write(path, values, f"EPSG:{32600 + ZONE + zones}", place)
            moved = shapely.affinity.translate(shape, copy)
            rows.append({"RGIId": name, "BgnDate": "20030799", "geometry": moved})
    gpd.GeoDataFrame(rows, crs=4326).to_file(folder / "outlines.gpkg")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def measure(study, client, output):
    """Seconds from the input files to the report, and the results."""
    # One copy first, so that compiling and loading the kernels is not timed.
    first = {"bbox": [WEST, NORTH - 1, WEST + 1, NORTH], "terrain.dem": "dem/0.tif"}
    hydrodask.glaciers(study, output=output / "first", settings=first, scheduler=client)
    start = time.perf_counter()
    results = hydrodask.glaciers(study, output=output / "all", scheduler=client)
    return time.perf_counter() - start, results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--copies", type=int, default=96, choices=range(1, 175), metavar="N")
    arguments = parser.parse_args()
    console.quiet = True
    with tempfile.TemporaryDirectory() as scratch:
        study, tables = write_copies(arguments.data, Path(scratch), arguments.copies), []
        for workers in (1, 2):
            with local_client(workers) as client:
                seconds, results = measure(study, client, Path(scratch, str(workers)))
                worker_mb = worker_peak_mb(client)
            table, stages = results.glaciers, results.summary["seconds"]
            assert (table["status"] == "ok").all(), "some glaciers were not worked in full"
            tables.append(pd.DataFrame(table.to_wkb()))
            if workers == 1:
                show(
                    "glaciers",
                    f"{len(table):,}",
                    f"of {table['area_km2'].mean():.1f} km² on average",
                )
            rate, label = len(table) / seconds, f"{workers} worker{'s' * (workers > 1)}"
            show(f"{label}: seconds", f"{seconds:.1f}", str(stages))
            show(f"{label}: glaciers per second", f"{rate:.0f}")
            show(f"{label}: peak memory of a worker, MB", f"{worker_mb:.0f}")
            # The report draws 100 reservoirs, however many there are. All else is scaled.
            minutes = (
                (seconds - stages["draw"]) * PAPER_GLACIERS / len(table) + stages["draw"]
            ) / 60
            show(f"{label}: minutes for {PAPER_GLACIERS:,}, extrapolated", f"{minutes:.0f}")
        show("peak memory of the client, MB", f"{peak_mb():.0f}")
        pd.testing.assert_frame_equal(*tables, check_exact=True)
        show("results of one worker and of two", "identical")


if __name__ == "__main__":
    main()
