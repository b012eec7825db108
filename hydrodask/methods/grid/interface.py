"""The grid method, as the commands that work on any study see it."""

import os
from functools import partial

from hydrodask.config.loading import PathLike
from hydrodask.engine.method import MethodInterface, list_inputs
from hydrodask.engine.output.finished import read_summary
from hydrodask.engine.output.tables import read_csv
from hydrodask.engine.store.folder import Folder
from hydrodask.io.files import open_dataset
from hydrodask.methods.grid.inputs.load_inputs import open_grid
from hydrodask.methods.grid.method import run_study
from hydrodask.methods.grid.summary import POTENTIAL, TABLES, GridResults
from hydrodask.methods.grid.sweep import sweep_figures


def open_results(path: PathLike) -> GridResults:
    """Open the finished grid run in a folder."""
    folder = Folder(os.fspath(path))
    summary = read_summary(folder, "grid")
    with open_dataset(f"{folder.url}/{POTENTIAL[summary['settings']['grid']['format']]}") as file:
        potential = file.load()
    tables = {name: read_csv(folder, f"grid_{name}.csv") for name in TABLES}
    return GridResults(str(folder), summary, potential, **tables)


INTERFACE = MethodInterface(
    run=partial(run_study, replace=True),
    report=partial(run_study, replace=False),
    check=lambda study: list_inputs(study, open_grid(study)),
    sweep=lambda studies: partial(sweep_figures, studies=studies),
    open_results=open_results,
)
