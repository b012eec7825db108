"""What a glacier study's inputs are, and what a run would refuse or warn of."""

import pandas as pd

from hydrodask.config.study import Study
from hydrodask.engine.dry_run import MAX_CELLS, cells_of, dry_run
from hydrodask.engine.method import list_inputs
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.glaciers.inputs.load_inputs import open_glacier_inputs
from hydrodask.methods.glaciers.stages.appraisal import appraise
from hydrodask.methods.glaciers.stages.sites import measure_sites
from hydrodask.methods.glaciers.summary import PRESET, input_warnings, warn_of

MAX_GLACIERS = 100  # that are read through unasked


def check_study(study: Study, full: bool) -> pd.DataFrame:
    """Return the table of `hydrodask.check`."""
    inputs = open_glacier_inputs(study)

    def stages(work: Workspace) -> None:
        sites = measure_sites(work, study, inputs)
        warn_of(work, study, inputs, appraise(sites.table, inputs, study.costs_for(PRESET)).table)

    glaciers = sum(part.count for part in inputs.outlines.vectors.parts)
    cells = sum(cells_of(dem) for dem in (inputs.dem, inputs.head_dem) if dem)
    full = full or (glaciers <= MAX_GLACIERS and cells <= MAX_CELLS)
    warnings = dry_run(study, stages) if full else input_warnings(study, inputs)
    return list_inputs(study, inputs, warnings, full)
