"""Put a finished run's tables, totals and report into the output folder."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa

from hydrodask.config.study import Study
from hydrodask.core.grid import LONLAT
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.publish import commit_run, provenance, shared_names
from hydrodask.engine.store.codec import load_table, parquet_bytes, read_stored
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.engineered import EngineeredModel
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.design.operation import short_record_warnings
from hydrodask.methods.rivers.inputs.analysis_layers import open_analysis_layers
from hydrodask.methods.rivers.inputs.discharge.accuracy import typical_errors
from hydrodask.methods.rivers.inputs.load_inputs import Inputs
from hydrodask.methods.rivers.postprocess.cascade import simulate_cascade
from hydrodask.methods.rivers.postprocess.measure import measure
from hydrodask.methods.rivers.postprocess.national import national_table
from hydrodask.methods.rivers.postprocess.river_effects import river_effects
from hydrodask.methods.rivers.report.page import DERIVED, REPORT_FILES, has_report, write_report
from hydrodask.methods.rivers.results import RIVER_EFFECTS, Results
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.intakes import intake_reaches
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.select import Selection, select_plants
from hydrodask.methods.rivers.stages.tables import ORDER, Tables, tabulate
from hydrodask.viz.page import ReportSection

# Up to this many sites, each table is one file. Beyond, only the plants are.
MAX_SITES_IN_ONE_FILE = 250_000
TABLES = (
    *(f"{table}.parquet" for table in ORDER),
    *("plants.csv", "countries.csv", "measures.parquet", "measures.json"),
)


@dataclass(frozen=True)
class Assessment:
    prepared: Prepared
    selection: Selection


def run_files(work: Workspace, study: Study) -> list[str]:
    """List every file that `summarise` may write."""
    effects = [RIVER_EFFECTS] * design_model(study).simulates
    return [*TABLES, *effects, *REPORT_FILES, *shared_names(work.output, "rivers")]


def summarise(
    work: Workspace,
    study: Study,
    inputs: Inputs,
    prepared: Prepared,
    selection: Selection,
    sections: Sequence[ReportSection] = (),
) -> Results:
    """Publish the results, then their report. `sections` stand in it after the map."""
    borders = inputs.layers.at_sites.countries
    layers = open_analysis_layers(study, borders)
    transaction = OutputTransaction(work.manifest)
    with work.timed("summarise"):
        tables = tabulate(work, study, prepared.flow, selection)
        plants, together = with_cascades(work, study, prepared, gather(tables, "plants"))
        found = _figures(inputs, Assessment(prepared, selection), tables, plants) | together
        if together:
            transaction.file(RIVER_EFFECTS, parquet_bytes(river_effects(work, prepared, plants)))
        _stage_tables(transaction, tables, plants, found["sites"])
        measures = measure(work, study, layers, prepared, selection, tables, plants)
        transaction.file("measures.parquet", parquet_bytes(measures.plants))
        transaction.file("measures.json", json.dumps(measures.totals, indent=1).encode())
        full = _full_plants(work, study, prepared, plants)
        nations = national_table(work, borders, layers, tables.theoretical_gwh(), plants, full)
        transaction.file("countries.csv", csv_bytes(nations))
    del plants, full  # the results hold them again
    found["flow_source"] = prepared.flow.series.description
    if errors := prepared.flow.series.gauge_errors:
        found["flow_error"] = typical_errors(errors)
    summary = provenance(work, study, "rivers", found, inputs.identities | layers.identities)
    commit_run(work, transaction, summary, [*TABLES, RIVER_EFFECTS], DERIVED)
    results = Results(work.output.url)
    if sections or not has_report(work):
        write_report(work, study, prepared, tables, results, sections)
    return results


def figures(
    work: Workspace, study: Study, inputs: Inputs, assessment: Assessment
) -> dict[str, Any]:
    """Compute the figures of the summary, and publish nothing."""
    tables = tabulate(work, study, assessment.prepared.flow, assessment.selection)
    plants, together = with_cascades(work, study, assessment.prepared, gather(tables, "plants"))
    return _figures(inputs, assessment, tables, plants) | together


def with_cascades(
    work: Workspace, study: Study, prepared: Prepared, plants: gpd.GeoDataFrame
) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    """Add each plant's output in the cascade, and return the figures of each potential as a set."""
    if not isinstance(model := design_model(study), EngineeredModel):
        return plants, {}
    mean_m3s = prepared.flow.means_m3s(intake_reaches(prepared.reaches, plants))
    storage_m3, days = plants["active_storage_m3"].to_numpy(), len(prepared.flow.series.days)
    work.warn(*short_record_warnings(storage_m3, mean_m3s, days))
    together: dict[str, Any] = {}
    for name, chosen in (("profitable", plants[plants["profitable"]]), ("feasible", plants)):
        cascade = simulate_cascade(work, model, prepared, chosen)
        together |= {
            f"{name}_cascade_gwh": math.fsum(cascade.energy_gwh),
            f"{name}_firm_mw": cascade.total_firm_mw,
            f"{name}_storage_m3": math.fsum(chosen["active_storage_m3"]),
            f"{name}_bypassed_km": math.fsum(chosen["bypassed_km"]),
        }
    for column, values in cascade.columns().items():
        plants.insert(plants.columns.get_loc("profitable"), column, values)
    return plants, together


