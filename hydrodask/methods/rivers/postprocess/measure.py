"""Measure the plants on the workers. The client gets one row a plant, and some totals."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hydrodask.config.costs import PaperCosts
from hydrodask.config.preset_files import preset_costs
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, load_table, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.io.raster.rasters import Raster
from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.design.block import site_records
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.design.paper import PaperModel
from hydrodask.methods.rivers.inputs.analysis_layers import AnalysisLayers, NatureLayers
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, Flows
from hydrodask.methods.rivers.kernels.records import SITE
from hydrodask.methods.rivers.postprocess import losses, nature, years
from hydrodask.methods.rivers.stages.evaluate import Candidates
from hydrodask.methods.rivers.stages.flow import StoredFlow
from hydrodask.methods.rivers.stages.intakes import intake_reaches
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.select import Selection
from hydrodask.methods.rivers.stages.tables import Tables

PLANTS_PER_TASK = 64
HOTSPOT_LAYERS = ("species_richness", "range_size_rarity")
_COLUMNS = {"biomass": "carbon_t", "pumped_storage": "pumped_storage_sites"}  # others: as named


@dataclass(frozen=True)
class Measures:
    plants: pd.DataFrame  # in the order of the plants' table
    totals: dict[str, Any]


@dataclass(frozen=True)
class _MeasureJob:
    entry: CacheEntry
    model: DesignModel
    corrected: PaperModel | None
    flow: StoredFlow
    candidates: Candidates
    tables: Tables
    layers: NatureLayers
    carbon_t_ha: float


def measure(
    work: Workspace,
    study: Study,
    layers: AnalysisLayers,
    prepared: Prepared,
    selection: Selection,
    tables: Tables,
    plants: pd.DataFrame,
) -> Measures:
    given = layers.nature.given()
    # The paper's designs are priced again with its sources' formulas. Others have a range instead.
    by_paper = isinstance(study.costs, PaperCosts)
    corrected = preset_costs("corrected", study.cost_overrides) if by_paper else None
    cache_key = {name: [getattr(study.layers, name), layers.identities[name]] for name in given}
    entry = work.store.entry("measures", tables=tables.entry, costs=corrected, layers=cache_key)
    columns = ["corrected_lcoe_usd_kwh", "trend_gwh_per_year"]
    columns += [_COLUMNS.get(name, name) for name in given]
    if not entry.done:
        sources = prepared.flow, selection.candidates, tables, layers.nature, layers.carbon_t_ha
        repricing = PaperModel(study.model_copy(update={"costs": corrected})) if by_paper else None
        job = _MeasureJob(entry, design_model(study), repricing, *sources)
        tasks = _block_tasks(job, selection) | _year_tasks(job, prepared, plants)
        work.runner.build(entry, "measure plants", tasks)
        parts = entry.each(partial(load_arrays, entry), tasks)
        save_arrays(entry, "plants", **_by_plant(parts, plants["site_id"], columns))
        thresholds = {
            name: _threshold(work, given[name]) for name in HOTSPOT_LAYERS if name in given
        }
        entry.finish(**_totals(parts, prepared), hotspot_thresholds=thresholds)
    frame = pd.DataFrame(load_arrays(entry, "plants"))
    work.warn(*layers.warnings)
    for name in given:
        if count := int(frame[_COLUMNS.get(name, name)].isna().sum()):
            work.warn(f"layers.{name} has no value at {count:,} of {len(frame):,} plants.")
    return Measures(frame, entry.manifest)


def _block_tasks(job: _MeasureJob, selection: Selection) -> dict[str, Any]:
    counts = job.candidates.counts()
    ends = offsets(np.array(list(counts.values()), int))[1:]
    kept = dict(zip(counts, np.split(selection.decisions()["kept"], ends), strict=False))
    return {
        batch: partial(_measure_blocks, job, batch, {name: kept.get(name) for name in names})
        for batch, names in job.candidates.sites.blocks.batches().items()
    }


def _year_tasks(job: _MeasureJob, prepared: Prepared, plants: pd.DataFrame) -> dict[str, Any]:
    columns = ["site_id", "intake_site_id", *job.model.power_columns]
    chosen = pd.DataFrame(plants.loc[plants["profitable"], columns])
    reaches = intake_reaches(prepared.reaches, chosen)
    # In the order of the stored series, so that a task reads few chunks.
    order = np.argsort(job.flow.series.series_of(reaches)[0], kind="stable")
    tasks = {}
    for first in range(0, len(order), PLANTS_PER_TASK):
        name, rows = f"years_{first}", order[first : first + PLANTS_PER_TASK]
        tasks[name] = partial(_measure_years, job, name, reaches[rows], chosen.iloc[rows])
    return tasks


def _measure_years(job: _MeasureJob, name: str, reaches: np.ndarray, plants: pd.DataFrame) -> None:
    energy_gwh = years.yearly_gwh(job.model, job.flow.series, reaches, plants)
    trend = years.linear_trend(years.calendar_years(job.flow.series.days), energy_gwh)
    save_arrays(
        job.entry,
        name,
        site_id=plants["site_id"].to_numpy(),
        trend_gwh_per_year=trend,
        yearly_gwh=energy_gwh.sum(axis=0),
    )


def _measure_blocks(job: _MeasureJob, batch: str, kept: dict[str, np.ndarray | None]) -> None:
    blocks, measured = job.candidates.sites.blocks, []
    are_rasters = [isinstance(layer, Raster) for layer in job.layers.given().values()]
    for name, chosen in kept.items():
        network, own = blocks.network(name), blocks.own(name)
        flows = job.flow.of(network.reaches["number"])
        stored = {} if chosen is None else job.candidates.designs(name)
        outcomes = stored.get("outcome", np.empty((0, 2), int))
        whole, shared = losses.reach_rows(network, own, flows.flow, outcomes)
        measured.append({"usable_kwh": losses.usable_kwh(whole)[None], "shared_reaches": shared})
        if chosen is not None and chosen.any():
            designs, kinds = stored["designs"][chosen], stored["kind"][chosen]
            measured.append(_repriced(job, name, network, flows, designs, kinds))
            if any(are_rasters):
                measured.append(_on_cells(job, name, chosen))
    if not all(are_rasters) and any("site_id" in part for part in measured):
        wkb = load_table(job.tables.entry, f"footprints/{batch}.parquet", ["geometry"])["geometry"]
        measured.append(nature.on_outlines(job.layers, shapely.from_wkb(wkb.to_numpy())))
    keys = dict.fromkeys(key for part in measured for key in part)
    joined = {key: np.concatenate([part[key] for part in measured if key in part]) for key in keys}
    save_arrays(job.entry, batch, **joined)


def _repriced(
    job: _MeasureJob,
    name: str,
    network: BlockNetwork,
    flows: Flows,
    designs: np.ndarray,
    kinds: np.ndarray,
) -> dict[str, np.ndarray]:
    """Price the same designs under the `corrected` preset, where that applies."""
    site_id = network.nodes["site_id"][
        job.candidates.sites.blocks.own(name)["nodes"][designs["site"]]
    ]
    if job.corrected is None:
        return {"site_id": site_id}
    table = load_table(job.candidates.sites.entry, f"sites/{name}.parquet", list(SITE.names or ()))
    sites = site_records(table)[designs["site"]]
    reaches = network.nodes["reach"][np.where(kinds == 0, sites["node"], designs["intake"])]
    job.corrected.price_each(designs, flows, reaches, sites)
    return {"site_id": site_id, "corrected_lcoe_usd_kwh": designs["lcoe_usd_kwh"]}


def _on_cells(job: _MeasureJob, name: str, kept: np.ndarray) -> dict[str, np.ndarray]:
    stored, grid = job.candidates.footprints(name), job.candidates.sites.blocks.grid
    runs, counts = stored["runs"][np.repeat(kept, stored["run_count"])], stored["run_count"]
    return nature.on_cells(job.layers, job.carbon_t_ha, grid, runs, counts[kept])


def _by_plant(
    parts: list[dict[str, np.ndarray]], site_ids: pd.Series, columns: list[str]
) -> dict[str, np.ndarray]:
    """Gather the tasks' measures by plant. A site has one plant at most, so its id is the key."""
    index, table = pd.Index(site_ids), {name: np.full(len(site_ids), np.nan) for name in columns}
    for part in parts:
        for name in part.keys() & table.keys():
            table[name][index.get_indexer(part["site_id"])] = part[name]
    return {"site_id": site_ids.to_numpy()} | table


def _totals(parts: list[dict[str, np.ndarray]], prepared: Prepared) -> dict[str, Any]:
    def every(key: str) -> list[np.ndarray]:
        return [part[key] for part in parts if key in part]

    shared = np.concatenate(
        [np.empty((0, 2 + len(losses.OUTCOME_GROUPS))), *every("shared_reaches")]
    )
    usable_gwh = np.vstack([losses.usable_kwh(shared), *every("usable_kwh")]).sum(axis=0) / 1e6
    calendar = years.calendar_years(prepared.flow.series.days).tolist()
    yearly_gwh = np.sum(every("yearly_gwh") or [np.empty(0)], axis=0)
    return {
        "usable_gwh": dict(
            zip([*losses.OUTCOME_GROUPS, "no_site"], usable_gwh.tolist(), strict=True)
        ),
        "yearly_gwh": {
            year: float(gwh)
            for year, gwh in zip(calendar, yearly_gwh, strict=False)
            if np.isfinite(gwh)
        },
    }


def _threshold(work: Workspace, layer: Raster) -> float:
    if (threshold := nature.hotspot_threshold(work, layer)) is None:
        raise InputError(layer.name, "every cell is nodata", "Check the file's nodata value.")
    return threshold
