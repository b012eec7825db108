"""The best set of plants under a target or limits, and the frontiers of its trade-offs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.publish import provenance
from hydrodask.engine.store.codec import parquet_bytes
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.io.vector.vectors import Vectors
from hydrodask.methods.rivers.design.engineered import EngineeredModel
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import Inputs, open_inputs
from hydrodask.methods.rivers.method import AskedRun, Assessment
from hydrodask.methods.rivers.portfolio import frontiers
from hydrodask.methods.rivers.portfolio.problem import ENGINEERED_MEASURES, MEASURES
from hydrodask.methods.rivers.portfolio.request import Request
from hydrodask.methods.rivers.portfolio.river_tree import RiverTree, river_tree
from hydrodask.methods.rivers.portfolio.sections import portfolio_section
from hydrodask.methods.rivers.postprocess.cascade import simulate_cascade
from hydrodask.methods.rivers.stages.blocks import cut_blocks
from hydrodask.methods.rivers.stages.independent_set import adjacency, among, membership
from hydrodask.methods.rivers.stages.intakes import intake_sites
from hydrodask.methods.rivers.stages.select import select_in_blocks
from hydrodask.methods.rivers.stages.tables import tabulate
from hydrodask.methods.rivers.summary import gather

# A limit ties all candidates together, so they cannot be solved valley by valley.
MAX_CANDIDATES = 250_000
FILES = ("portfolio.parquet", "portfolio.csv", "frontier.csv", "portfolio.json")
_NEEDS_LAYER = (("people", "population"), ("forest", "land_cover"))


@dataclass(frozen=True)
class Portfolio:
    """The content of `portfolio.parquet`, `portfolio.json` and `frontier.csv`."""

    plants: gpd.GeoDataFrame
    summary: dict[str, Any]
    frontier: pd.DataFrame


def portfolio(
    study: StudyLike,
    *,
    target_gwh: float | None = None,
    max_capital_usd: float | None = None,
    max_displaced_people: float | None = None,
    max_flooded_km2: float | None = None,
    max_forest_ha: float | None = None,
    max_bypassed_km: float | None = None,
    max_regulated_km: float | None = None,
    include: Sequence[int | str] = (),
    exclude: Sequence[int | str] = (),
    profitable_only: bool = False,
    frontier: str | Sequence[str] = (),
    points: int = 9,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> Portfolio:
    """Choose the cheapest set of plants that meets a target, or the set of most energy.

    It writes `portfolio.csv`, `portfolio.parquet`, `portfolio.json` and `frontier.csv`.

    Args:
        study: The study: its file, a dict or a `Study`.
        target_gwh: The yearly energy to reach. Without it, energy is maximised.
        max_capital_usd, max_displaced_people, max_flooded_km2, max_forest_ha: Limits on the
            set's totals.
        max_bypassed_km, max_regulated_km: Under the preset `engineered`, limits on the length of
            river that keeps only its environmental flow, and on that which reservoirs regulate.
        include, exclude: Plants to force in or out: a `site_id`, or "SITE_ID:dam" and
            "SITE_ID:diversion".
        profitable_only: Choose among the profitable candidates, not all feasible ones.
        frontier: Trace the most energy against these: "capital", "people", "flooded", "forest",
            "connectivity", "bypassed" or "regulated".
        points: How many points to try on each frontier.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The chosen `plants`, their `summary`, and the points of each `frontier`.

    Raises:
        InputError: The target cannot be met, a file or setting is wrong, a file of yours is in the
            way, or the finished run in `output` has other settings or inputs.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    harms = max_displaced_people, max_flooded_km2, max_forest_ha, max_bypassed_km, max_regulated_km
    limits = max_capital_usd, *harms
    request = Request(
        target_gwh,
        {c: limit for c, limit in zip(MEASURES.values(), limits, strict=True) if limit is not None},
        _texts(include),
        _texts(exclude),
        profitable_only,
        _texts(frontier),
        points,
    )
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    loaded = open_study(study, settings, output, cluster_options)
    for measure in () if design_model(loaded).simulates else ENGINEERED_MEASURES:
        if measure in request.frontier or MEASURES[measure] in request.limits:
            cause = f"the preset '{loaded.preset}' does not measure {measure} river"
            raise InputError(loaded.file, cause, 'Use preset = "engineered".')
    inputs = open_inputs(loaded)
    with open_workspace(loaded, output, cluster_options, FILES) as work:
        run = AskedRun.open(work, loaded, inputs, report=True)
        result = _choose(work, loaded, inputs, run.assessment, request)
        run.report([portfolio_section(result.summary, result.frontier)])
        transaction = OutputTransaction(work.manifest)
        transaction.file("portfolio.parquet", parquet_bytes(result.plants))
        transaction.file("portfolio.csv", csv_bytes(result.plants.drop(columns="geometry")))
        transaction.file("frontier.csv", csv_bytes(result.frontier))
        transaction.json("portfolio.json", result.summary)
        transaction.commit(last="portfolio.json")
    return result


