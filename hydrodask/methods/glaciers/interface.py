"""The glacier method, as the commands that work on any study see it."""

from functools import partial

from hydrodask.engine.method import MethodInterface, list_inputs
from hydrodask.methods.glaciers.inputs.load_inputs import open_glacier_inputs
from hydrodask.methods.glaciers.method import run_study
from hydrodask.methods.glaciers.results import GlacierResults
from hydrodask.methods.glaciers.sweep import sweep_figures

INTERFACE = MethodInterface(
    run=partial(run_study, replace=True),
    report=partial(run_study, replace=False),
    check=lambda study: list_inputs(study, open_glacier_inputs(study)),
    sweep=lambda studies: partial(sweep_figures, studies=studies),
    open_results=GlacierResults.open,
)
