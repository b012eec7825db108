"""The [grid] section of a study."""

import tomllib
from importlib.resources import files
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hydrodask.config.base import (
    NotNegative,
    Positive,
    Section,
    Share,
    Source,
    UnknownKey,
    overridden,
)
from hydrodask.core.errors import suggestion

Efficiency = Annotated[float, Field(gt=0, le=1)]
Percent = Annotated[float, Field(ge=0, le=100)]
Years = Annotated[int, Field(ge=1, le=1000)]

# What the files that hold several variables may hold.
VARIABLES = (
    *("cell_id", "cell_area", "flow_direction", "flow_distance", "velocity"),
    *("elevation_mean", "elevation_min"),
    *("max_soil_moisture", "water_body", "land_area", "builtup_fraction", "country_id"),
    *("precipitation", "temperature", "temperature_range", "temperature_max", "temperature_min"),
)
ICE_SHEETS = ("Greenland", "Antarctica")


class CostCurve(Section):
    usd: NotNegative
    capacity_exponent: float
    head_exponent: float = 0.0
    speed_exponent: float = 0.0


class GridCosts(Section):
    """presets/grid/hall.toml explains each value, and gives those that a study leaves out."""

    fixed_charge_rate: Share
    factor: NotNegative
    kaplan_from_m: NotNegative
    francis_from_m: NotNegative
    pelton_from_m: NotNegative
    generator_rpm: Positive

    licensing: CostCurve
    construction: CostCurve
    fish_and_wildlife: CostCurve
    recreation: CostCurve
    heritage: CostCurve
    water_quality: CostCurve
    fish_passage: CostCurve
    generator: CostCurve
    low_head: CostCurve
    kaplan: CostCurve
    francis: CostCurve
    pelton: CostCurve
    fixed_operation: CostCurve
    variable_operation: CostCurve

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        preset = files("hydrodask.config") / "presets" / "grid" / "hall.toml"
        values = tomllib.loads(preset.read_text("utf-8"))
        return overridden(values, given) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _turbines_in_order(self) -> Self:
        if not self.kaplan_from_m <= self.francis_from_m <= self.pelton_from_m:
            raise ValueError("kaplan_from_m, francis_from_m and pelton_from_m must not fall")
        return self


class Sensitivity(Section):
    """Each parameter's pessimistic and optimistic value. The factors multiply the study's own."""

    design_exceedance: tuple[Percent, Percent] = (40.0, 20.0)
    cost_factor: tuple[NotNegative, NotNegative] = (1.3, 0.7)
    efficiency: tuple[Efficiency, Efficiency] = (0.5, 0.95)
    flow_factor: tuple[Positive, Positive] = (0.7, 1.3)
    fixed_charge_rate: tuple[Share, Share] = (0.156, 0.104)
    max_protected_share: tuple[Share, Share] = (0.1, 0.5)


class GridMethod(Section):
    network: Source
    elevation: Source
    land: Source
    climate: Source | None = None
    runoff: Source | None = None
    discharge: Source | None = None
    protected: Source | None = None
    countries: Source | None = None  # by default countries.csv beside `land`, if it is there
    variables: dict[str, str] = Field(default_factory=dict)  # our name: the file's
    units: dict[str, str] = Field(default_factory=dict)

    leave_out: tuple[str | int, ...] = ICE_SHEETS
    first_year: int | None = None
    last_year: int | None = None
    area: Literal["cell", "land"] = "cell"
    head_elevation: Literal["min", "mean"] = "min"

    snow: bool = False
    # The defaults of PyPDD (Seguinot).
    snow_below_c: float = 0.0
    rain_above_c: float = 2.0
    melt_mm_per_degree_day: Positive = 3.0
    soil_years: Years = 20
    routing_years: Years = 5
    min_velocity_m_s: Positive = 0.1
    min_distance_m: Positive = 1000.0

    gross_reference: Literal["country", "sea"] = "country"
    design_exceedance: Percent = 30.0
    efficiency: Efficiency = 0.8
    flow_factor: Positive = 1.0
    cutoff_usd_kwh: Positive = 0.09
    max_protected_share: Share = 0.2
    max_builtup_share: Share = 0.1
    costs: GridCosts = Field(default_factory=lambda: GridCosts.model_validate({}))
    sensitivity: Sensitivity = Sensitivity()
    format: Literal["netcdf", "zarr"] = "netcdf"

    @field_validator("variables", "units")
    @classmethod
    def _known_variables(cls, given: dict[str, str]) -> dict[str, str]:
        for name in given:
            if name not in VARIABLES:
                raise UnknownKey(name, suggestion(name, VARIABLES))
        return given

    @field_validator("network", "land")
    @classmethod
    def _several_variables(cls, source: Source | None) -> Source | None:
        if source and (source.variable or source.units):
            tables = '[grid.variables] and [grid.units], as in cell_area = "ha"'
            raise ValueError(f"it holds several variables, whose names and units go in {tables}")
        return source

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(source is not None for source in (self.climate, self.runoff, self.discharge)) != 1:
            raise ValueError("it needs exactly one of 'climate', 'runoff' and 'discharge'")
        if self.first_year and self.last_year and self.last_year < self.first_year:
            raise ValueError(f"'last_year' ({self.last_year}) is before 'first_year'")
        if self.snow and self.climate is None:
            raise ValueError("'snow' needs 'climate', as runoff and discharge have melted already")
        if self.rain_above_c <= self.snow_below_c:
            raise ValueError("'rain_above_c' must be above 'snow_below_c'")
        return self
