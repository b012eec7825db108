"""Totals and curves: for the whole study, and by region, country, year and scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.glaciers import Glaciers
from hydrodask.methods.glaciers.inputs.runoff import GlacierRunoff
from hydrodask.methods.glaciers.stages.appraisal import COST_COLUMNS, Appraisal

CURVE_POINTS = 500  # at most, in each curve of each group
LARGEST = 10
ALL = "all"
_CURVES = {"rank": ("energy_gwh", False), "suitability": ("suitability", False)}
_CURVES["lcoe"] = ("lcoe_usd_kwh", True)


def totals(table: pd.DataFrame, rules: Glaciers) -> dict[str, Any]:
    """Sum the figures of a set of sites, skipping missing values."""
    energy_gwh, volume_m3, scores = table["energy_gwh"], table["volume_m3"], table["suitability"]
    both = volume_m3.notna() & table["inflow_m3"].notna()
    inflow_m3 = table["inflow_m3"][both].sum()
    figures = {
        "glaciers": len(table),
        "scored_glaciers": int(scores.notna().sum()),
        "reservoirs": int((volume_m3 > 0).sum()),
        "volume_m3": float(volume_m3.sum()),
        "volume_uncertainty_m3": float(volume_m3.sum() * rules.volume_uncertainty),
        "energy_gwh": float(energy_gwh.sum()),
        "energy_uncertainty_gwh": float(energy_gwh.sum() * rules.energy_uncertainty),
        "capacity_mw": float(table["capacity_mw"].sum()),
        "inflow_m3": float(table["inflow_m3"].sum()),
        "stored_share": float(volume_m3[both].sum() / inflow_m3) if inflow_m3 else None,
    }
    classes = {
        "suitable": scores >= rules.suitable_from,
        "best": scores > rules.best_above,
        "poor": scores < rules.poor_below,
    }
    for name, member in classes.items():
        figures[f"{name}_glaciers"] = int(member.sum())
        figures[f"{name}_gwh"] = float(energy_gwh[member].sum())
        figures[f"{name}_volume_m3"] = float(volume_m3[member].sum())
    priced = table[classes["suitable"] & np.isfinite(table["lcoe_usd_kwh"]) & (energy_gwh > 0)]
    lcoe, weights = priced["lcoe_usd_kwh"], priced["energy_gwh"]
    figures["suitable_lcoe_usd_kwh"] = (
        float(np.average(lcoe, weights=weights)) if len(lcoe) else None
    )
    figures["suitable_max_lcoe_usd_kwh"] = float(lcoe.max()) if len(lcoe) else None
    for name, limit in zip(("feasible", "profitable"), rules.lcoe_usd_kwh_scale, strict=True):
        figures[f"{name}_gwh"] = float(energy_gwh[table["lcoe_usd_kwh"] < limit].sum())
    return figures


def totals_by(table: pd.DataFrame, column: str, rules: Glaciers) -> pd.DataFrame:
    """Total the sites by region or country. Those in none share the last row, with no name."""
    rows = [
        {column: name} | totals(group, rules) for name, group in table.groupby(column, dropna=False)
    ]
    frame = pd.DataFrame(rows, columns=[column, *totals(table[:0], rules)])
    may_lack = ("stored_share", "suitable_lcoe_usd_kwh", "suitable_max_lcoe_usd_kwh")
    return frame.astype({column: table[column].dtype} | dict.fromkeys(may_lack, float))


def by_country(
    table: pd.DataFrame, rules: Glaciers, national_gwh: dict[str, dict[str, float]]
) -> pd.DataFrame:
    frame = totals_by(table, "country", rules)
    top_gwh = largest_suitable(table, rules).groupby("country")["energy_gwh"].sum()
    top_gwh = frame["country"].map(top_gwh).astype(float).fillna(0)
    frame["ten_largest_suitable_gwh"] = top_gwh.where(frame["country"].notna())
    for name, by_name in national_gwh.items():
        frame[f"{name}_gwh"] = national = frame["country"].map(by_name).astype(float)
        frame[f"suitable_{name}_share"] = frame["suitable_gwh"] / national.where(national > 0)
    return frame


def largest_suitable(table: pd.DataFrame, rules: Glaciers) -> pd.DataFrame:
    suitable = table[table["suitability"] >= rules.suitable_from]
    ranked = suitable.sort_values(["country", "energy_gwh"], ascending=[True, False], kind="stable")
    ranked = ranked.assign(rank=ranked.groupby("country", dropna=False).cumcount() + 1)
    columns = ["country", "rank", "id", "name", "energy_gwh", "volume_m3", "lcoe_usd_kwh"]
    return ranked.loc[ranked["rank"] <= LARGEST, [*columns, "suitability"]].reset_index(drop=True)


def _groups(table: pd.DataFrame) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    yield {"scope": ALL, "group": ALL}, table
    for column in ("region", "country"):
        for name, group in table.groupby(column):
            yield {"scope": column, "group": str(name)}, group


def curves(table: pd.DataFrame) -> pd.DataFrame:
    """Accumulate energy and storage over the sites, ranked by energy, by score and by LCOE."""
    items = [name for name in COST_COLUMNS if name != "capital_usd"]
    shares = table[items].div(table["capital_usd"], axis=0).mul(table["lcoe_usd_kwh"], axis=0)
    table = table[["region", "country", "volume_m3", *(key for key, _ in _CURVES.values())]]
    parts = []
    for labels, group in _groups(table):
        for curve, (key, rising) in _CURVES.items():
            ranked = group.dropna(subset=key).sort_values(key, ascending=rising, kind="stable")
            part = pd.DataFrame(
                labels
                | {
                    "curve": curve,
                    "glaciers": np.arange(1, len(ranked) + 1),
                    "value": ranked[key],
                    "energy_gwh": ranked["energy_gwh"].cumsum(),
                    "volume_m3": ranked["volume_m3"].fillna(0).cumsum(),
                },
                ranked.index,
            )
            if len(part) > CURVE_POINTS:  # evenly in energy, so every large site keeps its step
                steps = np.linspace(0, part["energy_gwh"].iloc[-1], CURVE_POINTS - 1)
                kept = np.searchsorted(part["energy_gwh"].to_numpy(), steps[:-1])
                part = part.iloc[np.unique([*kept, len(part) - 1])]
            parts.append(part.join(shares.add_suffix("_kwh")) if curve == "lcoe" else part)
    return pd.concat(parts, ignore_index=True)


def by_year(found: Appraisal, runoff: GlacierRunoff, rules: Glaciers) -> pd.DataFrame:
    """Total energy and ice-free storage by year. An input with no scenario serves them all."""
    table, freed = found.table, found.ice_free_years
    years = np.arange(rules.first_year, rules.last_year + 1)
    flows = {} if runoff.yearly is None else dict(list(runoff.yearly.groupby("scenario")))
    scenarios = sorted({*flows, *freed} - {""}) or [ALL]
    suitable = table["suitability"] >= rules.suitable_from
    table = table[["region", "country", "energy_gwh", "volume_m3"]].assign(
        suitable_gwh=table["energy_gwh"].where(suitable, 0), key=found.runoff_keys
    )
    parts = []
    for scenario in scenarios:
        series = flows.get(scenario, flows.get(""))
        ratios = None
        if series is not None:  # each year's runoff over the mean
            series = series.droplevel("scenario").reindex(columns=years)
            ratios = series.div(runoff.mean.reindex(series.index), axis=0)
        free_from = freed.get(scenario, freed.get(""))
        for labels, group in _groups(table):
            part: dict[str, Any] = labels | {"scenario": scenario, "year": years}
            for name in ("energy_gwh", "suitable_gwh"):
                part[name] = np.nan if flows else group[name].sum()
                if ratios is not None:
                    weights = group.groupby("key")[name].sum()
                    weights = weights[weights > 0]
                    # A year that any of these sites lacks is left empty, and not summed short.
                    part[name] = weights.to_numpy() @ ratios.reindex(weights.index).to_numpy(float)
            part["ice_free_volume_m3"] = np.nan
            if free_from is not None:
                first = np.searchsorted(years, free_from[group.index].to_numpy())
                added_m3 = np.bincount(first, group["volume_m3"].fillna(0), len(years) + 1)
                part["ice_free_volume_m3"] = added_m3[:-1].cumsum()
            parts.append(pd.DataFrame(part))
    frame = pd.concat(parts).sort_values(["scope", "group"], kind="stable")
    return frame.reset_index(drop=True)
