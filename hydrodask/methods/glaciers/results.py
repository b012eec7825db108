"""The tables of a glacier study."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from hydrodask.engine.output.results import BaseResults
from hydrodask.engine.output.tables import read_csv, read_geoparquet
from hydrodask.engine.store.folder import Folder
from hydrodask.viz.notebook import MapContent, Shown

TOTALS = ("regions", "countries", "years", "curves", "largest")
_TYPES = {"region": "Int64"} | dict.fromkeys(("country", "id", "name"), "string")


@dataclass(repr=False, eq=False)
class GlacierResults(BaseResults, Shown):
    """The results of a glacier study. The manual's reference explains the columns.

    Attributes:
        path: The folder that they are in.
        summary: The content of `summary.json`.
        glaciers: One row a glacier, at its terminus.
        reservoirs: Each wall as a line and each lake as an area.
        regions: Totals by RGI region.
        countries: Totals by country.
        years: Energy and ice-free storage by year and scenario.
        curves: Cumulative energy by rank, suitability and cost.
        largest: The ten largest suitable sites of each country.
    """

    glaciers: gpd.GeoDataFrame
    reservoirs: gpd.GeoDataFrame
    regions: pd.DataFrame
    countries: pd.DataFrame
    years: pd.DataFrame
    curves: pd.DataFrame
    largest: pd.DataFrame

    _method = "glaciers"
    _headline = "{glaciers:,} glaciers, {energy_gwh:,.0f} GWh/yr"

    def _read_tables(self, folder: Folder) -> None:
        self.glaciers = read_geoparquet(folder, "glaciers.parquet", self._lazy)
        self.reservoirs = read_geoparquet(folder, "glacier_reservoirs.parquet", self._lazy)
        for name in TOTALS:
            setattr(self, name, read_csv(folder, f"glacier_{name}.csv", _TYPES))

    def _map_content(self) -> MapContent:
        tooltip = ("id", "volume_m3", "head_m", "energy_gwh", "lcoe_usd_kwh", "suitability")
        glaciers = self.glaciers.compute() if self._lazy else self.glaciers
        outlines = None if self._lazy else self.reservoirs
        return MapContent(glaciers, "energy_gwh", "suitability", tooltip, outlines)

    def _totals_shown(self) -> pd.DataFrame:
        said = self.summary
        totals = {
            "glaciers": said["glaciers"],
            "storage, million m³": said["volume_m3"] / 1e6,
            "GWh/yr": said["energy_gwh"],
            "at suitable sites, GWh/yr": said["suitable_gwh"],
        }
        return pd.DataFrame(totals, ["all"], dtype=float)
