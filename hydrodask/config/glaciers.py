"""The [glaciers] section of a study. docs/glaciers.md explains each key."""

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


class RunoffTable(Source):
    """`variable` names the column of values."""

    basin: str | None = None  # of every glacier
    area_km2: Positive | None = None  # the initial glacier area that basin sums are over
    areas: StudyPath | None = None  # or a table of that area by basin


class Glaciers(Section):
    outlines: Outlines
    thickness: Source | None = None
    runoff: NumberOrFile[NotNegative, RunoffTable]
    monthly_shares: tuple[NotNegative, ...] | None = None
    basins: Features | None = None
    centre_lines: Features | None = None
    head_dem: Source | None = None
    lowest_elevation: Source | None = None
    consumption: CountryTable | None = None
    renewable_output: CountryTable | None = None
    first_year: int = 2020
    last_year: int = 2100

    min_area_km2: NotNegative = 0.05
    dropped_regions: tuple[int, ...] = (19, 20)
    cell_m: Positive | None = None
    min_thickness_cover: Annotated[float, Field(gt=0, le=1)] = 0.5

    rotations_deg: Annotated[tuple[float, ...], Field(min_length=1)] = (0, -15, 15, -30, 30)
    direction_m: Positive = 500
    max_wall_m: Positive = 800
    max_height_m: Positive = 280
    wall_step_m: Positive = 5
    crest_step_m: Positive = 5

    radii_km: Annotated[tuple[Positive, ...], Field(min_length=1)] = (2, 4, 6, 8, 10, 12, 15)
    large_storage_share: Share = 0.5
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.8
    water_n_m3: Positive = 9800
    unknown_grid_km: NotNegative = 10
    # The most MW, the most MW × km, and NOK per km.
    line_classes: tuple[tuple[Positive, Positive, NotNegative], ...] = (
        (8, 48, 0.75e6),
        (22, 520, 1.3e6),
        (125, 2775.5, 1.7e6),
        (360, 18000, 3.15e6),
    )

    species_scale: Scale = (10, 0)
    fill_months_scale: Scale = (0, 6)
    slope_deg_scale: Scale = (50, 30)
    ice_free_year_scale: Scale = (2100, 2040)
    lcoe_usd_kwh_scale: Scale = (0.5, 0.1)
    category_ii_score: Score = 50
    slope_percentile: Score = 80
    ocean_below_m: float = 10
    thinning_m_yr: Positive = 3
    outline_year: int | None = None
    poor_below: Score = 10
    suitable_from: Score = 50
    best_above: Score = 75
    volume_uncertainty: Share = 0.30
    energy_uncertainty: Share = 0.33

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
