"""The figures of several glacier studies that share a store."""

from typing import Any

from hydrodask.config.study import Study
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.glaciers.inputs.load_inputs import open_glacier_inputs
from hydrodask.methods.glaciers.stages.appraisal import appraise
from hydrodask.methods.glaciers.stages.sites import measure_sites
from hydrodask.methods.glaciers.summary import PRESET, figures_of, warn_of


def sweep_figures(work: Workspace, studies: list[Study]) -> list[dict[str, Any]]:
    """Compute the summary's figures for each study, and publish nothing."""
    opened = [open_glacier_inputs(study) for study in studies]  # a wrong one shows before any work
    figures = []
    for study, inputs in zip(studies, opened, strict=True):
        sites = measure_sites(work, study, inputs)
        found = appraise(sites.table, inputs, study.costs_for(PRESET))
        warn_of(work, study, inputs, found.table)
        figures.append(figures_of(found, sites, inputs))
    return figures
