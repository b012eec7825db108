"""Compute each site's inflow, plant, cost and score from its measurements."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.costs import Costs
from hydrodask.config.glaciers import Glaciers
from hydrodask.hydro.costs.plant import PLANT
from hydrodask.hydro.power import WATER_KN_M3
from hydrodask.methods.glaciers.inputs.load_inputs import GlacierInputs
from hydrodask.methods.glaciers.inputs.runoff import YEAR_SECONDS
from hydrodask.methods.glaciers.kernels.plants import SITE, choose_plants, gwh_per_m3
from hydrodask.methods.glaciers.stages import flags, water
from hydrodask.methods.glaciers.stages.flags import Flag
from hydrodask.methods.glaciers.stages.suitability import ice_free_years, score
from hydrodask.methods.glaciers.stages.survey import head_columns

# The paper's p1 to p10.
COST_ITEMS = (
    "turbine",
    "power_station",
    "electrical",
    "dam",
    "tunnel",
    "penstock",
    "miscellaneous",
    "power_line",
    "seismic",
    "owner",
)
# Fish passage is free in the glacier preset, but not in every preset that a study may name.
COST_COLUMNS = (*(f"{item}_usd" for item in COST_ITEMS), "fish_passage_usd", "capital_usd")


@dataclass(frozen=True)
class Appraisal:
    table: pd.DataFrame
    runoff_keys: pd.Series
    ice_free_years: pd.DataFrame  # sites × scenarios; infinite for never


def appraise(sites: pd.DataFrame, inputs: GlacierInputs, costs: Costs) -> Appraisal:
    """Add inflow, plant, costs, ice-free year and suitability to the table of sites."""
    rules, runoff, table = inputs.rules, inputs.runoff, sites.copy()
    placed, has_bed = table["lon"].notna(), table["volume_m3"].notna()

    def mark(flag: Flag, where: pd.Series) -> None:
        table["flags"] |= where.astype(int) * int(flag)

    keys = water.runoff_keys(table, runoff, rules)
    depth_m = water.runoff_m(table, keys, runoff)
    table["runoff_mm"] = depth_m * 1e3
    table["inflow_m3"] = depth_m * table["catchment_km2"] * 1e6
    table["mean_flow_m3s"] = table["inflow_m3"] / YEAR_SECONDS
    dry = placed & table["inflow_m3"].isna()
    also = (table["status"] + ", " + flags.NO_RUNOFF).str.removeprefix(f"{flags.OK}, ")
    table["status"] = table["status"].mask(dry, also)
    shares = water.monthly_shares(table["lat"].to_numpy(), keys, runoff, rules)
    monthly_m3 = table["inflow_m3"].to_numpy()[:, None] * shares
    volume_m3 = table["volume_m3"].to_numpy()
    table["design_flow_m3s"] = water.design_flow_m3s(
        monthly_m3, volume_m3, rules.large_storage_share
    )

    mark(Flag.GRID_DISTANCE_ASSUMED, has_bed & table["grid_km"].isna())
    mark(Flag.SEISMIC_HAZARD_UNKNOWN, has_bed & table["pga_m_s2"].isna())
    table["grid_km"] = table["grid_km"].fillna(rules.unknown_grid_km).where(placed)
    table = pd.concat([table, plants_of(table, rules, costs)], axis=1)
    mark(Flag.NO_HEAD, placed & ~(table[head_columns(rules)] > 0).any(axis=1))

    years, estimated = ice_free_years(table, inputs.lowest_elevations, rules)
    latest = years.max(axis=1)
    table["ice_free_year"] = latest.replace(np.inf, np.nan)
    mark(Flag.NEVER_ICE_FREE, np.isinf(latest))
    mark(Flag.ICE_FREE_YEAR_ESTIMATED, estimated)
    if rules.outline_year is None:
        mark(Flag.OUTLINE_YEAR_ASSUMED, estimated & table["outline_year"].isna())
    table["fill_months"] = (12 * table["volume_m3"] / table["inflow_m3"]).mask(volume_m3 == 0, 0)
    table = table.assign(
        volume_uncertainty_m3=rules.volume_uncertainty * table["volume_m3"],
        energy_uncertainty_gwh=rules.energy_uncertainty * table["energy_gwh"],
    )
    table = pd.concat([table, score(table, latest, rules)], axis=1)
    return Appraisal(table, keys, years)


def plants_of(table: pd.DataFrame, rules: Glaciers, costs: Costs) -> pd.DataFrame:
    """Choose each site's cheapest head. A site that cannot be priced takes the largest radius."""
    heads_m = np.ascontiguousarray(table[head_columns(rules)], float)
    distances_m = np.ascontiguousarray(table[head_columns(rules, "distance")], float)
    sites, plants = np.zeros(len(table), SITE), np.zeros(len(table), PLANT)
    for name in SITE.names or ():
        sites[name] = table[name]
    # The shared formulas weigh water as the river method does.
    efficiency = rules.efficiency * rules.water_n_m3 / (WATER_KN_M3 * 1e3)
    classes = np.array(rules.line_classes, float).reshape(-1, 3)
    chosen = choose_plants(sites, heads_m, distances_m, efficiency, classes, costs.rates(), plants)

    priced = chosen >= 0
    option, rows = np.where(priced, chosen, heads_m.shape[1] - 1), np.arange(len(table))
    placed = table["catchment_km2"].notna().to_numpy()
    head_m = np.where(placed, np.fmax(heads_m[rows, option], 0), np.nan)
    found = {
        "radius_km": np.where(head_m > 0, np.take(rules.radii_km, option), np.nan),
        "head_m": head_m,
        "head_uncertainty_m": pd.DataFrame(heads_m).std(axis=1, ddof=0).to_numpy(),
        "pipe_km": np.where(head_m > 0, (distances_m[rows, option] + head_m) / 1e3, np.nan),
        "capacity_mw": np.where(
            priced, plants["capacity_mw"], 0 * head_m * sites["design_flow_m3s"]
        ),
        "energy_gwh": sites["inflow_m3"] * head_m * gwh_per_m3(1.0, efficiency),
    }
    for name in (*COST_COLUMNS, "lcoe_usd_kwh"):
        found[name] = np.where(priced, plants[name], np.nan)
    return pd.DataFrame(found, table.index)
