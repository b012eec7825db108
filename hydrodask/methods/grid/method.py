"""The grid method from end to end."""

from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.study import Study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.finished import require_same_figures, require_same_run
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.grid.inputs.load_inputs import open_grid
from hydrodask.methods.grid.results import GridResults
from hydrodask.methods.grid.stages.assessment import assess
from hydrodask.methods.grid.summary import grid_files, publish


def grid(
    study: StudyLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> GridResults:
    """Find the gross, technical, economic and exploitable potential of every cell of a grid.

    Finished work is reused: after a change of cost, efficiency or exclusion, no water is routed.

    Args:
        study: A study file, dict or `Study` with a [grid] section.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The potential by cell, country and continent, as written to `output`.

    Raises:
        InputError: A file or setting is wrong, or a result would replace a file of yours.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    options = ClusterOptions(workers, scheduler, cluster)
    return run_study(open_study(study, settings, output, options), output, options, replace=True)


def run_study(
    study: Study, output: PathLike | None, cluster_options: ClusterOptions, *, replace: bool
) -> GridResults:
    """Run a loaded study. Without `replace`, refuse to overwrite a finished run that differs."""
    inputs = open_grid(study)
    # The same file's river study may take its discharge from the runoff that is written here.
    with open_workspace(
        study.model_copy(update={"discharge": None}), output, cluster_options
    ) as work:
        finished = (
            {} if replace else require_same_run(work.output, "grid", study, inputs.identities)
        )
        work.manifest.require_writable(grid_files(work.output, study, inputs))
        done = assess(work, study, inputs)
        if finished:
            require_same_figures(work.output, finished, done.figures())
        results = publish(work, study, done)
        work.store.prune()
        return results
