"""The optional layers of a study: those measured under a footprint, and those read at a site."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.base import Source
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Grid, Window
from hydrodask.io.layers.areas import Areas, open_areas
from hydrodask.io.layers.countries import (
    Borders,
    ByCountry,
    match_countries,
    open_borders,
    read_by_country,
)
from hydrodask.io.layers.land_cover import LandCoverMap, open_land_cover
from hydrodask.io.layers.power_lines import nearest_km
from hydrodask.io.raster.rasters import Raster, open_raster
from hydrodask.io.raster.resampling import counts_on, values_at
from hydrodask.io.remote import name_of
from hydrodask.io.table import table_files
from hydrodask.io.units import plain, unit_factor
from hydrodask.io.vector.vectors import Vectors, open_vectors


@dataclass(frozen=True)
class Population:
    raster: Raster
    per_km2: float = 0.0  # the area that a density is for; 0 for counts

    @property
    def files(self) -> list[str]:
        return self.raster.files

    def on(self, grid: Grid, window: Window) -> np.ndarray:
        """Return the number of people in each cell."""
        return counts_on(self.raster, grid, window, self.per_km2)


@dataclass(frozen=True)
class Exclusions:
    excluded: tuple[Areas, ...]
    existing: tuple[bool, ...]
    included: tuple[Areas, ...]

    @property
    def files(self) -> list[str]:
        return [file for areas in self.excluded + self.included for file in areas.files]

    def on(self, grid: Grid, window: Window) -> np.ndarray:
        """Return the number, from 1, of the exclusion that covers each cell; 0 for none.

        One that every scenario applies goes before an existing dam, so one raster serves all.
        """
        return self.with_presence(grid, window)[0]

    def with_presence(self, grid: Grid, window: Window) -> tuple[np.ndarray, list[str]]:
        """As `on`, and list the keys of the exclusions and inclusions that cover any cell."""
        numbers, present = np.zeros(window.shape, np.uint8), []
        for index in reversed(np.argsort(self.existing, kind="stable")):
            numbers[cells := self.excluded[index].cells(grid, window)] = index + 1
            present += [f"exclusions.{index}"] * bool(cells.any())
        for number, areas in enumerate(self.included):
            numbers[cells := areas.cells(grid, window)] = 0
            present += [f"inclusions.{number}"] * bool(cells.any())
        return numbers, present


@dataclass(frozen=True)
class SiteValue:
    """A quantity that is looked up at sites: one number, a raster, or a table by country."""

    values: float | Raster | dict[str, float]
    files: list[str]
    factor: float = 1.0
    table: ByCountry | None = None  # that the values by country come from

    def at(self, lon: np.ndarray, lat: np.ndarray, country: np.ndarray) -> np.ndarray:
        if isinstance(self.values, Raster):
            values = values_at(self.values, lon, lat, LONLAT)
            # Through text, so that a float32 0.7 is 0.7 and not just above or below a threshold.
            return np.where(values >= 0, values.astype(str).astype(float) * self.factor, np.nan)
        if isinstance(self.values, dict):
            return np.array([self.values.get(name, np.nan) for name in country], float)
        return np.full(len(lon), self.values)


@dataclass(frozen=True)
class SiteLayers:
    countries: Borders | None = None
    gdp_per_capita: SiteValue | None = None
    seismic_pga: SiteValue | None = None
    soft_rock: Areas | None = None
    power_lines: Vectors | None = None
    country_factor: SiteValue | None = None  # only where the study gives it by country

    @property
    def files(self) -> list[str]:
        return [file for layer in vars(self).values() if layer for file in layer.files]

    def country_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        if self.countries and len(lon):
            return self.countries.country_at(lon, lat)
        return np.full(len(lon), None)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> pd.DataFrame:
        """Look up every layer at each site. An absent layer gives 0, and a gap in one NaN."""
        country = self.country_at(lon, lat)
        columns: dict[str, Any] = {"country": pd.array(country, "string"), "soft_rock": False}
        columns |= {"gdp_per_capita": 0.0, "pga_m_s2": 0.0, "grid_km": 0.0, "country_factor": 1.0}
        if len(lon):
            if self.country_factor:
                columns["country_factor"] = self.country_factor.at(lon, lat, country)
            if self.gdp_per_capita:
                columns["gdp_per_capita"] = self.gdp_per_capita.at(lon, lat, country)
            if self.seismic_pga:
                columns["pga_m_s2"] = self.seismic_pga.at(lon, lat, country)
            if self.soft_rock:
                columns["soft_rock"] = self.soft_rock.hold(lon, lat)
            if self.power_lines:
                columns["grid_km"] = nearest_km(self.power_lines, lon, lat)
        return pd.DataFrame(columns)


@dataclass(frozen=True)
class OpenLayers:
    population: Population | None
    land_cover: LandCoverMap | None
    exclusions: Exclusions | None
    at_sites: SiteLayers

    def by_name(self) -> dict[str, Any]:
        named: dict[str, Any] = {"population": self.population, "land_cover": self.land_cover}
        named |= vars(self.at_sites) | {"exclusions": self.exclusions}
        return {name: layer for name, layer in named.items() if layer or name != "country_factor"}

    def filter_warnings(self) -> list[str]:
        named = {f"layers.{name}": layer for name, layer in vars(self.at_sites).items()}
        if given := self.exclusions:
            named |= {f"exclusions.{number}": areas for number, areas in enumerate(given.excluded)}
            named |= {f"inclusions.{number}": areas for number, areas in enumerate(given.included)}
        return filter_warnings(named)

    @property
    def missing(self) -> list[str]:
        return [name for name, layer in self.by_name().items() if layer is None]


def filter_warnings(layers: dict[str, Any]) -> list[str]:
    """Warn of each layer of shapes, by its key, whose `where` keeps none of them."""
    sources = {
        key: getattr(layer, "source", getattr(layer, "vectors", layer))
        for key, layer in layers.items()
    }
    shapes = ((key, source) for key, source in sources.items() if isinstance(source, Vectors))
    return [warning for key, source in shapes for warning in source.filter_warnings(key)]


def open_layers(study: Study) -> OpenLayers:
    given = study.layers
    exclusions = Exclusions(
        tuple(open_areas(area, area.buffer_km) for area in study.exclusions),
        tuple(area.existing for area in study.exclusions),
        tuple(open_areas(area, area.buffer_km) for area in study.inclusions),
    )
    borders = open_borders(given.countries) if given.countries else None
    at_sites = SiteLayers(
        borders,
        _open_gdp(given.gdp_per_capita, borders),
        _open_site_value(given.seismic_pga, "m/s2"),
        open_areas(given.soft_rock) if given.soft_rock else None,
        open_vectors(given.power_lines) if given.power_lines else None,
        _open_country_factor(study, borders),
    )
    return OpenLayers(
        _open_population(given.population) if given.population else None,
        open_land_cover(given.land_cover, study.costs.land_shares) if given.land_cover else None,
        exclusions if study.exclusions else None,
        at_sites,
    )


def _open_population(given: Source) -> Population:
    raster = open_raster(given)
    units = given.units
    if not units and re.search(r"(km|kilomet\w+)\W*2|km²|square", raster.units or "", re.I):
        units = "people/km2"
    # WorldPop and GPW publish counts and densities that differ in nothing but their names.
    if not units and re.search("density|_pd_", name_of(raster.files[0]), re.IGNORECASE):
        remedy = 'Say which in the study: { path = "…", units = "people/km2" }, or "people".'
        raise InputError(given.path, "its name suggests a density, not people per cell", remedy)
    units = re.sub("^1?/", "people/", plain(units or "people"))
    return Population(raster, unit_factor(units, "km2 counted", given.path))


def _open_site_value(
    given: float | Source | None, base_units: str | None = None
) -> SiteValue | None:
    if not isinstance(given, Source):
        return None if given is None else SiteValue(given, [])
    factor = unit_factor(given.units or base_units, base_units, given.path) if base_units else 1.0
    raster = open_raster(given)
    return SiteValue(raster, raster.files, factor)


def _open_gdp(given: float | Source | None, borders: Borders | None) -> SiteValue | None:
    if not (
        isinstance(given, Source) and name_of(given.path).lower().endswith(table_files.SUFFIXES)
    ):
        return _open_site_value(given)
    by_country = read_by_country(given)
    if borders is None:
        cause = "it gives GDP by country, and the study has no borders"
        raise InputError(given.path, cause, "Add layers.countries, or give one number.")
    return SiteValue(match_countries(by_country, borders).values, [given.path], table=by_country)


def _open_country_factor(study: Study, borders: Borders | None) -> SiteValue | None:
    given = getattr(study.costs, "country_factor", 1.0)
    if isinstance(given, float):
        return None
    if borders is None:
        cause = "costs.country_factor is given by country, and the study has no borders"
        raise InputError(study.file, cause, "Add layers.countries, or give one number.")
    if isinstance(given, dict):
        rows = pd.DataFrame({"name": list(given), "code": "", "value": list(given.values())})
        table, files = ByCountry(study.file, "country_factor", None, rows, "by country"), []
    else:
        table, files = read_by_country(given, about="factor"), [given.path]
    if (wrong := table.rows[~(table.rows["value"] > 0)]).size:
        cause = f"the country factor of {wrong['name'].iloc[0]} is not above 0"
        raise InputError(table.file, cause, "Correct it.")
    return SiteValue(match_countries(table, borders).values, files, table=table)
