"""Write a study's report."""

from importlib import import_module
from typing import Any

from distributed import Client

from hydrodask.config.loading import PathLike, Settings, load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.method import AskedRun
from hydrodask.methods.rivers.report.geopackage import GEOPACKAGE, write_geopackage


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
    loaded, cluster_options = (
        load_study(study, settings),
        ClusterOptions(workers, scheduler, cluster),
    )
    if loaded.discharge is None and (loaded.glaciers or loaded.grid):
        method = import_module(
            f"hydrodask.methods.{'glaciers' if loaded.glaciers else 'grid'}.method"
        )
        return method.run_study(loaded, output, cluster_options, replace=False)
    inputs = open_inputs(loaded)
    with open_workspace(loaded, output, cluster_options, [GEOPACKAGE]) as work:
        results = AskedRun.open(work, loaded, inputs, report=True).report()
        work.store.prune()
        if not work.output.exists(GEOPACKAGE):
            write_geopackage(work.manifest, results)
        return results
