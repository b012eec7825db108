"""The tables of a grid study."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from hydrodask.engine.output.results import BaseResults
from hydrodask.engine.output.tables import read_csv
from hydrodask.engine.store.folder import Folder
from hydrodask.io.files import open_dataset

POTENTIAL = {"netcdf": "potential.nc", "zarr": "potential.zarr"}
TABLES = ("countries", "continents", "supply_curves", "sensitivity", "large_cells")


@dataclass(repr=False, eq=False)
class GridResults(BaseResults):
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
            self.potential = dataset.load()
        for name in TABLES:
            # Cells of no country have no rank, and the world has no id.
            with_gaps = "rank" if name == "countries" else "country_id"
            setattr(self, name, read_csv(folder, f"grid_{name}.csv", {with_gaps: "Int64"}))
