"""The glacier method, as the commands that work on any study see it."""

import os
from functools import partial

from hydrodask.config.loading import PathLike
from hydrodask.engine.method import MethodInterface, list_inputs
from hydrodask.engine.output.finished import read_summary
from hydrodask.engine.output.tables import read_csv, read_geoparquet
from hydrodask.engine.store.folder import Folder
from hydrodask.methods.glaciers.inputs.load_inputs import open_glacier_inputs
from hydrodask.methods.glaciers.method import run_study
from hydrodask.methods.glaciers.results import GlacierResults
from hydrodask.methods.glaciers.summary import TOTALS
from hydrodask.methods.glaciers.sweep import sweep_figures


def open_results(path: PathLike) -> GlacierResults:
    """Open the finished glacier run in a folder."""
    folder = Folder(os.fspath(path))
    return GlacierResults(
        str(folder),
        read_summary(folder, "glaciers"),
        read_geoparquet(folder, "glaciers.parquet"),
        read_geoparquet(folder, "glacier_reservoirs.parquet"),
        **{name: read_csv(folder, f"glacier_{name}.csv") for name in TOTALS},
    )


INTERFACE = MethodInterface(
    run=partial(run_study, replace=True),
    report=partial(run_study, replace=False),
    check=lambda study: list_inputs(study, open_glacier_inputs(study)),
    sweep=lambda studies: partial(sweep_figures, studies=studies),
    open_results=open_results,
)
