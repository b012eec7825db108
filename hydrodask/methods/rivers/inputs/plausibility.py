"""Warn of short or patchy flow records, and of flows that do not fit their drainage area."""

import calendar

import numpy as np

from hydrodask.core.bbox import in_bbox
from hydrodask.core.errors import some
from hydrodask.core.grid import Bounds
from hydrodask.io.units import MM_YR_KM2_M3S, YEAR_DAYS
from hydrodask.io.vector.vectors import widened

# Beyond the driest basins with a river and the wettest mountain catchments.
DRIEST_MM_YR, WETTEST_MM_YR = 2.0, 8000.0
# Runoff varies from place to place, but not so much that larger rivers carry no more water.
MIN_RANK_CORRELATION = 0.3
MIN_REACHES, MIN_AREA_RATIO = 20, 10
SHORT_RECORD_YEARS = 5
FAR_GAUGE_KM = 100
GAP_DAYS, GAP_SHARE = 30, 0.01


def period(days: np.ndarray) -> str:
    return f"{days[0]} to {days[-1]}"


def record_warnings(
    name: str,
    days: np.ndarray,
    coarse_step: str | None = None,
    climatology: bool = False,
    gaps_filled: bool = False,
) -> list[str]:
    """Warn of a coarse, short, seasonal or patchy record.

    `days` are those with a value; `coarse_step` names a step that is longer than a day.
    The one year of a `climatology` stands for many.
    """
    warnings, span = [], np.arange(days[0], days[-1] + 1)
    if coarse_step:
        warnings.append(
            f"{name} is {coarse_step}: floods and low flows are smoothed away, so turbines come "
            "out too small and the environmental flow too large."
        )
    if len(days) < SHORT_RECORD_YEARS * 365 and not climatology:
        years = len(days) / YEAR_DAYS
        length = f"{len(days)} days" if len(days) < 365 else f"{years:.1f} years"
        warnings.append(
            f"{name} is a short record, of {length} ({period(days)}): it may be wetter or drier "
            "than the long run."
        )
    if gaps_filled:
        return warnings
    known, possible = (
        np.bincount(dates.astype("M8[M]").astype(int) % 12, minlength=12) for dates in (days, span)
    )
    shares = known / np.maximum(possible, 1)
    thin = np.flatnonzero((shares < shares.max() / 2) & (possible > 0))
    lacking = len(span) - len(days)
    if len(thin) and len(span) > 365:
        months = ", ".join(calendar.month_abbr[month + 1] for month in thin.tolist())
        warnings.append(
            f"{name} is a seasonal record, with gaps in most of {months}. The other months stand "
            "for the whole year, which inflates the energy if they are the wetter ones."
        )
    elif lacking >= min(GAP_DAYS, GAP_SHARE * len(span)):
        warnings.append(
            f"{name} has gaps: {lacking:,} of {len(span):,} days ({lacking / len(span):.1%}) are "
            "missing, and are left out."
        )
    return warnings


def implausible_flow_warnings(mean_m3s: np.ndarray, area_km2: np.ndarray) -> list[str]:
    """Warn if reaches' mean flows suggest wrong units or mismatched ids."""
    known = np.isfinite(mean_m3s) & (area_km2 > 0)
    if not known.any():
        return []
    mean_m3s, area_km2 = mean_m3s[known], area_km2[known]
    runoff_mm_yr = mean_m3s / area_km2 / MM_YR_KM2_M3S
    typical, too_wet = float(np.median(runoff_mm_yr)), runoff_mm_yr > 2 * WETTEST_MM_YR
    if not DRIEST_MM_YR <= typical <= WETTEST_MM_YR:
        return [
            f"The flow is implausibly {'low' if typical < DRIEST_MM_YR else 'high'} for the "
            f"drainage area: a runoff of {typical:,.{2 * (typical < 10)}f} mm/yr. Check the units "
            "of the discharge, and that areas are in km²."
        ]
    remedy = "Check that the discharge was made for this edition of the river network."
    small, large = np.percentile(area_km2, [5, 95])
    if len(area_km2) >= MIN_REACHES and large > MIN_AREA_RATIO * small:
        ranks = [np.searchsorted(np.sort(values), values) for values in (mean_m3s, area_km2)]
        if not ranks[0].any() or np.corrcoef(*ranks)[0, 1] < MIN_RANK_CORRELATION:
            return [f"The flow is implausible: it does not grow with the drainage area. {remedy}"]
    if too_wet.any():
        return [
            f"The flow of {too_wet.sum():,} of {len(too_wet):,} reaches is implausibly high for "
            f"their drainage area: a runoff of up to {runoff_mm_yr.max():,.0f} mm/yr. {remedy}"
        ]
    return []


def far_gauge_warnings(places: dict[str, tuple[float, float]], dem_box: Bounds) -> list[str]:
    """Warn of gauges, by name, whose longitude and latitude are far from the DEM."""
    near = widened(dem_box, FAR_GAUGE_KM * 1e3)
    near = near if near[2] - near[0] < 360 else (-180, near[1], 180, near[3])
    far = {name: place for name, place in places.items() if not in_bbox(*place, near)}
    if not far:
        return []
    lon, lat = next(iter(far.values()))
    slips = ((-lon, lat), (lon, -lat), (lat, lon), (-lon, -lat))
    meant = [f" Is it lon = {x:g}, lat = {y:g}?" for x, y in slips if in_bbox(x, y, dem_box)]
    named = some((f"{name} at lon {x:g}, lat {y:g}" for name, (x, y) in far.items()), 3)
    return [
        f"{len(far):,} gauge(s) lie over {FAR_GAUGE_KM} km outside the DEM, and say little of its "
        f"rivers: {named}.{''.join(meant[:1])}"
    ]
