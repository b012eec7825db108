"""A made-up range with six valley glaciers, in the South Pacific where no land is."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

from hydrodask.api.synthetic.erosion import smooth_noise
from hydrodask.api.synthetic.rivers import write_raster
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.methods.glaciers.stages.water import DEFAULT_SHARES

GRID = Grid("EPSG:32709", 420_000, 4_950_000, 50, 50, 440, 640)
BASIN_AREA_KM2 = 40
YEARS = np.arange(2020, 2101)
WARMING = {"low": 0.55, "middle": 1.0, "high": 1.7}  # how fast each scenario melts the ice
MODELS = ("model A", "model B", "model C")
# Name; km east; km from the ridge to the terminus; greatest thickness and depth of the hollow in
# the bed, in m; and how steep the valley's sides are.
GLACIERS = (
    ("Long Glacier", 5.0, 11.0, 240, 110, 0.55),
    ("Cirque Glacier", 9.5, 4.2, 110, 60, 0.75),
    ("Gorge Glacier", 14.0, 9.0, 200, 40, 1.5),
    ("Park Glacier", 18.5, 7.5, 170, 90, 0.8),
    ("Surging Glacier", 23.0, 8.5, 180, 70, 0.65),
    ("Unsurveyed Glacier", 27.5, 5.5, 120, 30, 0.7),
)


def write_region(folder: Path) -> None:
    random = np.random.default_rng(2019)
    bed_m, thicknesses_m = _terrain(random)
    surface_m = bed_m + sum(thicknesses_m)
    write_raster(folder / "surface.tif", surface_m.astype("f4"), GRID)
    wider = Grid(GRID.crs, GRID.west - 15e3, GRID.north + 15e3, 250, 250, 208, 248)
    coarse_m = np.pad(surface_m[2::5, 2::5], 60, "edge").astype("f4")
    write_raster(folder / "wider_dem.tif", coarse_m, wider)
    (folder / "thickness").mkdir()
    ids = [f"DEMO-{number}" for number in range(1, len(GLACIERS) + 1)]
    for name, thickness_m in zip(ids[:-1], thicknesses_m, strict=False):
        write_raster(folder / "thickness" / f"{name}_thickness.tif", thickness_m.astype("f4"), GRID)
    names = [glacier[0] for glacier in GLACIERS]
    surging = [3 * name.startswith("Surging") for name in names]
    outlines = [_outline(thickness_m > 0) for thickness_m in thicknesses_m]
    _write_shapes(
        folder / "outlines.gpkg", outlines, id=ids, name=names, surge_type=surging, year=2010
    )

    line = shapely.LineString([(0, -19), (16, -17.5), (32, -20)])
    _write_shapes(folder / "power_lines.gpkg", [_from_km(line)])
    park = _from_km(shapely.box(16.5, -13, 20.5, 0))
    _write_shapes(folder / "parks.gpkg", [park], IUCN_CAT="II")
    halves = [_from_km(shapely.box(west, -22, west + 16, 0)) for west in (0, 16)]
    _write_shapes(folder / "countries.gpkg", halves, name=["Westland", "Eastland"])
    (folder / "consumption.csv").write_text(
        "country,consumption_gwh\nWestland,2400\nEastland,900\n"
    )
    _runoff(random).to_csv(folder / "runoff.csv", index=False)
    lowest_m = [surface_m[thickness_m > 0].min() for thickness_m in thicknesses_m]
    _retreat(ids, lowest_m).to_csv(folder / "lowest_elevation.csv", index=False)


def _terrain(random: np.random.Generator) -> tuple[np.ndarray, list[np.ndarray]]:
    """Make the bed and each glacier's ice. Valleys run south from a ridge in the north."""
    south_km, east_km = (np.indices((GRID.rows, GRID.cols)) + 0.5) * GRID.cell_width / 1e3
    down_km = south_km - 2.5

    floor_m = 700 + 2500 * np.exp(-np.abs(down_km) / 11)
    sides_m, hollows_m, ices_m = np.full(floor_m.shape, np.inf), 0, []
    for number, (_, at_km, length_km, thick_m, hollow_m, steep) in enumerate(GLACIERS):
        off_km = np.abs(east_km - at_km - 0.45 * np.sin(south_km / 2.1 + 2 * number))
        along = down_km / length_km
        # Wide where the ice has scoured it, and narrow at the sill that it ends on.
        width = 1 + 0.9 * np.exp(-(((along - 0.45) / 0.4) ** 2))
        side_m = 750 * np.tanh(steep * (off_km / width) ** 1.5)
        scour_m = hollow_m * np.exp(-(((along - 0.84) / 0.11) ** 2) - (off_km / 0.6) ** 2)
        sides_m, hollows_m = np.minimum(sides_m, side_m), hollows_m + scour_m
        profile = np.clip(np.minimum(6 * (along - 0.04), 3.5 * (1 - along)), 0, 1) ** 0.6
        ice_m = thick_m * profile - side_m
        ices_m.append(np.where(ice_m > 0, ice_m + scour_m * profile, 0))
    # Ice-free valleys along both edges keep the outer catchments within the DEM.
    sides_m = np.minimum(sides_m, 750 * np.tanh(0.4 * np.minimum(east_km, 32 - east_km) ** 1.5))
    ruggedness = np.clip(sides_m / 400, 0.04, 1)
    coarse, fine = (smooth_noise(random, floor_m.shape, cells) for cells in (9, 2.5))
    return floor_m + sides_m - hollows_m + ruggedness * (45 * coarse + 12 * fine), ices_m


def _runoff(random: np.random.Generator) -> pd.DataFrame:
    """Make basin sums of runoff that rise to a peak as the ice melts, and then fall."""
    runs = []
    for scenario, warming in WARMING.items():
        melted = warming * (YEARS - YEARS[0]) / 45
        depth_m = 1.9 + 1.1 * (0.7 + 1.6 * warming * melted) * np.exp(-1.5 * melted)
        for model in MODELS:
            year_m3 = depth_m * random.normal(1, 0.06, len(YEARS)) * BASIN_AREA_KM2
            run = {"scenario": scenario, "gcm": model, "year": YEARS.repeat(12)}
            run["month"] = np.tile(np.arange(1, 13), len(YEARS))
            run["runoff_1e6_m3"] = np.outer(year_m3, np.roll(DEFAULT_SHARES, 6)).ravel().round(3)
            runs.append(pd.DataFrame(run))
    return pd.concat(runs)


def _retreat(ids: list[str], lowest_m: list[float]) -> pd.DataFrame:
    runs = [
        {"id": name, "scenario": scenario, "year": YEARS}
        | {"lowest_elevation_m": (start_m + 3.2 * warming * (YEARS - 2015)).round()}
        for name, start_m in zip(ids, lowest_m, strict=True)
        for scenario, warming in WARMING.items()
    ]
    return pd.concat(map(pd.DataFrame, runs))


def _outline(cells: np.ndarray) -> shapely.Geometry:
    traced = shapes(cells.astype(np.uint8), cells, transform=GRID.affine())
    largest = max((shapely.geometry.shape(part) for part, _ in traced), key=shapely.area)
    return largest.simplify(0.8 * GRID.cell_width)


def _from_km(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(shape, lambda km: km * 1e3 + (GRID.west, GRID.north))


def _write_shapes(path: Path, geometry: list[shapely.Geometry], **columns: Any) -> None:
    frame = gpd.GeoDataFrame(geometry=geometry, crs=GRID.crs).assign(**columns)
    frame.to_crs(LONLAT).to_file(path)
