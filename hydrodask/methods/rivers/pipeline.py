"""The river method in three calls, between which the user holds a frame."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import dask_geopandas
import geopandas as gpd
from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.core.errors import InputError
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.methods.rivers.frames import Origin, Rows, hand_out, origin_of, rows_left, token_for
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.prepare import Prepared, prepare_inputs
from hydrodask.methods.rivers.stages.select import select_plants
from hydrodask.methods.rivers.stages.sites import FOR_KERNELS, no_sites
from hydrodask.methods.rivers.stages.subsets import some_candidates, some_sites
from hydrodask.methods.rivers.stages.tables import block_candidates, no_candidates, tabulate
from hydrodask.methods.rivers.summary import gather, with_cascades


def prepare(
    study: StudyLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> dask_geopandas.GeoDataFrame:
    """Read a study's inputs into the store, and place its sites along the rivers.

    Args:
        study: The study: its file, a dict or a `Study`.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The sites, as a lazy frame with one partition for each block of the DEM. `evaluate` takes
        it, or any part of it.

    Raises:
        InputError: A file or setting is wrong.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    loaded = open_study(study, settings, output, cluster_options)
    inputs = open_inputs(loaded)
    with open_workspace(loaded, output, cluster_options) as work:
        prepared = prepare_inputs(work, loaded, inputs)
    sites = prepared.sites
    rows = Rows(
        "sites", sites.entry, sites.for_users, token_for(loaded, sites.entry, _entries(prepared))
    )
    names = list(sites.blocks.site_counts())
    origin = Origin(loaded, work.output.url, cluster_options, rows, names, _entries(prepared))
    return hand_out(origin, no_sites().drop(columns=FOR_KERNELS), sites.blocks)


def evaluate(
    sites: dask_geopandas.GeoDataFrame | gpd.GeoDataFrame,
    *,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> dask_geopandas.GeoDataFrame:
    """Find and price the best dams and diversions at some sites. Finished work is reused.

    As with a study's `bbox`, reservoirs and intakes may lie where the sites were left out.

    Args:
        sites: What `prepare` returned. It may be filtered, repartitioned or computed.
        workers, scheduler, cluster: As for `run`. By default, what `prepare` was given.

    Returns:
        The candidates, as a lazy frame that reads them from the store. `select` takes it, or any
        part of it.

    Raises:
        InputError: The frame is not from `prepare`, or its values or the study's files changed.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    origin = _on_cluster(origin_of(sites, "sites"), ClusterOptions(workers, scheduler, cluster))
    study = origin.study
    with _resumed(origin) as (work, prepared):
        kept = some_sites(work, prepared.sites, rows_left(work.runner, sites, origin))
        found = evaluate_sites(work, study, replace(prepared, sites=kept))
    read = partial(block_candidates, study, prepared.flow, found)
    rows = Rows("candidates", found.entry, read, token_for(study, found.entry))
    origin = replace(origin, rows=rows, names=list(found.counts()), candidates=found)
    return hand_out(origin, no_candidates(study), kept.blocks)


def select(
    candidates: dask_geopandas.GeoDataFrame | gpd.GeoDataFrame,
    *,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> gpd.GeoDataFrame:
    """Choose the plants: the best set of these candidates in which none overlap.

    The study's `method.selection` says what is best. No result file is written: `run` does that.

    Args:
        candidates: What `evaluate` returned. It may be filtered, repartitioned or computed.
        workers, scheduler, cluster: As for `run`. By default, what `evaluate` used.

    Returns:
        The plants, from the cheapest, with the columns of `Results.plants`.

    Raises:
        InputError: The frame is not from `evaluate`, or its values or the study's files changed.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    asked = ClusterOptions(workers, scheduler, cluster)
    origin = _on_cluster(origin_of(candidates, "candidates"), asked)
    assert origin.candidates is not None
    study = origin.study
    with _resumed(origin) as (work, prepared):
        kept = some_candidates(work, origin.candidates, rows_left(work.runner, candidates, origin))
        tables = tabulate(work, study, prepared.flow, select_plants(work, study, kept))
        return with_cascades(work, study, prepared, gather(tables, "plants"))[0]


def _on_cluster(origin: Origin, asked: ClusterOptions) -> Origin:
    """Use the cluster that is asked for, or else the last one, unless its client was closed."""
    closed = getattr(origin.cluster_options.scheduler, "status", "running") != "running"
    return replace(origin, cluster_options=asked) if closed or asked != ClusterOptions() else origin


@contextmanager
def _resumed(origin: Origin) -> Iterator[tuple[Workspace, Prepared]]:
    """Open the store again. `prepare` has shown the warnings about the inputs."""
    inputs = open_inputs(origin.study)
    with open_workspace(origin.study, origin.output, origin.cluster_options) as work:
        prepared = prepare_inputs(replace(work, quiet=True), origin.study, inputs)
        if _entries(prepared) != origin.prepared:
            cause = "an input file has changed since `prepare` read it"
            raise InputError(origin.rows.kind, cause, "Call `prepare` again.")
        yield work, prepared


def _entries(prepared: Prepared) -> list[str]:
    rasters = (raster.entry for raster in vars(prepared.raster_stack).values() if raster)
    return [prepared.sites.entry.name, prepared.flow.entry.name, *rasters]
