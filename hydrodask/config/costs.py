"""The [costs] section of a study. The presets hold the values.

P is power in MW, Q design flow in m³/s, and H gross head in m.
"""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hydrodask.config.base import NotNegative, Positive, Section, Share

LandClass = Annotated[int, Field(ge=0, le=255)]


class LandShares(Section):
    forest: Share = 0.0
    """The part of the class that is priced as forest. [share]"""
    farm: Share = 0.0
    """The part that is priced as farmland. [share]"""
    grass: Share = 0.0
    """The part that is priced as grassland. [share]"""

    @model_validator(mode="after")
    def _at_most_whole(self) -> Self:
        if self.forest + self.farm + self.grass > 1 + 1e-9:
            raise ValueError("the shares add up to more than 1")
        return self


class Costs(Section):
    """The values that every design model reads."""

    model: ClassVar[str]  # the design model that reads the rest

    discount_rate: Annotated[float, Field(ge=0, lt=1)]
    """The rate at which money and energy are discounted. [1/yr]"""
    first_year: Annotated[int, Field(ge=0, le=1)]
    """The first year of operation that is summed: 1, or 0 to add an undiscounted year. [yr]"""
    lifetime_years: Annotated[int, Field(ge=1)]
    """The last year of operation that is summed. [yr]"""
    operation_share: Share
    """Operation and maintenance, as a share of the capital. [1/yr]"""

    cpi_2002: Positive
    """The US consumer price index of 2002. [index]"""
    cpi_2010: Positive
    """The US consumer price index of 2010. [index]"""
    cpi_2020: Positive
    """The US consumer price index of the year in whose dollars results are given. [index]"""
    usd_2010_per_nok: Positive
    """The worth of a Norwegian krone (NOK) of 2010. [USD 2010/NOK]"""

    fish_passage_usd_2002: NotNegative
    """A fish passage costs this × (`fish_passage_units_per_mw` × P) ^ `fish_passage_exponent`.
    [USD 2002]"""
    fish_passage_units_per_mw: Positive
    """1 if that curve takes P in MW, and 1000 if in kW. [1/MW]"""
    fish_passage_exponent: Positive
    """Of P in the price of a fish passage. [exponent]"""
    power_line_nok_per_km: NotNegative
    """The line to the grid; where there are `line_classes`, for a plant too large for all. [NOK/km]
    """
    tunnel_nok_per_m: NotNegative
    """The part of a tunnel's price that does not depend on its section. [NOK/m]"""
    seismic_share: NotNegative
    """The surcharge on the works for earthquakes. [share]"""
    seismic_above_m_s2: NotNegative
    """The peak ground acceleration above which that surcharge applies. [m/s²]"""
    soft_rock_share: NotNegative
    """The surcharge on the works in soft rock. [share]"""
    owner_share: NotNegative
    """The owner's costs, on top of the works and their surcharges. [share]"""

    resettlement_gdp_multiple: NotNegative
    """Resettling one person costs this times the GDP per capita. [factor]"""
    gdp_in_usd_2010: bool
    """Whether `layers.gdp_per_capita` is in dollars of 2010, and so must be inflated."""
    forest_usd_ha: NotNegative
    """The price of forest on a dam's footprint. [USD/ha]"""
    farm_usd_ha: NotNegative
    """The price of farmland on a dam's footprint. [USD/ha]"""
    grass_usd_ha: NotNegative
    """The price of grassland on a dam's footprint. [USD/ha]"""
    land_shares: dict[LandClass, LandShares]
    """What each ESA CCI class of land cover is priced as. One that is not listed costs nothing."""
    pipe_barred_classes: tuple[LandClass, ...]
    """The ESA CCI classes of land cover that no pipe may cross. [class]"""

    turbine_factor: NotNegative = 1.0
    """Multiplies `turbine_usd`. [factor]"""
    power_station_factor: NotNegative = 1.0
    """Multiplies `power_station_usd`. [factor]"""
    electrical_factor: NotNegative = 1.0
    """Multiplies `electrical_usd`. [factor]"""
    miscellaneous_factor: NotNegative = 1.0
    """Multiplies `miscellaneous_usd`. [factor]"""
    fish_passage_factor: NotNegative = 1.0
    """Multiplies `fish_passage_usd`. [factor]"""
    power_line_factor: NotNegative = 1.0
    """Multiplies `power_line_usd`. [factor]"""
    dam_factor: NotNegative = 1.0
    """Multiplies `dam_usd`. [factor]"""
    tunnel_factor: NotNegative = 1.0
    """Multiplies `tunnel_usd`. [factor]"""
    penstock_factor: NotNegative = 1.0
    """Multiplies `penstock_usd`. [factor]"""
    seismic_factor: NotNegative = 1.0
    """Multiplies `seismic_usd`. [factor]"""
    soft_rock_factor: NotNegative = 1.0
    """Multiplies `soft_rock_usd`. [factor]"""
    owner_factor: NotNegative = 1.0
    """Multiplies `owner_usd`. [factor]"""
    resettlement_factor: NotNegative = 1.0
    """Multiplies `resettlement_usd`. [factor]"""
    land_factor: NotNegative = 1.0
    """Multiplies `land_usd`. [factor]"""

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
    """The US consumer price index of 2005. [index]"""
    turbine_usd_2005: NotNegative
    """The turbine costs this × P ^ `turbine_exponent`. [USD 2005]"""
    turbine_exponent: Positive
    """Of P in the turbine's price. [exponent]"""
    station_small_nok: float
    """The constant in the price of a small power station. [NOK]"""
    station_small_nok_per_m3s: float
    """Its coefficient of Q. [NOK/(m³/s)]"""
    station_large_from_m3s: NotNegative
    """The design flow from which a power station is large. [m³/s]"""
    station_large_nok: float
    """The constant in the price of a large power station. [NOK]"""
    station_large_nok_per_m3s: float
    """Its coefficient of Q. [NOK/(m³/s)]"""
    station_large_nok_per_m3s_squared: float
    """Its coefficient of Q². [NOK/(m³/s)²]"""
    station_max_m3s: Positive
    """A larger design flow is priced as this one, since the fit turns down past it. [m³/s]"""
    electrical_nok: NotNegative
    """The electrical equipment costs this × P ^ `electrical_exponent`. [NOK]"""
    electrical_exponent: Positive
    """Of P in the price of the electrical equipment. [exponent]"""
    miscellaneous_nok_per_mw: float
    """The constant in the price of the miscellaneous equipment. [NOK/MW]"""
    miscellaneous_nok_per_mw_log: float
    """Its coefficient of log Q. [NOK/MW]"""
    miscellaneous_log_base: Annotated[float, Field(gt=1)]
    """The base of that logarithm. [base]"""
    dam_nok: NotNegative
    """A metre of wall costs this × H ^ `dam_exponent`. [NOK/m]"""
    dam_exponent: Positive
    """Of H in the price of a wall. [exponent]"""
    tunnel_section_price: NotNegative
    """The price of a tunnel's section, in `tunnel_section_unit`. [per m²]"""
    tunnel_section_unit: Literal["nok", "usd", "nok-per-m"]
    """Kroner, dollars of 2020, or kroner for each metre of the tunnel's length."""
    tunnel_length_constant: float
    """The constant in the factor on a tunnel's price for its length. [factor]"""
    tunnel_length_per_km: float
    """That factor's coefficient of the length. [1/km]"""
    tunnel_length_per_km_squared: float
    """Its coefficient of the length squared. [1/km²]"""
    penstock_nok_per_m_bore: NotNegative
    """The penstock's price for each metre of bore. [NOK/m]"""
    penstock_nok_per_m_head: NotNegative
    """The penstock's price for each metre of head. [NOK/m]"""
    penstock_bore_times_head: bool
    """Whether the price for the bore is also for each metre of head."""
    design_flow_wet_days_only: bool
    """Take the design flow's percentile over the days with usable flow only."""
    pipe_velocity_m_s: Positive
    """The water's velocity at the design flow, which sets the bore. [m/s]"""
    pipe_flow_step_m3s: NotNegative
    """Size the pipe for the design flow rounded up to this step; 0 for no rounding. [m³/s]"""
    friction_length_km: NotNegative
    """A fixed length of pipe for friction; 0 for the pipe's own. [km]"""
    friction_gravity_m_s2: Positive
    """Gravity, in the formula for friction. [m/s²]"""
    friction_coefficient: NotNegative
    """Of Blasius's formula: the friction factor is this × Re ^ −0.25. [factor]"""
    water_viscosity_m2_s: Positive
    """The kinematic viscosity of water. [m²/s]"""

    def rates(self, **derived: Any) -> np.void:
        return super().rates(
            tunnel_section_in_usd=self.tunnel_section_unit == "usd",
            tunnel_section_per_m=self.tunnel_section_unit == "nok-per-m",
        )
