"""What a grid study's inputs are, and what a run would refuse or warn of."""

import pandas as pd

from hydrodask.config.study import Study
from hydrodask.engine.dry_run import dry_run
from hydrodask.engine.method import list_inputs
from hydrodask.methods.grid.inputs.load_inputs import open_grid
from hydrodask.methods.grid.stages.assessment import assess


def check_study(study: Study, full: bool) -> pd.DataFrame:
    """Return the table of `hydrodask.check`."""
    inputs = open_grid(study)
    full = full or inputs.is_small
    warnings = dry_run(study, lambda work: assess(work, study, inputs)) if full else inputs.warnings
    return list_inputs(study, inputs, warnings, full)
