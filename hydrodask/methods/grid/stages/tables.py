"""Sums by country and continent, supply curves, the largest plants, and the sensitivity."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydrodask.config.grid import GridMethod
from hydrodask.core.errors import some
from hydrodask.hydro.costs.hall import TURBINES
from hydrodask.methods.grid.inputs.countries import UNASSIGNED
from hydrodask.methods.grid.stages.assessment import GridAssessment
from hydrodask.methods.grid.stages.potentials import POTENTIALS, design_plants

CUTOFFS_USD_KWH = np.arange(1, 21) / 100
LARGE_MW = 1000
SENSITIVE_COUNTRIES = 4
WORLD = "World"  # every cell of the study
RANGE = ["technical_min_elevation_twh", "technical_mean_elevation_twh"]
GENERATED = "hydro_generation_twh"
LARGE_GENERATION_TWH = 10
_TWH = [f"{name}_twh" for name in POTENTIALS]


def tabulate(run: GridAssessment) -> dict[str, pd.DataFrame]:
    countries = by_country(run)
    return {
        "countries": countries,
        "continents": by_continent(countries),
        "supply_curves": supply_curves(run, countries),
        "sensitivity": sensitivity(run, countries),
        "large_cells": large_cells(run),
    }


def by_country(run: GridAssessment) -> pd.DataFrame:
    """Sum the potentials by country, most exploitable first. Cells of no country come last."""
    cells = pd.DataFrame({f"{name}_twh": gwh / 1e3 for name, gwh in run.potentials_gwh.items()})
    ranges = {f"{name}_twh": gwh / 1e3 for name, gwh in run.technical_range_gwh.items()}
    cells = cells.assign(cells=1, **ranges, country_id=run.inputs.country_id)[run.inputs.in_bbox]
    table = run.inputs.countries.join(cells.groupby("country_id").sum(), how="inner").reset_index()
    if run.inputs.hydro_twh is not None:
        table[GENERATED] = table["country_id"].map(run.inputs.hydro_twh)
    table = table.sort_values(_TWH[::-1], ascending=False, kind="stable")
    table = table.sort_values("country_id", key=lambda ids: ids == 0, kind="stable")
    rank = pd.array(np.arange(1, len(table) + 1), "Int64")
    rank[table["country_id"].to_numpy() == 0] = pd.NA
    table.insert(0, "rank", rank)
    return table.reset_index(drop=True)


def by_continent(countries: pd.DataFrame) -> pd.DataFrame:
    summed = [*_TWH, "cells", *(name for name in (*RANGE, GENERATED) if name in countries)]
    table = countries.groupby("continent", as_index=False)[summed].sum(min_count=1)
    last = table["continent"] == UNASSIGNED
    return pd.concat([table[~last], table[last]], ignore_index=True)


def notes(countries: pd.DataFrame, in_part: bool) -> list[str]:
    """Say how far the technical potential can be trusted. `in_part`: a bbox may cut countries."""
    said = []
    if has_range := RANGE[0] in countries:
        low, high = countries[RANGE].sum()
        said.append(
            f"Technical potential ranges from {low:,.{2 * (low < 100)}f} TWh/yr, with heads from "
            f"each cell's lowest elevation, to {high:,.{2 * (high < 100)}f} with heads from its "
            "mean. The first misses the fall within a cell, and can be below what is generated "
            "today; the second lets rivers climb and fall again."
        )
    if GENERATED not in countries:
        return [*said, "To set today's generation beside it, add layers.hydro_generation."]
    large = countries[countries[GENERATED] >= LARGE_GENERATION_TWH]
    large = large if len(large) else countries[countries[GENERATED] > 0]
    below = large[large["technical_twh"] < large[GENERATED]].sort_values(GENERATED, ascending=False)
    if len(below):
        figures = below[["country", "technical_twh", GENERATED]].to_numpy()
        text = (
            f"Technical potential is below today's hydropower in {len(below):,} of the "
            f"{len(large):,} countries that generate {large[GENERATED].min():.3g} TWh/yr or more: "
            + some((f"{name} ({ours:.3g} against {real:,.4g})" for name, ours, real in figures), 3)
        )
        if has_range:
            count = (large[RANGE].max(axis=1) < large[GENERATED]).sum()
            text += f". At the top of the range, it is below in {count:,}"
        said.append(f"{text}." + " Only a country's cells inside bbox count." * in_part)
    return said


def _cutoffs(method: GridMethod) -> np.ndarray:
    return np.union1d(CUTOFFS_USD_KWH, [method.cutoff_usd_kwh])


def _supply_twh(
    run: GridAssessment, ids: pd.Series, lcoe_usd_kwh: np.ndarray, energy_gwh: np.ndarray
) -> np.ndarray:
    """Sum the energy within each cut-off, in a row for the world and one for each of `ids`."""
    cutoffs, inside = _cutoffs(run.method), run.inputs.in_bbox
    steps = np.zeros((len(ids) + 1, len(cutoffs) + 1))
    row = pd.Index(ids).get_indexer(run.inputs.country_id[inside]) + 1  # any other: row 0
    np.add.at(steps, (row, np.searchsorted(cutoffs, lcoe_usd_kwh[inside])), energy_gwh[inside])
    steps[0] = steps.sum(axis=0)
    return steps.cumsum(axis=1)[:, :-1] / 1e3


def _regions_by_cutoff(run: GridAssessment, countries: pd.DataFrame) -> pd.DataFrame:
    regions = pd.DataFrame(
        {
            "region": [WORLD, *countries["country"]],
            "country_id": pd.array([pd.NA, *countries["country_id"]], "Int64"),
        }
    )
    return regions.merge(pd.DataFrame({"cutoff_usd_kwh": _cutoffs(run.method)}), how="cross")


def supply_curves(run: GridAssessment, countries: pd.DataFrame) -> pd.DataFrame:
    ids, plants = countries["country_id"], run.plants
    return _regions_by_cutoff(run, countries).assign(
        economic_twh=_supply_twh(run, ids, plants.lcoe_usd_kwh, plants.energy_gwh).ravel(),
        exploitable_twh=_supply_twh(run, ids, plants.lcoe_usd_kwh, plants.permitted_gwh).ravel(),
    )


def sensitivity(run: GridAssessment, countries: pd.DataFrame) -> pd.DataFrame:
    """Recompute exploitable energy with one parameter changed at a time, on the same water."""
    leaders = countries[countries["country_id"] != 0].head(SENSITIVE_COUNTRIES)
    regions, ids = _regions_by_cutoff(run, leaders), leaders["country_id"]
    central = _supply_twh(run, ids, run.plants.lcoe_usd_kwh, run.plants.permitted_gwh).ravel()
    cases = []
    for parameter, case, value, method in _variants(run.method):
        plants = design_plants(method, run.inputs, run.water)
        twh = _supply_twh(run, ids, plants.lcoe_usd_kwh, plants.permitted_gwh).ravel()
        ratio = np.divide(twh, central, np.full(len(twh), np.nan), where=central > 0)
        changed = {"parameter": parameter, "case": case, "value": value}
        cases.append(regions.assign(**changed, exploitable_twh=twh, change_pct=100 * (ratio - 1)))
    return pd.concat(cases, ignore_index=True)


def _variants(method: GridMethod) -> Iterator[tuple[str, str, float, GridMethod]]:
    for parameter, values in method.sensitivity:
        if parameter == "max_protected_share" and method.protected is None:
            continue
        for case, value in zip(("pessimistic", "optimistic"), values, strict=True):
            change = {parameter: value}
            if parameter == "flow_factor":
                change = {parameter: value * method.flow_factor}
            elif parameter == "cost_factor":
                change = {"factor": value * method.costs.factor}
            if parameter in ("cost_factor", "fixed_charge_rate"):
                change = {"costs": method.costs.model_copy(update=change)}
            yield parameter, case, value, method.model_copy(update=change)


def large_cells(run: GridAssessment) -> pd.DataFrame:
    inputs, plants = run.inputs, run.plants
    cells = np.flatnonzero(inputs.in_bbox & (plants.capacity_mw > LARGE_MW))
    cells = cells[np.argsort(-plants.capacity_mw[cells], kind="stable")]
    return pd.DataFrame(
        {
            "lon": inputs.network.lon[cells],
            "lat": inputs.network.lat[cells],
            "country": inputs.countries["country"].loc[inputs.country_id[cells]].to_numpy(),
            "head_m": inputs.head_m[cells],
            "design_flow_m3s": plants.design_flow_m3s[cells],
            "capacity_mw": plants.capacity_mw[cells],
            "energy_gwh": plants.energy_gwh[cells],
            "turbine": np.array(TURBINES)[plants.turbine[cells].astype(int)],
            "lcoe_usd_kwh": plants.lcoe_usd_kwh[cells],
            "exploitable": run.potentials_gwh["exploitable"][cells] > 0,
        }
    )
