"""The grid method, as the commands that work on any study see it."""

from functools import partial

from hydrodask.engine.method import MethodInterface
from hydrodask.methods.grid.check import check_study
from hydrodask.methods.grid.method import run_study
from hydrodask.methods.grid.results import GridResults
from hydrodask.methods.grid.sweep import sweep_figures

INTERFACE = MethodInterface(
    run=partial(run_study, replace=True),
    report=partial(run_study, replace=False),
    check=check_study,
    sweep=lambda studies: partial(sweep_figures, studies=studies),
    open_results=GridResults.open,
)
