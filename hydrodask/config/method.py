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
    first_site_share: Share = 0.2
    min_flow_m3s: NotNegative = 0.2

    environmental_flow: str = "q30"
    design_flow_percentile: Annotated[float, Field(gt=0, le=100)] = 97.0

    min_dam_height_m: Positive = 10.0
    max_dam_height_m: Positive = 300.0
    dam_height_step_m: Positive = 10.0
    dam_height_growth: NotNegative = 0.0  # above 0, steps are this share of the height, up to that
    max_wall_m: NotNegative = 3000.0
    max_storage_years: NotNegative = 2.0
    max_displaced_people: NotNegative = 50_000.0
    dam_flow_share: PositiveShare = 1.0
    dam_efficiency: PositiveShare = 0.7

    max_pipe_km: NotNegative = 25.0
    max_diversion_flow_m3s: NotNegative = 1000.0
    diversion_flow_share: PositiveShare = 0.5
    diversion_efficiency: PositiveShare = 0.9

    firm_usd_kw_year: NotNegative = 0.0
    active_storage_share: Annotated[float, Field(ge=0, le=0.9)] = 1 / 3
    yield_reliability: Annotated[float, Field(ge=0.5, le=1)] = 0.95
    net_evaporation_mm: float = 0.0
    min_lake_km2: Positive = 1.0
    lake_river_widths: NotNegative = 3.0

    scenario: Literal["unused", "full"] = "unused"
    selection: Literal["greedy", "max-energy", "max-surplus"] = "greedy"
    selection_seconds: NotNegative = 60.0
    designs_per_site: Annotated[int, Field(ge=1, le=64)] = 1
    feasible_usd_kwh: Positive = 0.5
    profitable_usd_kwh: Positive = 0.1

    wide_tunnel_m: Positive = 15.0
    high_head_m: Positive = 1000.0
    unresolved_wall_cells: NotNegative = 1.0
    unresolved_reservoir_cells: NotNegative = 5.0
    sprawling_km2_per_gwh: Positive = 1.0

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
