"""Run a study under many settings, into one table."""

import json
from typing import Any

import pandas as pd
from distributed import Client

from hydrodask.api.registry import method_for
from hydrodask.api.sweep.chart import sweep_chart
from hydrodask.api.sweep.plans import COSTS, Vary, plan
from hydrodask.config.base import declared_paths
from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.objects import plain_values
from hydrodask.core.errors import without_secrets
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.workspace import open_workspace

TABLE, CHART = "sweep.csv", "sweep.svg"


def sweep(
    study: StudyLike,
    vary: Vary | None = None,
    *,
    analysis: str | None = None,
    change: float = 0.2,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> pd.DataFrame:
    """Run a study for each combination of some settings' values, and tabulate the figures.

    It writes `sweep.csv` and `sweep.svg`. A finished run in the same folder is left as it is.

    Args:
        study: The study: its file, a dict or a `Study`.
        vary: The values of each dotted key: `{"costs.discount_rate": [0.05, 0.1]}`.
        analysis: A ready-made sweep: "environmental-flow", "displacement" or "costs".
        change: For "costs", the share by which each cost is lowered and raised.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        A row for each combination: its values, then the summary figures of a run with them.

    Raises:
        InputError: Nothing is varied, a file or value is wrong, or a file of yours is in the way.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    base = open_study(study, settings, output, cluster_options)
    rows = plan(base, vary or {}, analysis, change)
    studies = [open_study(base, row.settings, output, cluster_options) for row in rows]
    varied = {key.partition(".")[0] for row in rows for key in row.settings}
    compute = method_for(studies[0], varied).sweep(studies)
    with open_workspace(base, output, cluster_options) as work:
        work.manifest.protect(declared_paths(studies))
        work.manifest.require_writable([TABLE, CHART])
        found = compute(work)
        if len(found) > 1 and all(figures == found[0] for figures in found):
            work.warn("Every row has the same figures: check that what is varied acts on them.")
        cells = [row.labels | figures for row, figures in zip(rows, found, strict=True)]
        table = pd.DataFrame([{key: _cell(key, row[key]) for key in row} for row in cells])
        transaction = OutputTransaction(work.manifest)
        transaction.file(TABLE, csv_bytes(table))
        if chart := sweep_chart(table, list(rows[0].labels), analysis == COSTS):
            transaction.file(CHART, chart.svg.encode())
        transaction.commit(remove=[CHART])
        table.attrs = {"path": str(work.output), "keys": list(rows[0].labels)}
    return table


def _cell(column: str, value: Any) -> Any:
    if column == "missing_layers":
        return "; ".join(value)
    value = plain_values(value)  # in which an object is the name of its type
    if isinstance(value, list | tuple | dict):
        value = json.dumps(value, default=str, ensure_ascii=False)
    return without_secrets(str(value)) if isinstance(value, str) else value
