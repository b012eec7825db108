"""The [costs] section of a study. presets/paper.toml explains each value."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hydrodask.config.base import NotNegative, Positive, Section, Share

LandClass = Annotated[int, Field(ge=0, le=255)]


class LandShares(Section):
    forest: Share = 0.0
    farm: Share = 0.0
    grass: Share = 0.0

    @model_validator(mode="after")
    def _at_most_whole(self) -> Self:
        if self.forest + self.farm + self.grass > 1 + 1e-9:
            raise ValueError("the shares add up to more than 1")
        return self


class Costs(Section):
    """The values that every design model reads."""

    model: ClassVar[str]  # the design model that reads the rest

    discount_rate: Annotated[float, Field(ge=0, lt=1)]
    first_year: Annotated[int, Field(ge=0, le=1)]
    lifetime_years: Annotated[int, Field(ge=1)]
    operation_share: Share

    cpi_2002: Positive
    cpi_2010: Positive
    cpi_2020: Positive
    usd_2010_per_nok: Positive

    fish_passage_usd_2002: NotNegative
    fish_passage_units_per_mw: Positive
    fish_passage_exponent: Positive
    power_line_nok_per_km: NotNegative
    tunnel_nok_per_m: NotNegative
    seismic_share: NotNegative
    seismic_above_m_s2: NotNegative
    soft_rock_share: NotNegative
    owner_share: NotNegative

    resettlement_gdp_multiple: NotNegative
    gdp_in_usd_2010: bool
    forest_usd_ha: NotNegative
    farm_usd_ha: NotNegative
    grass_usd_ha: NotNegative
    land_shares: dict[LandClass, LandShares]
    pipe_barred_classes: tuple[LandClass, ...]

    # Multipliers on whole items, for sensitivity studies.
    turbine_factor: NotNegative = 1.0
    power_station_factor: NotNegative = 1.0
    electrical_factor: NotNegative = 1.0
    miscellaneous_factor: NotNegative = 1.0
    fish_passage_factor: NotNegative = 1.0
    power_line_factor: NotNegative = 1.0
    dam_factor: NotNegative = 1.0
    tunnel_factor: NotNegative = 1.0
    penstock_factor: NotNegative = 1.0
    seismic_factor: NotNegative = 1.0
    soft_rock_factor: NotNegative = 1.0
    owner_factor: NotNegative = 1.0
    resettlement_factor: NotNegative = 1.0
    land_factor: NotNegative = 1.0

    def rates(self, **derived: Any) -> np.void:
        """The record that the functions of `hydro.costs` take."""
        years = np.arange(self.first_year, self.lifetime_years + 1)
        return self.record(
            annuity_years=float(np.sum((1 + self.discount_rate) ** -years)),
            usd_per_nok=self.usd_2010_per_nok * self.cpi_2020 / self.cpi_2010,
            **derived,
        )

    def land_share_table(self) -> np.ndarray:
        """The forest, farm and grass share of each of the 256 land cover classes."""
        table = np.zeros((256, 3))
        for land_class, shares in self.land_shares.items():
            table[land_class] = shares.forest, shares.farm, shares.grass
        return table


class PaperCosts(Costs):
    """The values of the presets that design plants as Xu et al. (2023) do."""

    model = "paper"

    cpi_2005: Positive
    turbine_usd_2005: NotNegative
    turbine_exponent: Positive
    station_small_nok: float
    station_small_nok_per_m3s: float
    station_large_from_m3s: NotNegative
    station_large_nok: float
    station_large_nok_per_m3s: float
    station_large_nok_per_m3s_squared: float
    station_max_m3s: Positive
    electrical_nok: NotNegative
    electrical_exponent: Positive
    miscellaneous_nok_per_mw: float
    miscellaneous_nok_per_mw_log: float
    miscellaneous_log_base: Annotated[float, Field(gt=1)]
    dam_nok: NotNegative
    dam_exponent: Positive
    tunnel_section_price: NotNegative
    tunnel_section_unit: Literal["nok", "usd", "nok-per-m"]
    tunnel_length_constant: float
    tunnel_length_per_km: float
    tunnel_length_per_km_squared: float
    penstock_nok_per_m_bore: NotNegative
    penstock_nok_per_m_head: NotNegative
    penstock_bore_times_head: bool
    design_flow_wet_days_only: bool
    pipe_velocity_m_s: Positive
    pipe_flow_step_m3s: NotNegative
    friction_length_km: NotNegative
    friction_gravity_m_s2: Positive
    friction_coefficient: NotNegative
    water_viscosity_m2_s: Positive

    def rates(self, **derived: Any) -> np.void:
        return super().rates(
            tunnel_section_in_usd=self.tunnel_section_unit == "usd",
            tunnel_section_per_m=self.tunnel_section_unit == "nok-per-m",
        )
