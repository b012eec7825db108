"""The tables of a glacier study."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class GlacierResults:
    """The results of a glacier study. docs/glaciers.md explains the columns.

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

    path: str
    summary: dict[str, Any]
    glaciers: gpd.GeoDataFrame
    reservoirs: gpd.GeoDataFrame
    regions: pd.DataFrame
    countries: pd.DataFrame
    years: pd.DataFrame
    curves: pd.DataFrame
    largest: pd.DataFrame

    def __repr__(self) -> str:
        name, count, energy_gwh = (self.summary[key] for key in ("name", "glaciers", "energy_gwh"))
        return f"<GlacierResults of {name!r}: {count:,} glaciers, {energy_gwh:,.0f} GWh/yr>"
