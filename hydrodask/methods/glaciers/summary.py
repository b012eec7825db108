"""Warn of what is missing, and publish the tables, the summary and the report."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hydrodask.config.glaciers import Glaciers
from hydrodask.config.mistakes import study_warnings
from hydrodask.config.study import Study
from hydrodask.core.errors import some
from hydrodask.core.grid import LONLAT
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.publish import REPORT, commit_run, provenance
from hydrodask.engine.store.codec import parquet_bytes
from hydrodask.engine.workspace import Workspace
from hydrodask.io.layers.load_layers import filter_warnings
from hydrodask.methods.glaciers.inputs.load_inputs import GlacierInputs, abridged
from hydrodask.methods.glaciers.report.page import glacier_report
from hydrodask.methods.glaciers.report.relief import draw_reliefs
from hydrodask.methods.glaciers.results import TOTALS, GlacierResults
from hydrodask.methods.glaciers.stages import flags, totals
from hydrodask.methods.glaciers.stages.appraisal import COST_COLUMNS, Appraisal
from hydrodask.methods.glaciers.stages.sites import GlacierSites
from hydrodask.methods.glaciers.stages.suitability import SCORE_COLUMNS
from hydrodask.methods.glaciers.stages.survey import DAM_COLUMNS, head_columns

PRESET = "glaciers"
PLAUSIBLE_RUNOFF_MM = (20, 30_000)
FILES = (
    *("glaciers.parquet", "glaciers.csv", "glacier_reservoirs.parquet"),
    *(f"glacier_{name}.csv" for name in TOTALS),
)


def figures_of(found: Appraisal, sites: GlacierSites, inputs: GlacierInputs) -> dict[str, Any]:
    return totals.totals(found.table, inputs.rules) | {"dropped_glaciers": sites.dropped}


def _preset_of(study: Study) -> str:
    return study.preset if study.costs_for(PRESET) is study.costs else PRESET


def as_stated(study: Study) -> Study:
    """Return the study with the costs that were used in place of the river method's preset."""
    return study.model_copy(update={"preset": _preset_of(study), "costs": study.costs_for(PRESET)})


def warn_of(work: Workspace, study: Study, inputs: GlacierInputs, table: pd.DataFrame) -> None:
    def warn(marked: pd.Series, text: str) -> None:
        if marked.any():
            ids = some(table["id"][marked], 3)
            work.warn(f"{marked.sum():,} of {len(table):,} glaciers ({ids}){text}.")

    work.warn(*input_warnings(study, inputs))
    for status, remedy in flags.REMEDIES.items():
        warn(table["status"].str.contains(status, regex=False), f": {status}; {remedy}")
    for flag, text in flags.WARNINGS.items():
        warn(table["flags"] & int(flag) != 0, f" {text}")
    low, high = PLAUSIBLE_RUNOFF_MM
    odd = (table["runoff_mm"] > 0) & ~table["runoff_mm"].between(low, high)
    warn(odd, f" have runoff outside {low} to {high:,} mm/yr; check its units")
    if inputs.lowest_elevations is not None:
        estimated = table["flags"] & int(flags.Flag.ICE_FREE_YEAR_ESTIMATED) != 0
        warn(estimated, " are not in glaciers.lowest_elevation, so their ice-free year is a guess")
    if table.empty:
        work.warn("No glacier's terminus lies inside bbox.")


def input_warnings(study: Study, inputs: GlacierInputs) -> list[str]:
    """Warn of what shows as soon as the inputs are opened."""
    warnings = [*study_warnings(study, "glaciers"), *inputs.dem.notes]
    warnings += inputs.head_dem.notes if inputs.head_dem else ()
    warnings += filter_warnings(inputs.surroundings.by_name())
    if _preset_of(study) != PRESET:
        warnings.append(
            f"The preset '{study.preset}' prices as the river method does. For the costs of the "
            f"glacier paper, leave preset out or set it to '{PRESET}'."
        )
    if study.exclusions:
        warnings.append(
            "Exclusions do not apply to glaciers: give layers.protected_areas and "
            "layers.world_heritage, which the suitability score reads."
        )
    return warnings


