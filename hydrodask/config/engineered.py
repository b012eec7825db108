"""The [costs] section of the `engineered` preset. presets/engineered.toml explains each value."""

import os
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from hydrodask.config.base import NotNegative, Positive, Share
from hydrodask.config.costs import Costs
from hydrodask.config.layers import CountryTable

MAX_BORES = 12
Efficiency = Annotated[float, Field(gt=0, le=1)]
EfficiencyCurve = Annotated[tuple[Share, ...], Field(min_length=10, max_length=10)]
AtLeastOne = Annotated[float, Field(ge=1)]
LowAndHigh = tuple[Annotated[float, Field(gt=0, le=1)], AtLeastOne]


def _country_form(given: Any) -> str:
    if isinstance(given, int | float):
        return "<number>"
    return (
        "<file>"
        if isinstance(given, str | os.PathLike | CountryTable) or "path" in given
        else "<table>"
    )


class EngineeredCosts(Costs):
    """The unit prices and design rules of plants that are sized as an engineer would."""

    model = "engineered"

    cpi_2008: Positive
    country_factor: Annotated[
        Annotated[Positive, Tag("<number>")]
        | Annotated[dict[str, Positive], Tag("<table>")]
        | Annotated[CountryTable, Tag("<file>")],
        Discriminator(_country_form),
    ]

    equipment_usd_2008: Positive
    equipment_exponent: Positive
    equipment_head_exponent: float
    equipment_units: Positive
    rating_efficiency: Efficiency
    electrical_share: Share
    miscellaneous_share: Share
    powerhouse_share: NotNegative
    kaplan_up_to_m: NotNegative
    francis_up_to_m: NotNegative
    pelton_m: NotNegative
    pelton_exponent: NotNegative
    max_head_m: Positive
    kaplan_efficiency: EfficiencyCurve
    francis_efficiency: EfficiencyCurve
    pelton_efficiency: EfficiencyCurve
    kaplan_least_load: Share
    francis_least_load: Share
    pelton_least_load: Share
    generator_efficiency: Efficiency
    availability: Efficiency
    max_unit_mw: tuple[Positive, Positive, Positive]
    unit_gain_share: NotNegative

    velocities_m_s: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_BORES)]
    tunnel_friction: NotNegative
    steel_friction: NotNegative
    tunnel_nok_per_m3: NotNegative
    lining_usd_m3: NotNegative
    lining_least_m: NotNegative
    lining_bore_share: NotNegative
    lined_share: Share
    soft_rock_lining_factor: AtLeastOne
    min_tunnel_m2: Positive
    max_tunnel_bore_m: Positive
    steel_usd_kg: NotNegative
    steel_stress_mpa: Positive
    surge_share: NotNegative
    steel_least_mm: NotNegative
    steel_least_mm_per_m: NotNegative
    max_steel_bore_m: Positive
    max_pipe_bore_m: NotNegative
    pipe_detour: AtLeastOne
    trench_usd_m: NotNegative
    trench_depth_m: NotNegative
    corridor_km: NotNegative
    intake_nok: NotNegative
    intake_nok_per_m3s: NotNegative
    weir_factor: AtLeastOne

    freeboard_m: NotNegative
    foundation_m: NotNegative
    concrete_crest_m: NotNegative
    concrete_slopes: NotNegative
    fill_crest_m: NotNegative
    fill_slopes: NotNegative
    concrete_usd_m3: NotNegative
    fill_usd_m3: NotNegative
    dam_volume_exponent: Annotated[float, Field(gt=-1, le=0)]
    least_dam_volume_m3: Positive
    flood_years: Annotated[float, Field(ge=2)]
    flood_peak_factor: AtLeastOne
    spillway_usd_m3s: NotNegative
    fill_spillway_factor: NotNegative
    river_diversion_usd_m3s: NotNegative
    river_depth_m: NotNegative
    river_depth_exponent: NotNegative
    river_width_m: NotNegative
    dam_loss_share: Annotated[float, Field(ge=0, lt=1)]
    penstock_velocity_m_s: Positive

    line_classes: Annotated[tuple[tuple[Positive, Positive, NotNegative], ...], Field(min_length=1)]
    small_road_nok_per_m: NotNegative
    large_road_nok_per_m: NotNegative
    large_road_from_mw: NotNegative
    road_km: NotNegative
    road_km_per_waterway_km: NotNegative

    contingency_share: NotNegative
    building_years: NotNegative
    max_building_years: AtLeastOne
    cost_range: LowAndHigh
    flow_range: LowAndHigh

    intake_factor: NotNegative = 1.0
    spillway_factor: NotNegative = 1.0
    river_diversion_factor: NotNegative = 1.0
    road_factor: NotNegative = 1.0
    contingency_factor: NotNegative = 1.0
    interest_factor: NotNegative = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.electrical_share + self.miscellaneous_share > 1:
            raise ValueError("'electrical_share' and 'miscellaneous_share' add up to more than 1")
        if self.francis_up_to_m < self.kaplan_up_to_m:
            raise ValueError("'francis_up_to_m' is below 'kaplan_up_to_m'")
        return self

    def unit_curves(self) -> tuple[np.ndarray, np.ndarray]:
        """Return one unit's efficiency curve and least load, for Kaplan, Francis and Pelton."""
        curves = self.kaplan_efficiency, self.francis_efficiency, self.pelton_efficiency
        least = self.kaplan_least_load, self.francis_least_load, self.pelton_least_load
        return np.array(curves), np.array(least)

    def rates(self, **derived: Any) -> np.void:
        # A factor by country is read at each site instead.
        everywhere = self.country_factor if isinstance(self.country_factor, float) else 1.0
        return Costs.rates(
            self.model_copy(update={"country_factor": everywhere}),
            continuous_rate=np.log1p(self.discount_rate),
            velocities_m_s=sorted(self.velocities_m_s),
            max_unit_mw=self.max_unit_mw,
            line_classes=self.line_classes,
            full_load_efficiency=self.unit_curves()[0][:, -1],
        )
