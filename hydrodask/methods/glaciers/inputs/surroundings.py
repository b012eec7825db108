"""Look up the study's layers at glacier termini. A value is NaN where no layer gives one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.base import Features
from hydrodask.config.glaciers import Glaciers
from hydrodask.config.layers import Layers
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError, some
from hydrodask.io.layers.areas import Areas, box_around, containing_shape, open_areas
from hydrodask.io.layers.countries import Borders
from hydrodask.io.layers.load_layers import SiteLayers, SiteValue, open_layers
from hydrodask.io.raster.rasters import Raster, open_raster
from hydrodask.io.vector.vectors import Vectors, open_vectors

_SHARED = ("countries", "power_lines", "seismic_pga")
_CATEGORY_COLUMNS = ("iucn_cat", "iucn_category", "iucn", "category")
_BASIN_COLUMNS = ("basin", "river_basi", "basin_name", "name")
_CATEGORIES = {1: ("I", "IA", "IB", "1", "1A", "1B"), 2: ("II", "2")}
UNRESTRICTED = 0


@dataclass(frozen=True)
class Surroundings:
    shared: SiteLayers
    world_heritage: Areas | None
    protected_areas: Raster | Vectors | None
    threatened_species: Raster | None
    basins: Borders | None

    def by_name(self) -> dict[str, Any]:
        own = {name: layer for name, layer in vars(self).items() if name != "shared"}
        return {name: getattr(self.shared, name) for name in _SHARED} | own

    def at(self, lon: np.ndarray, lat: np.ndarray) -> pd.DataFrame:
        found = self.shared.at(lon, lat)[["country", "grid_km", "pga_m_s2"]].assign(
            world_heritage=np.nan, protection=np.nan, threatened_species=np.nan, in_basin=None
        )
        if not self.shared.power_lines:
            found["grid_km"] = np.nan
        if not self.shared.seismic_pga:
            found["pga_m_s2"] = np.nan
        if len(lon):
            if self.world_heritage:
                found["world_heritage"] = self.world_heritage.hold(lon, lat).astype(float)
            if self.protected_areas:
                found["protection"] = _protection(self.protected_areas, lon, lat).astype(float)
            if self.threatened_species:
                found["threatened_species"] = _values(self.threatened_species, lon, lat)
            if self.basins:
                found["in_basin"] = self.basins.country_at(lon, lat)
        return found.astype({"in_basin": "string"})


def _values(raster: Raster, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return SiteValue(raster, raster.files).at(lon, lat, np.full(len(lon), None))


def _protection(areas: Raster | Vectors, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the strictest IUCN category at each place if it is 1 or 2, and else 0."""
    if isinstance(areas, Raster):
        values = _values(areas, lon, lat)
        return np.where(np.isin(values, list(_CATEGORIES)), values, UNRESTRICTED)
    near = areas.near(box_around(lon, lat))
    written = near[areas.parts[0].column(*_CATEGORY_COLUMNS)].astype(str).str.strip().str.upper()
    strictest = np.full(len(lon), UNRESTRICTED)
    for category in sorted(_CATEGORIES, reverse=True):
        shapes = near.geometry[written.isin(_CATEGORIES[category])].to_numpy()
        strictest[containing_shape(shapes, lon, lat) >= 0] = category
    return strictest


def open_surroundings(study: Study, rules: Glaciers) -> Surroundings:
    given = study.layers
    used = Layers().model_copy(update={name: getattr(given, name) for name in _SHARED})
    narrowed = study.model_copy(update={"layers": used, "exclusions": (), "inclusions": ()})
    protected = open_areas(given.protected_areas).source if given.protected_areas else None
    if isinstance(protected, Vectors):
        _column(protected, _CATEGORY_COLUMNS, "IUCN_CAT")
    return Surroundings(
        open_layers(narrowed).at_sites,
        open_areas(given.world_heritage) if given.world_heritage else None,
        protected,
        open_raster(given.threatened_species) if given.threatened_species else None,
        _open_basins(rules.basins) if rules.basins else None,
    )


def _open_basins(source: Features) -> Borders:
    vectors = open_vectors(source)
    return Borders(vectors, _column(vectors, _BASIN_COLUMNS, "basin"))


def _column(vectors: Vectors, names: tuple[str, ...], usual: str) -> str:
    part = vectors.parts[0]
    if (column := part.column(*names)) is None:
        cause = f"it has no column '{usual}', only {some(part.columns, 12)}"
        raise InputError(part.path, cause, "Add it, or rename the column that it has.")
    return column
