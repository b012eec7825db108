"""The [layers] section of a study, and its exclusions and inclusions."""

import re
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Discriminator, Tag

from hydrodask.config.base import Features, NotNegative, NumberOrFile, Section, Source, StudyPath
from hydrodask.config.tables import TableLayout
from hydrodask.core.errors import without_secrets

LegendName = Literal["esa-cci", "esa-worldcover", "modis-igbp", "nalcms"]


class Countries(Features):
    column: str | None = None
    continent_column: str | None = None


class CountryTable(Source, TableLayout):
    """A figure by country. Of a table with several years, `year` picks one."""

    year: int | None = None


def _legend_form(given: object) -> str:
    if isinstance(given, dict):
        return "<table>"
    return "<file>" if "." in str(given) else "<name>"


def _legend_name(given: object) -> object:
    """Expand part of a legend's name, such as `IGBP`, to the whole name."""
    parts = set(re.split("[-_ ]", str(given).lower())) - {"esa"}
    fitting = [name for name in get_args(LegendName) if parts <= set(name.split("-"))]
    return fitting[0] if len(fitting) == 1 else given


class LandCover(Source):
    """`legend` is a known one, or a table or file from the raster's classes to ESA CCI's."""

    legend: (
        Annotated[
            Annotated[LegendName, BeforeValidator(_legend_name), Tag("<name>")]
            | Annotated[dict[int, int | str], Tag("<table>")]
            | Annotated[StudyPath, Tag("<file>")],
            Discriminator(_legend_form),
        ]
        | None
    ) = None


class Layers(Section):
    population: Source | None = None
    gdp_per_capita: NumberOrFile[NotNegative, CountryTable] | None = None
    land_cover: LandCover | None = None
    seismic_pga: NumberOrFile[NotNegative, Source] | None = None
    soft_rock: Features | None = None
    power_lines: Features | None = None
    countries: Countries | None = None

    # These change no plant: reports and the other methods read them.
    biomass: Source | None = None
    threatened_species: Source | None = None
    species_richness: Source | None = None
    range_size_rarity: Source | None = None
    pumped_storage: Features | None = None
    protected_areas: Features | None = None
    world_heritage: Features | None = None
    electricity_generation: CountryTable | None = None
    hydro_generation: CountryTable | None = None


class Area(Features):
    """An exclusion or an inclusion."""

    name: str | None = None
    buffer_km: NotNegative = 0.0
    existing: bool = False

    @property
    def label(self) -> str:
        return self.name or without_secrets(self.path).rstrip("/").rpartition("/")[2]
