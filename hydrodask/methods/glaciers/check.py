"""What a glacier study's inputs are, and what a run would refuse or warn of."""

import pandas as pd

from hydrodask.config.study import Study
from hydrodask.engine.dry_run import dry_run
from hydrodask.engine.method import list_inputs
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.glaciers.inputs.load_inputs import open_glacier_inputs
from hydrodask.methods.glaciers.stages.appraisal import appraise
from hydrodask.methods.glaciers.stages.sites import measure_sites
from hydrodask.methods.glaciers.summary import PRESET, input_warnings, warn_of


def check_study(study: Study, full: bool) -> pd.DataFrame:
    """Return the table of `hydrodask.check`."""
    inputs = open_glacier_inputs(study)

    def stages(work: Workspace) -> None:
        sites = measure_sites(work, study, inputs)
        warn_of(work, study, inputs, appraise(sites.table, inputs, study.costs_for(PRESET)).table)

    full = full or inputs.is_small
    warnings = dry_run(study, stages) if full else input_warnings(study, inputs)
    return list_inputs(study, inputs, warnings, full)
