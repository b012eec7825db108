"""The [glaciers] section of a study. docs/glaciers.md says where each key acts."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from hydrodask.config.base import (
    Features,
    NotNegative,
    NumberOrFile,
    Positive,
    Section,
    Share,
    Source,
    StudyPath,
)
from hydrodask.config.layers import CountryTable

Score = Annotated[float, Field(ge=0, le=100)]
Scale = tuple[float, float]  # the values of an indicator that score 0 and 100


class Outlines(Features):
    id_column: str | None = None
    """The column of ids, if it is not the RGI's. With none, features are numbered from 1."""


class RunoffTable(Source):
    """`variable` names the column of values."""

    basin: str | None = None
    """The basin of every glacier."""
    area_km2: Positive | None = None
    """The initial glacier area that the sums of one basin are over. [km²]"""
    areas: StudyPath | None = None
    """Or a table of that area by basin, with `basin` and `initial_glacier_area_km2`."""


class Glaciers(Section):
    outlines: Outlines
    """The Randolph Glacier Inventory (RGI) 5, 6 or 7, or any polygons."""
    thickness: Source | None = None
    """Of the ice, in metres: one raster, tiles of one grid, or a folder with a file for each
    glacier."""
    runoff: NumberOrFile[NotNegative, RunoffTable]
    """One depth for all glaciers, or tables by glacier or basin. [mm/yr]"""
    monthly_shares: tuple[NotNegative, ...] | None = None
    """12 numbers from January, for runoff that has no months. They are scaled to sum to 1, and not
    shifted in the south. [share]"""
    basins: Features | None = None
    """Polygons with a column `basin`, which place each terminus in a basin of the runoff table."""
    centre_lines: Features | None = None
    """Lines. A glacier takes the longest with its RGI id, or else the longest whose middle it
    holds."""
    head_dem: Source | None = None
    """A wider DEM, used for the head alone."""
    lowest_elevation: Source | None = None
    """A table of `id`, `year` and `lowest_elevation_m`, and optionally `scenario` and `gcm`."""
    consumption: CountryTable | None = None
    """Electricity consumption by country, with which the suitable sites' energy is compared."""
    renewable_output: CountryTable | None = None
    """Renewable electricity by country, likewise."""
    first_year: int = 2020
    """The first year of runoff that counts. [year]"""
    last_year: int = 2100
    """The last year of runoff that counts. [year]"""

    min_area_km2: NotNegative = 0.05
    """Smaller glaciers are dropped. [km²]"""
    dropped_regions: tuple[int, ...] = (19, 20)
    """The RGI regions that are dropped; by default the Antarctic ones. [id]"""
    cell_m: Positive | None = None
    """Warp the DEM to cells of this size. By default it is warped to 50 m, unless its cells are
    squares of true metres. [m]"""
    min_thickness_cover: Annotated[float, Field(gt=0, le=1)] = 0.5
    """A glacier whose thickness covers less of its cells is treated as having none. [share]"""

    rotations_deg: Annotated[tuple[float, ...], Field(min_length=1)] = (0, -15, 15, -30, 30)
    """The walls that are tried, turned clockwise from square to the glacier. [°]"""
    direction_m: Positive = 500
    """Upstream is towards the point this far up the glacier. [m]"""
    max_wall_m: Positive = 800
    """The longest wall. [m]"""
    max_height_m: Positive = 280
    """The highest wall. [m]"""
    wall_step_m: Positive = 5
    """The spacing at which the bed is sampled along a wall. [m]"""
    crest_step_m: Positive = 5
    """The step by which the crest rises. [m]"""

    radii_km: Annotated[tuple[Positive, ...], Field(min_length=1)] = (2, 4, 6, 8, 10, 12, 15)
    """The distances within which a head is sought and priced. [km]"""
    large_storage_share: Share = 0.5
    """A reservoir that holds this much of a year's inflow needs only the mean as its design flow.
    [share]"""
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.8
    """The part of the water's energy that becomes electricity. [share]"""
    water_n_m3: Positive = 9800
    """The specific weight of water. [N/m³]"""
    unknown_grid_km: NotNegative = 10
    """The length of the power line where there is no `layers.power_lines`. [km]"""
    line_classes: tuple[tuple[Positive, Positive, NotNegative], ...] = (
        (8, 48, 0.75e6),
        (22, 520, 1.3e6),
        (125, 2775.5, 1.7e6),
        (360, 18000, 3.15e6),
    )
    """Each class of power line: the most power, the most power × length, and its price.
    [MW, MW km, NOK/km]"""

    species_scale: Scale = (10, 0)
    """The numbers of threatened species that score 0 and 100. [count]"""
    fill_months_scale: Scale = (0, 6)
    """The times to fill the lake that score 0 and 100. [months]"""
    slope_deg_scale: Scale = (50, 30)
    """The slopes of the catchment that score 0 and 100. [°]"""
    ice_free_year_scale: Scale = (2100, 2040)
    """The years in which the lake is free of ice that score 0 and 100. [year]"""
    lcoe_usd_kwh_scale: Scale = (0.5, 0.1)
    """The levelised costs of energy that score 0 and 100. [USD 2010/kWh]"""
    category_ii_score: Score = 50
    """The score inside a protected area of IUCN category II. [score]"""
    slope_percentile: Score = 80
    """The percentile of the catchment's slopes that is scored. [%]"""
    ocean_below_m: float = 10
    """A glacier whose terminus is this low, or lower, ends in the sea. [m]"""
    thinning_m_yr: Positive = 3
    """The loss of ice from which the ice-free year is estimated, with no `lowest_elevation`. [m/yr]
    """
    outline_year: int | None = None
    """The year of outlines that have no date; by default 2000. [year]"""
    poor_below: Score = 10
    """The suitability below which a site is poor. [score]"""
    suitable_from: Score = 50
    """The suitability from which a site is suitable. [score]"""
    best_above: Score = 75
    """The suitability above which a site is among the best. [score]"""
    volume_uncertainty: Share = 0.30
    """The uncertainty that is stated for storage, of sites and totals alike. [share]"""
    energy_uncertainty: Share = 0.33
    """The uncertainty that is stated for energy. [share]"""

    @field_validator("monthly_shares")
    @classmethod
    def _a_year(cls, shares: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if shares is not None and (len(shares) != 12 or not any(shares)):
            raise ValueError("it must be 12 numbers, January to December, and not all 0")
        return shares

    @field_validator("thickness", "lowest_elevation")
    @classmethod
    def _in_metres(cls, source: Source | None) -> Source | None:
        if source and source.units not in (None, "m"):
            raise ValueError("its values must be metres, and no other units are converted")
        return source

    @field_validator("radii_km")
    @classmethod
    def _rising(cls, radii_km: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(radii_km)))

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_year < self.first_year:
            raise ValueError("last_year is before first_year")
        for name, value in self:
            if name.endswith("_scale") and value[0] == value[1]:
                raise ValueError(f"{name} needs two different values, which score 0 and 100")
        return self
