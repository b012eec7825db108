"""Write a study's report."""

from typing import Any

from distributed import Client

from hydrodask.api.registry import method_for
from hydrodask.config.loading import PathLike, Settings, load_study
from hydrodask.engine.cluster.connect import ClusterOptions


def report(
    study: PathLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> Any:
    """Write `report.html` and the tables of a study; of a river study also `plants.gpkg`.

    With no finished run, the study is run first. The arguments are those of `run`.

    Returns:
        What `run` returns. For a study with no discharge but a [glaciers] or [grid] section, what
        `glaciers` or `grid` returns.

    Raises:
        InputError: The finished run has other settings or inputs. It is left as it is.
    """
    loaded = load_study(study, settings)
    return method_for(loaded).report(loaded, output, ClusterOptions(workers, scheduler, cluster))
