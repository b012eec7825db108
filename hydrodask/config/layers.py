"""The [layers] section of a study, and its exclusions and inclusions."""

import re
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Discriminator, Tag

from hydrodask.config.base import Features, NotNegative, NumberOrFile, Section, Source, StudyPath
from hydrodask.config.objects import InMemory
from hydrodask.config.tables import TableLayout
from hydrodask.core.errors import without_secrets

LegendName = Literal["esa-cci", "esa-worldcover", "modis-igbp", "nalcms"]


class Countries(Features):
    column: str | None = None
    """The column of names, if its own name is unusual."""
    continent_column: str | None = None
    """The column of continents, if its name is unusual."""


class CountryTable(Source, TableLayout):
    """A figure by country."""

    year: int | None = None
    """The year to read. By default the latest with at least three quarters as many rows as the
    fullest one. A country that lacks it takes its last earlier year. [year]"""


def _legend_form(given: object) -> str:
    if isinstance(given, dict):
        return "<table>"
    return "<file>" if isinstance(given, InMemory) or "." in str(given) else "<name>"


def _legend_name(given: object) -> object:
    """Expand part of a legend's name, such as `IGBP`, to the whole name."""
    parts = set(re.split("[-_ ]", str(given).lower())) - {"esa"}
    fitting = [name for name in get_args(LegendName) if parts <= set(name.split("-"))]
    return fitting[0] if len(fitting) == 1 else given


class LandCover(Source):
    legend: (
        Annotated[
            Annotated[LegendName, BeforeValidator(_legend_name), Tag("<name>")]
            | Annotated[dict[int, int | str], Tag("<table>")]
            | Annotated[StudyPath, Tag("<file>")],
            Discriminator(_legend_form),
        ]
        | None
    ) = None
    """What the classes mean: a known legend, or a table or file from each class to an ESA CCI class
    or a word such as "farm". By default ESA CCI's, or WorldCover's if the file's name says so."""


class Layers(Section):
    population: Source | None = None
    """A raster of people per cell, for the limit on displaced people and for resettlement."""
    gdp_per_capita: NumberOrFile[NotNegative, CountryTable] | None = None
    """A number, a raster or a table by country, for resettlement. [USD]"""
    land_cover: LandCover | None = None
    """A raster of classes, for the cost of land. Farmland and cities stop a diversion."""
    seismic_pga: NumberOrFile[NotNegative, Source] | None = None
    """Peak ground acceleration, for the seismic surcharge: a number, or a raster, whose `units` may
    also be "g", "%g" or "cm/s2". [m/s²]"""
    soft_rock: Features | None = None
    """Polygons, or a raster that is not zero there, for the soft rock surcharge."""
    power_lines: Features | None = None
    """Lines or points, for the length of the line to the grid."""
    countries: Countries | None = None
    """Polygons, for the national tables and for any table by country."""

    # These change no plant: reports and the other methods read them.
    biomass: Source | None = None
    """A raster of above-ground carbon or biomass, for the report."""
    threatened_species: Source | None = None
    """A raster of counts or polygons of ranges, for the report. The glacier method takes a raster
    of the sum of amphibians and mammals."""
    species_richness: Source | None = None
    """A raster, for the report's hotspots of biodiversity."""
    range_size_rarity: Source | None = None
    """A raster, likewise."""
    pumped_storage: Features | None = None
    """The sites of a pumped-hydro atlas as shapes, for the report."""
    protected_areas: Features | None = None
    """For the glacier method: polygons with `IUCN_CAT`, or a raster of the category's number.
    Rivers use exclusions."""
    world_heritage: Features | None = None
    """For the glacier method: polygons, or a raster that is not zero inside."""
    electricity_generation: CountryTable | None = None
    """A table by country of all electricity generated, to compare the potential with."""
    hydro_generation: CountryTable | None = None
    """A table by country of today's hydropower, likewise."""


class Area(Features):
    """An exclusion or an inclusion."""

    name: str | None = None
    """What results call it; by default the file's name."""
    buffer_km: NotNegative = 0.0
    """Widens the shapes. Points and lines need it. [km]"""
    existing: bool = False
    """Marks dams and reservoirs that exist, which the `full` scenario drops."""

    @property
    def label(self) -> str:
        return self.name or without_secrets(self.path).rstrip("/").rpartition("/")[2]
