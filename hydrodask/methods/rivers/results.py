"""Open the results of a finished run."""

import io
import json
import os
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd

from hydrodask.config.loading import PathLike
from hydrodask.core.errors import InputError
from hydrodask.engine.output.finished import read_summary
from hydrodask.engine.output.tables import read_csv, read_geoparquet
from hydrodask.engine.store.folder import Folder


class Results:
    """The results of a river study.

    Tables are read at once, so a later run into the same folder does not change them. Only those
    of a study so large that they are folders of parts wait until they are first used.

    Attributes:
        path: The folder that they are in.
        summary: The content of `summary.json`.
    """

    def __init__(self, path: PathLike) -> None:
        self._folder = Folder(os.fspath(path))
        self.path = str(self._folder)
        self.summary: dict[str, Any] = read_summary(self._folder, "rivers")
        # Small, and only the analyses read them.
        self._measures = {
            name: self._folder.read(name)
            for name in ("measures.parquet", "measures.json")
            if self._folder.exists(name)
        }
        for table in ("sites", "candidates", "plants", "footprints", "countries"):
            if not self._folder.fs.isdir(f"{self._folder.path}/{table}.parquet"):
                getattr(self, table)

    def __repr__(self) -> str:
        plants, energy_gwh = self.summary["feasible_plants"], self.summary["feasible_gwh"]
        return f"<Results of {self.summary['name']!r}: {plants:,} plants, {energy_gwh:,.0f} GWh/yr>"

    @cached_property
    def sites(self) -> gpd.GeoDataFrame:
        """Every site, with why it has no dam and why no diversion."""
        return self._table("sites")

    @cached_property
    def candidates(self) -> gpd.GeoDataFrame:
        """Each site's cheapest dam and diversion, selected or not."""
        return self._table("candidates")

    @cached_property
    def plants(self) -> gpd.GeoDataFrame:
        """The selected plants, from the cheapest."""
        return self._table("plants")

    @cached_property
    def footprints(self) -> gpd.GeoDataFrame:
        """Each plant's reservoir outline or pipe line."""
        return self._table("footprints")

    @cached_property
    def countries(self) -> pd.DataFrame:
        """The potentials by country."""
        return read_csv(self._folder, "countries.csv")

    @cached_property
    def measures(self) -> pd.DataFrame:
        """What the analyses measured for each plant, in the order of `plants`."""
        return pd.read_parquet(self._measured("measures.parquet"))

    @cached_property
    def _totals(self) -> dict[str, Any]:
        return json.load(self._measured("measures.json"))

    def _measured(self, name: str) -> io.BytesIO:
        if name not in self._measures:
            raise InputError(self.path, f"it has no {name}", "Run the study again.")
        return io.BytesIO(self._measures[name])

    def _table(self, name: str) -> gpd.GeoDataFrame:
        return read_geoparquet(self._folder, f"{name}.parquet")
