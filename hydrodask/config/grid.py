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
    """The item costs this times the three powers below. [USD 2002]"""
    capacity_exponent: float
    """Of the capacity in MW. [exponent]"""
    head_exponent: float = 0.0
    """Of the head in feet. [exponent]"""
    speed_exponent: float = 0.0
    """Of the generator's speed in rpm. [exponent]"""


class GridCosts(Section):
    """presets/grid/hall.toml gives the values that a study leaves out."""

    fixed_charge_rate: Share
    """The share of the capital that is paid each year. [1/yr]"""
    factor: NotNegative
    """Multiplies every item. [factor]"""
    kaplan_from_m: NotNegative
    """The head from which the turbine is a Kaplan. Our choice. [m]"""
    francis_from_m: NotNegative
    """The head from which it is a Francis. Our choice. [m]"""
    pelton_from_m: NotNegative
    """The head from which it is a Pelton. Our choice. [m]"""
    generator_rpm: Positive
    """The generator's speed. Our choice. [rpm]"""

    licensing: CostCurve
    """The capital for licensing."""
    construction: CostCurve
    """The capital for construction."""
    fish_and_wildlife: CostCurve
    """The capital for mitigating harm to fish and wildlife."""
    recreation: CostCurve
    """The capital for mitigating harm to recreation."""
    heritage: CostCurve
    """The capital for mitigating harm to historical and archaeological sites."""
    water_quality: CostCurve
    """The capital for monitoring water quality."""
    fish_passage: CostCurve
    """The capital for a fish passage."""
    generator: CostCurve
    """The capital for the generator."""
    low_head: CostCurve
    """The capital for a turbine under `kaplan_from_m`."""
    kaplan: CostCurve
    """The capital for a Kaplan turbine."""
    francis: CostCurve
    """The capital for a Francis turbine."""
    pelton: CostCurve
    """The capital for a Pelton turbine."""
    fixed_operation: CostCurve
    """Fixed operation and maintenance, each year."""
    variable_operation: CostCurve
    """Variable operation and maintenance, each year."""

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
    """In place of `grid.design_exceedance`. [%]"""
    cost_factor: tuple[NotNegative, NotNegative] = (1.3, 0.7)
    """Times the study's own. Our placeholder for error bands that the paper does not print.
    [factor]"""
    efficiency: tuple[Efficiency, Efficiency] = (0.5, 0.95)
    """In place of `grid.efficiency`. [share]"""
    flow_factor: tuple[Positive, Positive] = (0.7, 1.3)
    """Times the study's own. [factor]"""
    fixed_charge_rate: tuple[Share, Share] = (0.156, 0.104)
    """In place of `grid.costs.fixed_charge_rate`. [1/yr]"""
    max_protected_share: tuple[Share, Share] = (0.1, 0.5)
    """In place of `grid.max_protected_share`; only with `grid.protected`. [share]"""


class GridMethod(Section):
    network: Source
    """Each cell's flow direction, distance to the next cell and velocity."""
    elevation: Source
    """Each cell's lowest and mean elevation."""
    land: Source
    """Each cell's soil capacity, and optionally its open water, country and built-up share."""
    climate: Source | None = None
    """Precipitation, temperature and its daily range, by month."""
    runoff: Source | None = None
    """A depth over time. It replaces `climate` and the soil."""
    discharge: Source | None = None
    """Flow on the same network. It replaces the routing too."""
    protected: Source | None = None
    """The protected share of each cell. Without it, nothing is protected."""
    countries: Source | None = None
    """A CSV of `country_id`, `name` and optionally `continent`. By default `countries.csv` beside
    `land`, if it is there."""
    variables: dict[str, str] = Field(default_factory=dict)
    """What the files call our variables, as in `{ flow_direction = "d8" }`."""
    units: dict[str, str] = Field(default_factory=dict)
    """The units of variables, as in `{ cell_area = "ha" }`."""

    leave_out: tuple[str | int, ...] = ICE_SHEETS
    """Countries to omit, by name or id. If no table names the default two, they are found by their
    coordinates."""
    first_year: int | None = None
    """The first year that counts. Earlier ones still fill the soil and the rivers. [year]"""
    last_year: int | None = None
    """The last year that counts. [year]"""
    area: Literal["cell", "land"] = "cell"
    """Whether runoff comes from the whole cell, sea included, or from its land."""
    head_elevation: Literal["min", "mean"] = "min"
    """The elevation of a cell from which heads are taken; our choice. "mean" makes rivers climb and
    fall again, and more than doubles the technical potential."""

    snow: bool = False
    """Keep snow until it melts. The paper does not."""
    snow_below_c: float = 0.0
    """The monthly mean up to which all precipitation is snow. Our choice, as in PyPDD (Seguinot).
    [°C]"""
    rain_above_c: float = 2.0
    """The monthly mean from which all of it is rain. Our choice, as in PyPDD. [°C]"""
    melt_mm_per_degree_day: Positive = 3.0
    """The melt for each degree-day above 0 °C. Our choice, as in PyPDD. [mm/(°C d)]"""
    soil_years: Years = 20
    """Spin-up: how many times the soil runs the first year. Only the last pass counts. [yr]"""
    routing_years: Years = 5
    """The same for the rivers. Our choice. [yr]"""
    min_velocity_m_s: Positive = 0.1
    """The least velocity, which also replaces missing ones. Our choice. [m/s]"""
    min_distance_m: Positive = 1000.0
    """The least distance to the next cell, which also replaces missing ones. [m]"""

    gross_reference: Literal["country", "sea"] = "country"
    """Whether runoff falls to its country's lowest cell or to the sea. The cells of no country
    always use the sea."""
    design_exceedance: Percent = 30.0
    """The part of the months whose flow exceeds the design flow. [%]"""
    efficiency: Efficiency = 0.8
    """The part of the water's energy that becomes electricity. [share]"""
    flow_factor: Positive = 1.0
    """Multiplies every month's river flow. Gross potential stays as it is. [factor]"""
    cutoff_usd_kwh: Positive = 0.09
    """The most that an economic plant's energy costs. [USD 2002/kWh]"""
    max_protected_share: Share = 0.2
    """A cell with a larger protected share is excluded. [share]"""
    max_builtup_share: Share = 0.1
    """A cell with a larger built-up share is urban, and excluded. Our choice: the paper used night
    lights. [share]"""
    costs: GridCosts = Field(default_factory=lambda: GridCosts.model_validate({}))
    """Changes to the cost curves of Hall et al. (2003)."""
    sensitivity: Sensitivity = Sensitivity()
    """A pessimistic and an optimistic value for each of six parameters."""
    format: Literal["netcdf", "zarr"] = "netcdf"
    """Whether the cells go to `potential.nc` or `potential.zarr`."""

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
