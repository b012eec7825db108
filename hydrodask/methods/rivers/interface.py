"""The river method, as the commands that work on any study see it."""

from hydrodask.engine.method import MethodInterface
from hydrodask.methods.rivers.check import check_study
from hydrodask.methods.rivers.method import report_study, run_study
from hydrodask.methods.rivers.results import Results
from hydrodask.methods.rivers.sweep.figures import RiverSweep

INTERFACE = MethodInterface(
    run=run_study,
    report=report_study,
    check=check_study,
    sweep=lambda studies: RiverSweep(studies).figures,
    open_results=Results.open,
)
