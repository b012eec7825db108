"""Sizes and losses of tunnels, pipes, walls and river channels.

`rates` is the record of the `engineered` preset.
"""

import math

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.power import WATER_KN_M3, pipe_bore_m

GRAVITY_M_S2 = WATER_KN_M3  # a cubic metre of water has a mass of one tonne
STEEL_KG_M3 = 7850
MIN_YEARS_FOR_FLOOD = 5
SHORT_RECORD_FLOOD_FACTOR = 2.0


@inner_kernel
def conduits(section_m2: float, max_bore_m: float) -> tuple[float, float]:
    """Return the number and bore of the fewest equal conduits with this section between them."""
    count = np.ceil(section_m2 / (math.pi / 4 * max_bore_m**2))
    return count, pipe_bore_m(section_m2 / count)


@inner_kernel
def friction_slope(velocity_m_s: float, bore_m: float, darcy_factor: float) -> float:
    """Head lost per metre of a rough conduit: f v² / (2 g D) (Darcy–Weisbach)."""
    return darcy_factor * velocity_m_s**2 / (2 * GRAVITY_M_S2 * bore_m)


@inner_kernel
def steel_kg_m(bore_m: float, min_head_m: float, max_head_m: float, rates: Record) -> float:
    """Mean mass per metre of a steel pipe whose pressure rises evenly between two heads.

    The wall is ρ g H (1 + surge) D / (2 σ) thick, and at least 6 + 2 D mm.
    """
    least_m = (rates.steel_least_mm + rates.steel_least_mm_per_m * bore_m) / 1e3
    mpa_per_m = WATER_KN_M3 * (1 + rates.surge_share) / 1e3
    wall_per_head = mpa_per_m * bore_m / (2 * rates.steel_stress_mpa)
    top_m, foot_m = wall_per_head * min_head_m, wall_per_head * max_head_m
    mean_m = max((top_m + foot_m) / 2, least_m)
    if top_m < least_m < foot_m:
        mean_m = least_m + (foot_m - least_m) ** 2 / (2 * (foot_m - top_m))
    return STEEL_KG_M3 * math.pi * bore_m * mean_m


@inner_kernel
def wall_volume_m3(
    length_m: float, face_m2: float, face_m3: float, crest_m: float, slopes: float, rates: Record
) -> float:
    """Volume of a wall: ∫ (w y + m y² / 2) dx, with y the depth plus freeboard and foundation.

    Args:
        length_m: The wall's length.
        face_m2: ∫ depth dx along the wall, which is the area of its wet face.
        face_m3: ∫ depth² dx.
        crest_m: The width w of the crest.
        slopes: The sum m of both faces' slopes, as run over rise.
    """
    extra_m = rates.freeboard_m + rates.foundation_m
    heights_m2 = face_m2 + extra_m * length_m
    squares_m3 = face_m3 + 2 * extra_m * face_m2 + extra_m**2 * length_m
    return crest_m * heights_m2 + slopes / 2 * squares_m3


@inner_kernel
def parabolic_face(length_m: float, height_m: float) -> tuple[float, float]:
    """Return ∫ depth dx = 2 L h / 3 and ∫ depth² dx = 8 L h² / 15 of a parabolic valley."""
    return 2 / 3 * length_m * height_m, 8 / 15 * length_m * height_m**2


@inner_kernel
def river_depth_m(flow_m3s: float, rates: Record) -> float:
    """Depth of a river: 0.27 Q^0.39 m (Moody and Troutman 2002)."""
    return rates.river_depth_m * flow_m3s**rates.river_depth_exponent


@inner_kernel
def river_width_m(flow_m3s: float, rates: Record) -> float:
    """Width of a river: 7.2 Q^0.5 m (Moody and Troutman 2002)."""
    return rates.river_width_m * math.sqrt(flow_m3s)


@inner_kernel
def tailwater_rise(flow_ratio: float, rates: Record) -> float:
    """Rise of the tailwater at `flow_ratio` times the mean flow, as a share of the mean's depth."""
    return flow_ratio**rates.river_depth_exponent - 1 if flow_ratio > 1 else 0.0


def design_flood_m3s(daily_m3s: np.ndarray, rates: Record) -> float:
    """The flood for which spillways are sized, from a record with its missing days left out.

    It is the Gumbel flood mean + K σ of the maxima of each 365 days, with
    K = −(√6 / π) (0.5772 + ln ln (T / (T − 1))), and never less than the greatest day. A record of
    under five years gives twice its greatest day. Either is multiplied by the peak factor.
    """
    years, greatest_m3s = len(daily_m3s) // 365, float(daily_m3s.max())
    if years < MIN_YEARS_FOR_FLOOD:
        return rates["flood_peak_factor"] * SHORT_RECORD_FLOOD_FACTOR * greatest_m3s
    maxima_m3s = daily_m3s[: 365 * years].reshape(years, 365).max(axis=1).astype(float)
    reduced_variate = -math.log(-math.log(1 - 1 / rates["flood_years"]))
    deviations = math.sqrt(6) / math.pi * (reduced_variate - np.euler_gamma)
    flood_m3s = maxima_m3s.mean() + deviations * maxima_m3s.std(ddof=1)
    return rates["flood_peak_factor"] * max(flood_m3s, greatest_m3s)