def summarise(
    work: Workspace, study: Study, inputs: GlacierInputs, sites: GlacierSites, found: Appraisal
) -> GlacierResults:
    rules, table = inputs.rules, found.table
    with work.timed("summarise"):
        glaciers, reservoirs = _public(table, rules), _reservoirs(sites)
        tables = {
            "regions": totals.totals_by(table, "region", rules),
            "countries": totals.by_country(table, rules, inputs.national_gwh),
            "years": totals.by_year(found, inputs.runoff, rules),
            "curves": totals.curves(table),
            "largest": totals.largest_suitable(table, rules),
        }
    with work.timed("draw"):
        reliefs = draw_reliefs(work, sites.survey, table)
    figures = figures_of(found, sites, inputs) | {
        "statuses": {name: int(count) for name, count in table["status"].value_counts().items()},
        "runoff_route": inputs.runoff.route,
        "missing_layers": inputs.missing_layers,
    }
    summary = provenance(work, as_stated(study), "glaciers", figures, abridged(inputs.identities))
    results = GlacierResults(str(work.output), summary, glaciers, reservoirs, **tables)

    transaction = OutputTransaction(work.manifest)
    transaction.file("glaciers.parquet", parquet_bytes(glaciers))
    transaction.file("glaciers.csv", csv_bytes(glaciers.drop(columns="geometry")))
    transaction.file("glacier_reservoirs.parquet", parquet_bytes(reservoirs))
    for name, frame in tables.items():
        transaction.file(f"glacier_{name}.csv", csv_bytes(frame))
    transaction.file(REPORT, glacier_report(results, rules, reliefs))
    commit_run(work, transaction, summary)
    return results


def _public(table: pd.DataFrame, rules: Glaciers) -> gpd.GeoDataFrame:
    columns = [
        *("id", "name", "status", "region", "country", "lon", "lat", "area_km2"),
        *("surface_m", "base_m", *DAM_COLUMNS, "wall_limit", "volume_uncertainty_m3"),
        *("catchment_km2", "termini_upstream", "slope_deg", "runoff_mm", "inflow_m3"),
        *("mean_flow_m3s", "design_flow_m3s", "fill_months", *head_columns(rules)),
        *("radius_km", "head_m", "head_uncertainty_m", "pipe_km"),
        *("capacity_mw", "energy_gwh", "energy_uncertainty_gwh", "grid_km", "pga_m_s2"),
        *(*COST_COLUMNS, "lcoe_usd_kwh", "ice_free_year", *SCORE_COLUMNS),
    ]
    frame = table[columns].astype({"termini_upstream": "Int64"})
    frame["flags"] = pd.array(flags.described(table["flags"].to_numpy()), "string")
    points = np.where(table["lon"].notna(), shapely.points(table["lon"], table["lat"]), None)
    return gpd.GeoDataFrame(frame, geometry=gpd.array.from_shapely(points, crs=LONLAT))


def _reservoirs(sites: GlacierSites) -> gpd.GeoDataFrame:
    dams = sites.table[sites.table["volume_m3"] > 0]
    parts = [sites.survey.read(name, ["id", "wall", "lake"]) for name in dams["partition"].unique()]
    shapes = pd.concat(parts) if parts else pd.DataFrame(columns=["id", "wall", "lake"])
    shapes = shapes[shapes["id"].isin(dams["id"])].melt("id", var_name="kind")
    shapes = shapes.sort_values(["id", "kind"], ignore_index=True)
    geometry = gpd.GeoSeries.from_wkb(shapes.pop("value").to_numpy(object), crs=LONLAT)
    return gpd.GeoDataFrame(shapes.astype("string"), geometry=geometry)
