"""The constants of the river method. docs/method.md says where each one acts."""

import re
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from hydrodask.config.base import NotNegative, Positive, Section, Share

PositiveShare = Annotated[float, Field(gt=0, le=1)]
LEAST_HEIGHT_STEP_M = 2

# The keys that only one design model reads.
MODEL_KEYS = {
    "paper": {
        *("design_flow_percentile", "dam_flow_share", "dam_efficiency"),
        *("diversion_flow_share", "diversion_efficiency"),
    },
    "engineered": {
        *("firm_usd_kw_year", "active_storage_share", "yield_reliability", "net_evaporation_mm"),
        "lake_river_widths",
    },
}


class Method(Section):
    site_spacing_km: Positive = 4.5
    """The distance between sites along a reach. [km]"""
    first_site_share: Share = 0.2
    """How far along a reach its first site is, as a share of the spacing. [share]"""
    min_flow_m3s: NotNegative = 0.2
    """No plant is tried at or under this mean flow. [m³/s]"""

    environmental_flow: str = "q30"
    """What stays in the river: a percentile of the flow, as "q30"; a percentage of its mean, as
    "mean90"; "tennant"; "tessmann"; or "none"."""
    design_flow_percentile: Annotated[float, Field(gt=0, le=100)] = 97.0
    """The percentile of the usable flow that the turbines are sized for. [%]"""

    min_dam_height_m: Positive = 10.0
    """The lowest dam that is tried. [m]"""
    max_dam_height_m: Positive = 300.0
    """The highest dam that is tried. [m]"""
    dam_height_step_m: Positive = 10.0
    """The step between the heights; with `dam_height_growth`, the greatest step. [m]"""
    dam_height_growth: NotNegative = 0.0
    """If above 0, each step is this share of the height, and 2 m at least. [share]"""
    max_wall_m: NotNegative = 3000.0
    """The longest wall. [m]"""
    max_storage_years: NotNegative = 2.0
    """The largest reservoir, in years of mean flow. [yr]"""
    max_displaced_people: NotNegative = 50_000.0
    """A dam fails if this many live on its footprint; with 0, if anybody does. [people]"""
    dam_flow_share: PositiveShare = 1.0
    """The part of the usable flow that a dam takes. [share]"""
    dam_efficiency: PositiveShare = 0.7
    """The part of the water's energy that a dam turns into electricity. [share]"""

    max_pipe_km: NotNegative = 25.0
    """The longest straight line from a diversion's intake to its powerhouse. [km]"""
    max_diversion_flow_m3s: NotNegative = 1000.0
    """The mean flow must be under this at both ends of a diversion. [m³/s]"""
    diversion_flow_share: PositiveShare = 0.5
    """The part of the usable flow that a diversion takes. [share]"""
    diversion_efficiency: PositiveShare = 0.9
    """The part of the water's energy, after friction, that a diversion turns into electricity.
    [share]"""

    firm_usd_kw_year: NotNegative = 0.0
    """What firm power is worth. Above 0, storage is built for it. [USD/(kW yr)]"""
    active_storage_share: Annotated[float, Field(ge=0, le=0.9)] = 1 / 3
    """A reservoir's level may fall by this share of the wall's height. 0 turns storage off. [share]
    """
    yield_reliability: Annotated[float, Field(ge=0.5, le=1)] = 0.95
    """The part of the days on which a reservoir meets its target release. [share]"""
    net_evaporation_mm: float = 0.0
    """What a reservoir loses from its surface. [mm/yr]"""
    min_lake_km2: Positive = 1.0
    """The least level surface that counts as a lake. [km²]"""
    lake_river_widths: NotNegative = 3.0
    """A lake is wider than this times the river at the dam. [factor]"""

    scenario: Literal["unused", "full"] = "unused"
    """"unused" applies all exclusions, and "full" drops those marked `existing`."""
    selection: Literal["greedy", "max-energy", "max-surplus"] = "greedy"
    """How plants are chosen among overlapping candidates: the cheapest first, or the set with the
    most energy or surplus."""
    selection_seconds: NotNegative = 60.0
    """The time for each solve of an optimal selection or a portfolio. [s]"""
    designs_per_site: Annotated[int, Field(ge=1, le=64)] = 1
    """How many designs of each kind a site keeps as candidates. [count]"""
    feasible_usd_kwh: Positive = 0.5
    """The levelised cost of energy (LCOE) under which a plant is feasible. [USD/kWh]"""
    profitable_usd_kwh: Positive = 0.1
    """The LCOE under which a plant is profitable: the price of its energy. [USD/kWh]"""

    wide_tunnel_m: Positive = 15.0
    """A plant with a wider bore is flagged. [m]"""
    high_head_m: Positive = 1000.0
    """A plant with a higher head is flagged. [m]"""
    unresolved_wall_cells: NotNegative = 1.0
    """A dam whose wall has this many cells or fewer is flagged. [cells]"""
    unresolved_reservoir_cells: NotNegative = 5.0
    """A dam whose reservoir has this many cells or fewer is flagged. [cells]"""
    sprawling_km2_per_gwh: Positive = 1.0
    """A plant that floods more than this for its energy is flagged. [km²/(GWh/yr)]"""

    @field_validator("environmental_flow")
    @classmethod
    def _known_rule(cls, rule: str) -> str:
        numbered = re.fullmatch(r"(?:q|mean)(\d+(?:\.\d+)?)", rule.lower())
        if rule.lower() in ("none", "tennant", "tessmann") or (
            numbered and float(numbered[1]) <= 100
        ):
            return rule.lower()
        raise ValueError(
            f"'{rule}' is not a rule; the rules are q30 (or any other percentile from q0 to q100), "
            "none, mean90 (or any other percentage of the mean), tennant and tessmann"
        )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_dam_height_m < self.min_dam_height_m:
            raise ValueError("'max_dam_height_m' is below 'min_dam_height_m'")
        return self

    def dam_heights_m(self) -> np.ndarray:
        """List the heights that are tried, from the lowest."""
        if self.dam_height_growth:
            heights_m = [self.min_dam_height_m]
            while heights_m[-1] < self.max_dam_height_m:
                step_m = max(round(self.dam_height_growth * heights_m[-1]), LEAST_HEIGHT_STEP_M)
                heights_m.append(heights_m[-1] + min(step_m, self.dam_height_step_m))
            return np.minimum(heights_m, self.max_dam_height_m)
        steps = int((self.max_dam_height_m - self.min_dam_height_m) / self.dam_height_step_m + 1e-9)
        return self.min_dam_height_m + self.dam_height_step_m * np.arange(steps + 1)
