"""The demo's region: its terrain, rivers, flow and layers, written as ordinary files."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy import ndimage, signal

from hydrodask.api.synthetic.erosion import mountains, smooth_noise
from hydrodask.core.constants import DAY_S
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.hydro.topology import accumulate, split_into_reaches, topological_order

# 3″ cells in the open South Pacific, where nobody can mistake the region for a real one.
GRID = Grid(LONLAT, -130.0, -29.0, 1 / 1200, 1 / 1200, rows=800, cols=960)
CELL_KM2 = float(GRID.cell_sizes().area_m2.mean()) / 1e6
CHANNEL_KM2 = 25
GAUGE_KM2 = 1000
RUNOFF_MM_YR = 2400
SEED = 7
NOTE = "synthetic: made up by hydrodask demo"


def write_region(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    height_m, down = mountains((GRID.rows, GRID.cols), relief_m=3900, seed=SEED)
    elevation_m = (height_m + 180).round(1).astype("f4")
    area_km2 = accumulate(down, np.ones(len(down)), topological_order(down)) * CELL_KM2
    write_raster(folder / "dem.tif", elevation_m, GRID)
    _write_vector(folder / "rivers.gpkg", _reaches(down, area_km2))
    flow = _daily_flow(random).to_csv(float_format="%.2f", lineterminator="\n")
    (folder / "gauge.csv").write_text(f"# {NOTE}\n{flow}")

    slope = np.hypot(*np.gradient(ndimage.uniform_filter(height_m, 5))) / np.sqrt(CELL_KM2 * 1e6)
    channel = area_km2.reshape(height_m.shape) >= CHANNEL_KM2
    people = _villages(random, height_m, slope, ndimage.distance_transform_edt(~channel))
    by_30_seconds = people.reshape(GRID.rows // 10, 10, -1, 10).sum((1, 3)).round()
    write_raster(folder / "population.tif", by_30_seconds.astype("f4"), _coarser(10))
    cover = _land_cover(random, elevation_m, slope, people)
    write_raster(folder / "land_cover.tif", cover[2::4, 2::4], _coarser(4))
    _write_shapes(folder)


def _reaches(down: np.ndarray, area_km2: np.ndarray) -> gpd.GeoDataFrame:
    """Draw a line from each source or confluence to the next, in the MERIT-Basins layout."""
    paths, rows = split_into_reaches(down, area_km2 >= CHANNEL_KM2), []
    ids = {path[0]: 1000 + number for number, path in enumerate(paths)}
    for path, reach_id in zip(paths, ids.values(), strict=True):
        line = shapely.linestrings(*GRID.lonlat(*np.divmod(path[::-1], GRID.cols)))
        rows.append((reach_id, ids.get(path[-1], 0), round(area_km2[path[-2]], 2), line))
    return gpd.GeoDataFrame(rows, columns=["COMID", "NextDownID", "uparea", "geometry"])


def _daily_flow(random: np.random.Generator) -> pd.Series:
    """Make a daily record with a summer melt season, and storms that recede over a week."""
    days = pd.date_range("1991-01-01", "2020-12-31", name="date")
    season = np.exp(0.8 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 10) / 365.25))
    storms = signal.lfilter([0.15], [1, -0.85], random.gamma(0.25, 4, len(days)))
    wet_years = random.lognormal(0, 0.12, 30)[days.year - days.year[0]]
    flow = season * (1 + 0.4 * storms) * wet_years
    mean_m3s = RUNOFF_MM_YR * GAUGE_KM2 * 1e3 / (365.25 * DAY_S)
    return pd.Series(flow * mean_m3s / flow.mean(), days, name="discharge_m3s")


def _villages(
    random: np.random.Generator, height_m: np.ndarray, slope: np.ndarray, from_river: np.ndarray
) -> np.ndarray:
    """Place people on gentle, low land near the rivers."""
    appeal = np.exp(-slope / 0.08 - from_river / 6 - height_m / 1500).ravel()
    places = random.choice(appeal.size, 70, replace=False, p=appeal / appeal.sum())
    people = np.zeros(height_m.shape)
    people.flat[places] = 14_000 / np.arange(1, len(places) + 1)  # by the rank-size rule
    return ndimage.gaussian_filter(people, 2.5)


def _land_cover(
    random: np.random.Generator, elevation_m: np.ndarray, slope: np.ndarray, people: np.ndarray
) -> np.ndarray:
    """Make a land cover map in ESA CCI classes."""
    patchy = smooth_noise(random, (GRID.rows, GRID.cols), 5)
    belt_m = elevation_m + 120 * patchy
    farmed = ndimage.gaussian_filter(people, 10) * np.exp(patchy - slope / 0.15)
    classes = {
        190: people > 30,
        10: (farmed > 0.25) | ((slope < 0.05) & (belt_m < 450)),
        30: farmed > 0.05,
        220: belt_m > 3700,
        200: belt_m > 3200,
        130: belt_m > 2500,
        70: belt_m > 1500,
    }
    return np.select(list(classes.values()), list(classes), 50).astype("u1")


def _write_shapes(folder: Path) -> None:
    def at(*shares: tuple[float, float]) -> np.ndarray:
        """Points by their share of the way east and north."""
        west, south, east, north = GRID.bounds()
        return np.array([west, south]) + np.array(shares) * [east - west, north - south]

    park = shapely.polygons(at((0.1, 0.66), (0.24, 0.6), (0.33, 0.72), (0.27, 0.88), (0.12, 0.85)))
    parks = {"name": ["Synthetic National Park"], "IUCN_CAT": ["II"]}
    _write_vector(folder / "parks.gpkg", gpd.GeoDataFrame(parks, geometry=[park.buffer(0.02)]))
    line = shapely.linestrings(at((0, 0.12), (0.3, 0.17), (0.52, 0.3), (0.75, 0.2), (1, 0.22)))
    _write_vector(folder / "power_lines.gpkg", gpd.GeoDataFrame({"kv": [220]}, geometry=[line]))
    border = [(0.58, 0), (0.62, 0.25), (0.55, 0.45), (0.6, 0.7), (0.52, 1)]
    sides = [shapely.polygons(at(*border, (edge, 1), (edge, 0))) for edge in (0, 1)]
    names = {"name": ["Westmark (synthetic)", "Eastvale (synthetic)"]}
    _write_vector(folder / "countries.gpkg", gpd.GeoDataFrame(names, geometry=sides))


def _coarser(times: int) -> Grid:
    cell = GRID.cell_width * times
    return Grid(LONLAT, GRID.west, GRID.north, cell, cell, GRID.rows // times, GRID.cols // times)


def write_raster(path: Path, values: np.ndarray, grid: Grid) -> None:
    rows, cols = values.shape
    layout = {"crs": grid.crs, "transform": grid.affine(), "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", cols, rows, 1, compress="deflate", **layout) as file:
        file.write(values, 1)
        file.update_tags(TIFFTAG_IMAGEDESCRIPTION=NOTE)


def _write_vector(path: Path, frame: gpd.GeoDataFrame) -> None:
    frame.set_crs(LONLAT).assign(note=NOTE).to_file(path)