def _figures(
    inputs: Inputs, assessment: Assessment, tables: Tables, plants: pd.DataFrame
) -> dict[str, Any]:
    prepared, selection = assessment.prepared, assessment.selection
    return {
        "sites": sum(prepared.sites.blocks.site_counts().values()),
        "candidates": sum(selection.candidates.counts().values()),
        "theoretical_gwh": tables.total_theoretical_gwh(),
        **totals(plants),
        **selection.figures,
        "reaches_left_out": prepared.reaches.left_out,
        "missing_layers": inputs.layers.missing,
    }


def _stage_tables(
    transaction: OutputTransaction, tables: Tables, plants: gpd.GeoDataFrame, sites: int
) -> None:
    for table in ORDER:
        if table == "plants":
            transaction.file("plants.parquet", parquet_bytes(plants))
        elif sites <= MAX_SITES_IN_ONE_FILE:
            transaction.file(f"{table}.parquet", parquet_bytes(gather(tables, table)))
        else:
            for part in tables.parts(table):
                name = part.replace(f"{table}/", f"{table}.parquet/")
                transaction.file(name, read_stored(tables.entry, part))
    transaction.file("plants.csv", csv_bytes(plants.drop(columns="geometry")))


def _full_plants(
    work: Workspace, study: Study, prepared: Prepared, plants: pd.DataFrame
) -> pd.DataFrame | None:
    """Select the plants of the `full` scenario, if today's hydropower is given to compare with."""
    if study.layers.hydro_generation is None:
        return None
    if study.method.scenario == "full" or not any(area.existing for area in study.exclusions):
        return plants
    method = study.method.model_copy(update={"scenario": "full"})
    full, aside = study.model_copy(update={"method": method}), replace(work, seconds={})
    selection = select_plants(aside, full, evaluate_sites(aside, full, prepared))
    return gather(tabulate(aside, full, prepared.flow, selection), "plants")


def gather(tables: Tables, table: str) -> gpd.GeoDataFrame:
    """Read a whole table, in an order that does not depend on the blocks."""
    parts = pa.concat_tables(load_table(tables.entry, part) for part in tables.parts(table))
    frame = parts.sort_by([(column, "ascending") for column in ORDER[table]]).to_pandas()
    return gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries.from_wkb(frame["geometry"], crs=LONLAT))


def totals(plants: pd.DataFrame) -> dict[str, Any]:
    sums: dict[str, Any] = {}
    for name, chosen in (("feasible", plants), ("profitable", plants.loc[plants["profitable"]])):
        energy_gwh = math.fsum(chosen["energy_gwh"])
        flagged_gwh = math.fsum(chosen["energy_gwh"][chosen["flags"] != ""])
        sums |= {
            f"{name}_gwh": energy_gwh,
            f"{name}_plants": len(chosen),
            f"{name}_dams": int((chosen["kind"] == "dam").sum()),
            f"{name}_mw": math.fsum(chosen["capacity_mw"]),
            f"{name}_flooded_km2": math.fsum(chosen["flooded_km2"]),
            f"{name}_displaced_people": math.fsum(chosen["displaced_people"]),
            f"{name}_flagged_share": flagged_gwh / energy_gwh if energy_gwh else 0.0,
        }
    return sums
