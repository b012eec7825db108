"""Small studies, written as the files that a user would have."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from pandas.testing import assert_frame_equal
from scipy import ndimage

from hydrodask.core.grid import Grid

DAYS = pd.date_range("2001-01-01", "2003-12-31")
FLOW_M3S = np.round(
    60 + 45 * np.sin(np.arange(len(DAYS)) / 58.1) + np.random.default_rng(0).gamma(1, 9, len(DAYS)),
    2,
)
GAUGE_KM2 = 100

STUDY = f"""
[terrain]
dem = "dem.tif"
rivers = "rivers.gpkg"

[[discharge.gauges]]
path = "flow.csv"
area_km2 = {GAUGE_KM2}
"""


@dataclass
class Reach:
    id: int
    next_id: int
    area_km2: float
    cells: list  # (row, col), from the upstream end


@dataclass
class Case:
    grid: Grid
    dem: np.ndarray
    reaches: list

    def write(self, folder, more=""):
        """Write the study, with `more` TOML after it, and return its path."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        write_raster(folder / "dem.tif", self.dem.astype("f4"), self.grid, nodata=np.nan)
        self.lines().to_file(folder / "rivers.gpkg")
        flow = pd.DataFrame({"date": DAYS, "discharge_m3s": FLOW_M3S})
        flow.to_csv(folder / "flow.csv", index=False)
        (folder / "study.toml").write_text(STUDY + more)
        return folder / "study.toml"

    def lines(self):
        """In the MERIT-Basins layout."""
        rows = [
            (
                r.id,
                r.next_id,
                r.area_km2,
                shapely.linestrings(*self.grid.centres(*np.transpose(r.cells[::-1]))),
            )
            for r in self.reaches
        ]
        columns = ["COMID", "NextDownID", "uparea", "geometry"]
        return gpd.GeoDataFrame(rows, columns=columns, crs=self.grid.crs)


def write_raster(path, values, grid, nodata=None):
    layout = {"crs": grid.crs, "transform": grid.affine(), "dtype": values.dtype, "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", grid.cols, grid.rows, 1, **layout) as file:
        file.write(values, 1)
    return path


def v_valley(rows=400, cols=101, cell_m=20.0, side_slope=0.5, river_slope=0.02, area_km2=400):
    """A straight valley in UTM that falls to the south, with one reach down its middle."""
    row, col = np.mgrid[:rows, :cols]
    dem = 100 + cell_m * ((rows - row) * river_slope + np.abs(col - cols // 2) * side_slope)
    grid = Grid("EPSG:32632", 500_000, 5_200_000, cell_m, cell_m, rows, cols)
    return Case(grid, dem, [Reach(1, 0, area_km2, [(r, cols // 2) for r in range(rows)])])


def rough_country(seed, rows=70, cols=60, margin=0):
    """Bumpy, terraced hills with holes of nodata, and a branching river that ignores the bumps.

    It is full of saddles, flats and leaks. `margin` cells of nodata lie to its north and west.
    """
    random = np.random.default_rng(seed)
    reaches, used = [], set()

    def grow(start, next_id, area_km2, heading):
        cells = [start]
        for _ in range(random.integers(8, 26)):
            step = [(-1, -1), (-1, 0), (-1, 1), (0, heading), (-1, heading)][random.integers(5)]
            cell = (cells[-1][0] + step[0], cells[-1][1] + step[1])
            if cell not in used and 0 <= cell[0] < rows and 0 <= cell[1] < cols:
                used.add(cell)
                cells.append(cell)
        if len(cells) > 2:
            reaches.append(reach := Reach(100 - len(reaches), next_id, area_km2, cells[::-1]))
            for turn, share in zip((-1, 1), random.dirichlet([3, 3]), strict=True):
                if area_km2 * share > 25:
                    grow(cells[-1], reach.id, round(area_km2 * share, 3), turn)

    grow((rows - 1, cols // 2), 0, 600.0, 1)
    river = np.zeros((rows, cols), bool)
    river[tuple(np.transpose(list(used)))] = True
    bumps = ndimage.gaussian_filter(random.normal(size=river.shape), 1.3)
    dem = 14 * ndimage.distance_transform_edt(~river) + 70 * bumps * ~river
    dem = np.round((dem + 500 + 4 * np.arange(rows)[::-1, None]) / 5) * 5
    dem[random.random(dem.shape) < 0.002] = np.nan
    for reach in reaches:
        reach.cells = [(row + margin, col + margin) for row, col in reach.cells]
    dem = np.pad(dem, ((margin, 0), (margin, 0)), constant_values=np.nan)
    return Case(Grid("EPSG:4326", 10.0, 46.0, 1 / 1200, 1 / 1200, *dem.shape), dem, reaches)


def assert_same_results(one, other):
    for table in ("sites", "candidates", "plants", "footprints"):
        frames = (getattr(results, table).to_wkb() for results in (one, other))
        assert_frame_equal(*frames, check_exact=True, obj=table)
    for figure in ("theoretical_gwh", "feasible_gwh", "profitable_gwh"):
        assert one.summary[figure] == other.summary[figure]
