"""Open the results of a finished run."""

import io
import json
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd

from hydrodask.config.loading import PathLike
from hydrodask.core.errors import InputError
from hydrodask.engine.output.results import BaseResults
from hydrodask.engine.output.tables import read_csv, read_geoparquet
from hydrodask.engine.store.folder import Folder
from hydrodask.viz.notebook import MapContent, Shown

RIVER_EFFECTS = "river_effects.parquet"
MAX_SITES_DRAWN = 100_000  # beyond, a map has the plants alone


class Results(BaseResults, Shown):
    """The results of a river study.

    Tables are read at once, so a later run into the same folder does not change them. Only those
    of a study so large that they are folders of parts wait until they are first used.

    Args:
        path: The output folder of a finished run.

    Attributes:
        path: The output folder.
        summary: The content of `summary.json`.

    Raises:
        InputError: The folder holds no finished river run.
    """

    _method = "rivers"
    _headline = "{feasible_plants:,} plants, {feasible_gwh:,.0f} GWh/yr"

    def __init__(self, path: PathLike) -> None:
        self._load(path)

    def _read_tables(self, folder: Folder) -> None:
        self._folder = folder
        # Small, and only the analyses read them.
        names = filter(folder.exists, ("measures.parquet", "measures.json", RIVER_EFFECTS))
        self._measures = {name: folder.read(name) for name in names}
        for table in ("sites", "candidates", "plants", "footprints", "countries"):
            if not (self._lazy or folder.fs.isdir(f"{folder.path}/{table}.parquet")):
                getattr(self, table)

    def _map_content(self) -> MapContent:
        tooltip = (
            "site_id",
            "kind",
            "head_m",
            "capacity_mw",
            "energy_gwh",
            "lcoe_usd_kwh",
            "flags",
        )
        detail = not self._lazy and self.summary["sites"] <= MAX_SITES_DRAWN
        drawn = (self.footprints, self.sites) if detail else ()
        return MapContent(self.plants, "energy_gwh", "lcoe_usd_kwh", tooltip, *drawn)

    def _totals_shown(self) -> pd.DataFrame:
        headings = {"gwh": "GWh/yr", "plants": "plants", "mw": "MW", "flooded_km2": "flooded km²"}
        if "population" not in self.summary["missing_layers"]:
            headings["displaced_people"] = "people displaced"
        names = ("theoretical", "feasible", "profitable")
        rows = [[self.summary.get(f"{name}_{key}") for key in headings] for name in names]
        return pd.DataFrame(rows, names, list(headings.values()), float)

    @cached_property
    def sites(self) -> gpd.GeoDataFrame:
        """Every site searched, with the reason why it has no dam or no diversion."""
        return read_geoparquet(self._folder, "sites.parquet", self._lazy)

    @cached_property
    def candidates(self) -> gpd.GeoDataFrame:
        """Each site's best dams and diversions, selected or not."""
        return read_geoparquet(self._folder, "candidates.parquet", self._lazy)

    @cached_property
    def plants(self) -> gpd.GeoDataFrame:
        """The selected plants, from the cheapest."""
        return read_geoparquet(self._folder, "plants.parquet")

    @cached_property
    def footprints(self) -> gpd.GeoDataFrame:
        """Each plant's reservoir outline or waterway; a collection if it has both."""
        return read_geoparquet(self._folder, "footprints.parquet", self._lazy)

    @cached_property
    def countries(self) -> pd.DataFrame:
        """The potentials by country."""
        return read_csv(self._folder, "countries.csv")

    @cached_property
    def measures(self) -> pd.DataFrame:
        """What the analyses measured for each plant, in the order of `plants`."""
        return pd.read_parquet(self._measured("measures.parquet"))

    @cached_property
    def river_effects(self) -> gpd.GeoDataFrame | None:
        """The stretches of river that plants regulate or bypass; None unless `engineered`."""
        data = self._measures.get(RIVER_EFFECTS)
        return gpd.read_parquet(io.BytesIO(data)) if data else None

    @cached_property
    def _totals(self) -> dict[str, Any]:
        return json.load(self._measured("measures.json"))

    def _measured(self, name: str) -> io.BytesIO:
        if name not in self._measures:
            raise InputError(self.path, f"it has no {name}", "Run the study again.")
        return io.BytesIO(self._measures[name])
