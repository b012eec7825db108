"""The tables of a grid study."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrodask.core.grid import LONLAT
from hydrodask.engine.output.results import BaseResults
from hydrodask.engine.output.tables import read_csv
from hydrodask.engine.store.folder import Folder
from hydrodask.io.files import open_dataset
from hydrodask.methods.grid.stages.potentials import POTENTIALS
from hydrodask.viz.notebook import MapContent, Shown

POTENTIAL = {"netcdf": "potential.nc", "zarr": "potential.zarr"}
TABLES = ("countries", "continents", "supply_curves", "sensitivity", "large_cells")


@dataclass(repr=False, eq=False)
class GridResults(BaseResults, Shown):
    """The results of a grid study.

    Attributes:
        path: The folder that they are in.
        summary: The content of `summary.json`.
        potential: Each cell's potentials, plant and water.
        countries: The four potentials by country, from the most exploitable.
        continents: The same by continent.
        supply_curves: Economic and exploitable energy by cut-off, for the world and each country.
        sensitivity: Exploitable energy with one parameter changed at a time.
        large_cells: The cells of over 1,000 MW.
    """

    potential: xr.Dataset
    countries: pd.DataFrame
    continents: pd.DataFrame
    supply_curves: pd.DataFrame
    sensitivity: pd.DataFrame
    large_cells: pd.DataFrame

    _method = "grid"
    _headline = "{exploitable_twh:,.1f} TWh/yr exploitable"

    def _read_tables(self, folder: Folder) -> None:
        file = POTENTIAL[self.summary["settings"]["grid"]["format"]]
        with open_dataset(f"{folder.url}/{file}") as dataset:
            self.potential = dataset.chunk() if self._lazy else dataset.load()
        for name in TABLES:
            # Cells of no country have no rank, and the world has no id.
            with_gaps = "rank" if name == "countries" else "country_id"
            setattr(self, name, read_csv(folder, f"grid_{name}.csv", {with_gaps: "Int64"}))

    def _map_content(self) -> MapContent:
        maps = self.potential.drop_dims("month").compute()
        cells = maps.to_dataframe().dropna(subset="gross_gwh").reset_index()
        steps = (np.abs(np.diff(maps[axis])) for axis in ("lon", "lat"))
        half_x, half_y = (np.median(step) / 2 if len(step) else 0.25 for step in steps)
        lon, lat = cells["lon"], cells["lat"]
        boxes = shapely.box(lon - half_x, lat - half_y, lon + half_x, lat + half_y)
        tooltip = (*(f"{name}_gwh" for name in POTENTIALS), "capacity_mw", "lcoe_usd_kwh")
        features = gpd.GeoDataFrame(cells, geometry=boxes, crs=LONLAT)
        return MapContent(features, "exploitable_gwh", "exploitable_gwh", tooltip)

    def _totals_shown(self) -> pd.DataFrame:
        gwh = [self.summary[f"{name}_twh"] * 1e3 for name in POTENTIALS]
        return pd.DataFrame({"GWh/yr": gwh}, POTENTIALS)
