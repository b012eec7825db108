"""The [costs] section of the `engineered` preset, whose file has each value and its source.

P is power in MW, Q design flow in m³/s, and H gross head in m.
"""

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
    """The US consumer price index of 2008. [index]"""
    country_factor: Annotated[
        Annotated[Positive, Tag("<number>")]
        | Annotated[dict[str, Positive], Tag("<table>")]
        | Annotated[CountryTable, Tag("<file>")],
        Discriminator(_country_form),
    ]
    """Multiplies the civil works: one number, a table by country's name or code, or a file.
    [factor]"""

    equipment_usd_2008: Positive
    """All equipment costs this × P ^ `equipment_exponent` × (H / 100 m) ^
    `equipment_head_exponent`. [USD 2008]"""
    equipment_exponent: Positive
    """Of P in the price of the equipment. [exponent]"""
    equipment_head_exponent: float
    """Of H in the price of the equipment. [exponent]"""
    equipment_units: Positive
    """The number of units that this curve is for. [count]"""
    rating_efficiency: Efficiency
    """Equipment is priced for the power of Q and H at this efficiency. [share]"""
    electrical_share: Share
    """The part of the equipment that is listed as electrical. It changes no total. [share]"""
    miscellaneous_share: Share
    """The part that is listed as miscellaneous. The rest is turbines and generators. [share]"""
    powerhouse_share: NotNegative
    """The powerhouse's cost, on top of the equipment. [share]"""
    kaplan_up_to_m: NotNegative
    """The head under which the turbine is a Kaplan. [m]"""
    francis_up_to_m: NotNegative
    """The head above which the turbine is always a Pelton. [m]"""
    pelton_m: NotNegative
    """The turbine is a Pelton above a head of this × Q ^ `pelton_exponent`. [m]"""
    pelton_exponent: NotNegative
    """Of Q in that head. [exponent]"""
    max_head_m: Positive
    """The greatest head of a diversion. [m]"""
    kaplan_efficiency: EfficiencyCurve
    """A Kaplan unit's efficiency at 10 %, 20 %, … 100 % of its flow. [share]"""
    francis_efficiency: EfficiencyCurve
    """A Francis unit's efficiency at the same flows. [share]"""
    pelton_efficiency: EfficiencyCurve
    """A Pelton unit's efficiency at the same flows. [share]"""
    kaplan_least_load: Share
    """The part of its flow under which a Kaplan unit stops. [share]"""
    francis_least_load: Share
    """The part of its flow under which a Francis unit stops. [share]"""
    pelton_least_load: Share
    """The part of its flow under which a Pelton unit stops. [share]"""
    generator_efficiency: Efficiency
    """Of the generator and transformer together. [share]"""
    availability: Efficiency
    """The time in service. It lowers output, and not capacity. [share]"""
    max_unit_mw: tuple[Positive, Positive, Positive]
    """The largest Kaplan, Francis and Pelton unit. [MW]"""
    unit_gain_share: NotNegative
    """More units are built only if they add this much energy. [share]"""

    velocities_m_s: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_BORES)]
    """The bores that are tried, by the water's velocity at the design flow. [m/s]"""
    tunnel_friction: NotNegative
    """The Darcy friction factor of a tunnel. [factor]"""
    steel_friction: NotNegative
    """The Darcy friction factor of a steel pipe or shaft. [factor]"""
    tunnel_nok_per_m3: NotNegative
    """Blasting, on top of `tunnel_nok_per_m`. [NOK/m³]"""
    lining_usd_m3: NotNegative
    """A tunnel's concrete lining. [USD/m³]"""
    lining_least_m: NotNegative
    """The lining's least thickness. [m]"""
    lining_bore_share: NotNegative
    """The lining's thickness, as a share of the bore. [share]"""
    lined_share: Share
    """The part of a tunnel in hard rock that is lined. [share]"""
    soft_rock_lining_factor: AtLeastOne
    """Multiplies the lining in soft rock, which is lined throughout. [factor]"""
    min_tunnel_m2: Positive
    """A tunnel's least section. [m²]"""
    max_tunnel_bore_m: Positive
    """Above this bore there are two tunnels or more. [m]"""
    steel_usd_kg: NotNegative
    """The steel of a pipe or shaft, in place. [USD/kg]"""
    steel_stress_mpa: Positive
    """The stress that the steel may bear. [MPa]"""
    surge_share: NotNegative
    """The pressure that a surge adds. [share]"""
    steel_least_mm: NotNegative
    """The constant in the steel's least thickness. [mm]"""
    steel_least_mm_per_m: NotNegative
    """What each metre of bore adds to that thickness. [mm/m]"""
    max_steel_bore_m: Positive
    """Above this bore there are two steel pipes or more. [m]"""
    max_pipe_bore_m: NotNegative
    """The widest buried pipe. [m]"""
    pipe_detour: AtLeastOne
    """A buried pipe's length ÷ the straight line. [factor]"""
    trench_usd_m: NotNegative
    """A pipe's trench costs this × (1 + its bore in m). [USD/m]"""
    trench_depth_m: NotNegative
    """How far the ground may lie above a buried pipe's hydraulic grade line. [m]"""
    corridor_km: NotNegative
    """How far a waterway may stray from the straight line. [km]"""
    intake_nok: NotNegative
    """The constant in the price of an intake. [NOK]"""
    intake_nok_per_m3s: NotNegative
    """Its coefficient of Q. [NOK/(m³/s)]"""
    weir_factor: AtLeastOne
    """Multiplies the price of an intake that has a weir and a desander. [factor]"""

    freeboard_m: NotNegative
    """The wall's height above the full level. [m]"""
    foundation_m: NotNegative
    """The wall's depth below the ground. [m]"""
    concrete_crest_m: NotNegative
    """The width of a concrete wall's crest. [m]"""
    concrete_slopes: NotNegative
    """The sum of its two faces' slopes, as width for each metre of height. [m/m]"""
    fill_crest_m: NotNegative
    """The width of a fill wall's crest. [m]"""
    fill_slopes: NotNegative
    """The sum of its two faces' slopes. [m/m]"""
    concrete_usd_m3: NotNegative
    """The concrete of a wall of a million m³ or more. [USD/m³]"""
    fill_usd_m3: NotNegative
    """The fill of such a wall, with its core and grouting. [USD/m³]"""
    dam_volume_exponent: Annotated[float, Field(gt=-1, le=0)]
    """A smaller wall's price per m³ is multiplied by (volume / 10⁶ m³) to this power. [exponent]"""
    least_dam_volume_m3: Positive
    """Below this volume the price per m³ rises no further. [m³]"""
    flood_years: Annotated[float, Field(ge=2)]
    """The return period of the design flood. [yr]"""
    flood_peak_factor: AtLeastOne
    """The flood's peak ÷ its daily mean. [factor]"""
    spillway_usd_m3s: NotNegative
    """The spillway of a wall 10 m high, by design flood. It grows with the root of the height.
    [USD/(m³/s)]"""
    fill_spillway_factor: NotNegative
    """Multiplies the spillway of a fill dam. [factor]"""
    river_diversion_usd_m3s: NotNegative
    """Leading the river past the works of a wall 10 m high, by design flood. It grows likewise.
    [USD/(m³/s)]"""
    river_depth_m: NotNegative
    """A river is this × its flow in m³/s ^ `river_depth_exponent` deep. [m]"""
    river_depth_exponent: NotNegative
    """Of the flow in a river's depth. [exponent]"""
    river_width_m: NotNegative
    """A river is this × the root of its flow in m³/s wide. [m]"""
    dam_loss_share: Annotated[float, Field(ge=0, lt=1)]
    """The head that a plant at its dam loses in the intake and penstock. [share]"""
    penstock_velocity_m_s: Positive
    """The water's velocity in the penstock through a dam. [m/s]"""

    line_classes: Annotated[tuple[tuple[Positive, Positive, NotNegative], ...], Field(min_length=1)]
    """Each class of power line: the most power, the most power × length, and its price.
    [MW, MW km, NOK/km]"""
    small_road_nok_per_m: NotNegative
    """A small plant's access road. [NOK/m]"""
    large_road_nok_per_m: NotNegative
    """A large plant's access road. [NOK/m]"""
    large_road_from_mw: NotNegative
    """The power above which a plant needs the large road. [MW]"""
    road_km: NotNegative
    """The length of road that every plant needs. [km]"""
    road_km_per_waterway_km: NotNegative
    """What the waterway adds to that length. [km/km]"""

    contingency_share: NotNegative
    """The contingency, on top of the works and their surcharges. [share]"""
    building_years: NotNegative
    """Building takes this × P ^ 0.25, and a year at least. [yr]"""
    max_building_years: AtLeastOne
    """The longest building time. [yr]"""
    cost_range: LowAndHigh
    """The costs behind `lcoe_low_usd_kwh` and `lcoe_high_usd_kwh`. [factor]"""
    flow_range: LowAndHigh
    """The energy behind `lcoe_high_usd_kwh` and `lcoe_low_usd_kwh`. [factor]"""

    intake_factor: NotNegative = 1.0
    """Multiplies `intake_usd`. [factor]"""
    spillway_factor: NotNegative = 1.0
    """Multiplies `spillway_usd`. [factor]"""
    river_diversion_factor: NotNegative = 1.0
    """Multiplies `river_diversion_usd`. [factor]"""
    road_factor: NotNegative = 1.0
    """Multiplies `road_usd`. [factor]"""
    contingency_factor: NotNegative = 1.0
    """Multiplies `contingency_usd`. [factor]"""
    interest_factor: NotNegative = 1.0
    """Multiplies `interest_usd`. [factor]"""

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
