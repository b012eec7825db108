"""Find when a reservoir is free of ice, and score how well a site suits a dam."""

import numpy as np
import pandas as pd

from hydrodask.config.glaciers import Glaciers, Scale
from hydrodask.methods.glaciers.stages.flags import listed

CATEGORIES = {
    "environmental": ("world_heritage", "protected_area", "species"),
    "technical": ("fill_time", "slope", "ice_free", "surge", "ocean"),
    "economic": ("lcoe",),
}
INDICATORS = tuple(name for names in CATEGORIES.values() for name in names)
KILLERS = ("world_heritage", "protected_area", "surge", "ocean")
SCORE_COLUMNS = (
    *(f"{name}_score" for name in (*INDICATORS, *CATEGORIES)),
    "suitability",
    "killer",
    "not_assessed",
)
USUAL_OUTLINE_YEAR = 2000  # the year that the RGI aims at


def ice_free_years(
    table: pd.DataFrame, lowest_m: pd.DataFrame | None, rules: Glaciers
) -> tuple[pd.DataFrame, pd.Series]:
    """Find the first year in which the glacier's lowest point is above the crest.

    Returns sites × scenarios, infinite for never, and which sites have only our rough estimate: the
    outline's year + ice thickness in m ÷ thinning in m/yr.
    """
    years, crest_m = pd.DataFrame(index=table.index), table["crest_m"].to_numpy()
    for scenario, series in lowest_m.groupby("scenario") if lowest_m is not None else ():
        elevations_m = series.droplevel("scenario").reindex(table["id"]).to_numpy(float)
        above = elevations_m > crest_m[:, None]
        first = np.where(above.any(1), series.columns.to_numpy()[above.argmax(1)], np.inf)
        years[scenario] = np.where(np.isnan(elevations_m).all(1) | np.isnan(crest_m), np.nan, first)
    estimated = years.isna().all(axis=1) & table["crest_m"].notna()
    start = table["outline_year"].fillna(rules.outline_year or USUAL_OUTLINE_YEAR)
    estimate = start + table["ice_thickness_m"] / rules.thinning_m_yr
    for scenario in list(years) or [""]:
        years.loc[estimated, scenario] = estimate[estimated]
    return years.astype(float), estimated


def score(table: pd.DataFrame, ice_free_year: pd.Series, rules: Glaciers) -> pd.DataFrame:
    """Score each site from 0 to 100 (Farinotti et al. 2019).

    A category takes its lowest indicator. The score is the mean of the categories, or 0 if a killer
    applies. An indicator with no input counts as 100. A site with no storage or inflow has no
    score.
    """
    at_sea = (table["surface_m"] <= rules.ocean_below_m) | table["tidewater"].astype(bool)
    protection = {0: 100.0, 1: 0.0, 2: rules.category_ii_score}
    indicators = pd.DataFrame(
        {
            "world_heritage": 100 * (1 - table["world_heritage"]),
            "protected_area": table["protection"].map(protection).astype(float),
            "species": _scaled(table["threatened_species"], rules.species_scale),
            "fill_time": _scaled(table["fill_months"], rules.fill_months_scale),
            "slope": _scaled(table["slope_deg"], rules.slope_deg_scale),
            "ice_free": _scaled(ice_free_year, rules.ice_free_year_scale),
            "surge": 100 * (1 - table["surging"]),
            "ocean": 100.0 * ~at_sea,
            "lcoe": _scaled(table["lcoe_usd_kwh"], rules.lcoe_usd_kwh_scale).fillna(0),
        }
    )
    not_assessed = {name: indicators[name].isna().to_numpy() for name in INDICATORS}
    kills = {name: (indicators[name] == 0).to_numpy() for name in KILLERS}
    kills["protected_area"] = (table["protection"] == 1).to_numpy()
    scores = indicators.fillna(100)
    for category, names in CATEGORIES.items():
        scores[category] = scores[list(names)].min(axis=1)
    overall = scores[list(CATEGORIES)].mean(axis=1).mask(np.any(list(kills.values()), axis=0), 0)
    scored = table["volume_m3"].notna() & table["inflow_m3"].notna()
    scores = scores.add_suffix("_score").assign(suitability=overall).where(scored)
    return scores.assign(
        killer=pd.Series(listed(kills), table.index, "string").where(table["lon"].notna(), ""),
        not_assessed=pd.Series(listed(not_assessed), table.index, "string").where(scored, ""),
    )


def _scaled(values: pd.Series, scale: Scale) -> pd.Series:
    """Scale values linearly from 0 at the scale's worst to 100 at its best."""
    worst, best = scale
    return (100 * (values - worst) / (best - worst)).clip(0, 100) + 0.0
