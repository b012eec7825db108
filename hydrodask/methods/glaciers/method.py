"""The glacier method from end to end (Farinotti et al. 2019)."""

from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.study import Study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.finished import require_same_figures, require_same_run
from hydrodask.engine.publish import shared_names
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.glaciers.inputs.load_inputs import abridged, open_glacier_inputs
from hydrodask.methods.glaciers.results import GlacierResults
from hydrodask.methods.glaciers.stages.appraisal import appraise
from hydrodask.methods.glaciers.stages.sites import measure_sites
from hydrodask.methods.glaciers.summary import (
    FILES,
    PRESET,
    as_stated,
    figures_of,
    summarise,
    warn_of,
)


def glaciers(
    study: StudyLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> GlacierResults:
    """Find the storage, energy, cost and suitability of a dam at each glacier's terminus.

    Finished work is reused. A glacier that lacks an input or has a broken outline gets a row
    whose `status` says so.

    Args:
        study: A study file, dict or `Study` with a [glaciers] section.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The glaciers, their reservoirs and the totals, as written to `output`.

    Raises:
        InputError: A file or setting is wrong, or a result would replace a file of yours.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    options = ClusterOptions(workers, scheduler, cluster)
    return run_study(open_study(study, settings, output, options), output, options, replace=True)


def run_study(
    study: Study, output: PathLike | None, cluster_options: ClusterOptions, *, replace: bool
) -> GlacierResults:
    """Run a loaded study. Without `replace`, refuse to overwrite a finished run that differs."""
    inputs, costs = open_glacier_inputs(study), study.costs_for(PRESET)
    with open_workspace(study, output, cluster_options) as work:
        asked = as_stated(study), abridged(inputs.identities)
        finished = {} if replace else require_same_run(work.output, "glaciers", *asked)
        work.manifest.require_writable([*FILES, *shared_names(work.output, "glaciers")])
        sites = measure_sites(work, study, inputs)
        with work.timed("evaluate"):
            found = appraise(sites.table, inputs, costs)
        if finished:
            require_same_figures(work.output, finished, figures_of(found, sites, inputs))
        warn_of(work, study, inputs, found.table)
        results = summarise(work, study, inputs, sites, found)
        work.store.prune()
        return results
