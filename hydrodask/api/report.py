"""Write a study's report."""

from typing import Any

from distributed import Client

from hydrodask.api.registry import method_for
from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study


def report(
    study: StudyLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> Any:
    """Write a study's `report.html` and tables, and for a river study `plants.gpkg`.

    If there is no finished run, the study is run first.

    Args:
        study: The study: its file, a dict or a `Study`.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The results of the study's method: `Results`, `GlacierResults` or `GridResults`.

    Raises:
        InputError: A file or setting is wrong, a result would replace a file of yours, or the
            finished run in `output` has other settings or inputs.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    loaded = open_study(study, settings, output, cluster_options)
    return method_for(loaded).report(loaded, output, cluster_options)