def _texts(given: int | str | Sequence[int | str]) -> list[str]:
    several = [given] if isinstance(given, int | str) else given
    return list(dict.fromkeys(map(str, several)))


def _choose(
    work: Workspace, study: Study, inputs: Inputs, done: Assessment, request: Request
) -> Portfolio:
    count = sum(done.selection.candidates.counts().values())
    if count > MAX_CANDIDATES:
        cause = f"it has {count:,} candidates, and a portfolio can take {MAX_CANDIDATES:,}"
        raise InputError(study.file, cause, "Set a bbox, or lower method.feasible_usd_kwh.")
    _warn_of_missing_layers(work, inputs, request)
    candidates = gather(tabulate(work, study, done.prepared.flow, done.selection), "candidates")
    conflict_graph = select_in_blocks(work, done.selection.candidates)
    # In the order of the table, which does not depend on the blocks.
    graph = among(
        adjacency(membership(conflict_graph.groups, count)),
        conflict_graph.ranked(np.ones(count, bool)),
    )
    tree, model = _river_tree(work, study, inputs, done), design_model(study)
    # A diversion bars the river at its intake.
    stretches = tree.stretch_above.loc[intake_sites(candidates)].to_numpy()
    if model.simulates:
        mean_m3s = done.prepared.flow.means_m3s(np.arange(len(done.prepared.reaches.table)))
        km = tree.regulated_km(stretches, candidates["active_storage_m3"].to_numpy(), mean_m3s)
        candidates.insert(candidates.columns.get_loc("bypassed_km") + 1, "regulated_km", km)
    rows, problem = request.pose(candidates, graph, study.method.selection_seconds)
    candidates, stretches = candidates.iloc[rows].drop(columns="selected"), stretches[rows]
    choice = (
        problem.most_energy()
        if request.target_gwh is None
        else problem.cheapest(request.target_gwh)
    )

    figures: dict[str, Any] = frontiers.figures(problem, tree, stretches, choice)
    curves = []
    for measure in request.frontier:
        if measure == frontiers.CONNECTIVITY:
            choices = frontiers.against_connectivity(problem, tree, stretches, request.points)
        else:
            choices = frontiers.against_measure(work, problem, measure, request.points)
        points = [frontiers.figures(problem, tree, stretches, point) for point in choices]
        curves.append(frontiers.as_table(points).assign(measure=measure))
    columns = ["measure", *figures]
    frontier = (
        pd.concat(curves, ignore_index=True)[columns] if curves else pd.DataFrame(columns=columns)
    )
    figures["connectivity_index_today"] = tree.connectivity(stretches[:0])[0]
    plants = candidates[choice.chosen].reset_index(drop=True)
    if isinstance(model, EngineeredModel):
        cascade = simulate_cascade(work, model, done.prepared, plants)
        plants = plants.assign(**cascade.columns())
        figures |= {"cascade_gwh": cascade.energy_gwh.sum(), "firm_mw": cascade.total_firm_mw}
    found: dict[str, Any] = figures | {"request": asdict(request)}
    found["not_counted"] = [
        MEASURES[measure] for measure, layer in _NEEDS_LAYER if layer in inputs.layers.missing
    ]
    summary = provenance(work, study, "portfolio", found, inputs.identities)
    return Portfolio(plants, summary, frontier)


def _warn_of_missing_layers(work: Workspace, inputs: Inputs, request: Request) -> None:
    for measure, layer in _NEEDS_LAYER:
        asked = measure in request.frontier or MEASURES[measure] in request.limits
        if asked and layer in inputs.layers.missing:
            work.warn(f"With no layers.{layer}, {MEASURES[measure]} is 0 for every plant.")


def _river_tree(work: Workspace, study: Study, inputs: Inputs, done: Assessment) -> RiverTree:
    dams = []
    excluded = inputs.layers.exclusions.excluded if inputs.layers.exclusions else ()
    for given, areas in zip(study.exclusions, excluded, strict=True):
        if given.existing and isinstance(areas.source, Vectors):
            dams.append(areas.source)
        elif given.existing:
            work.warn(f"Connectivity does not count '{given.label}' as dams: it is a raster.")
    reaches, terrain = done.prepared.reaches, done.prepared.raster_stack.elevation_m
    blocks = cut_blocks(work, study.model_copy(update={"bbox": None}), reaches, terrain)
    return river_tree(work, blocks, reaches, dams)
