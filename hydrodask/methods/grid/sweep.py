"""The totals of several variants of a grid study."""

from typing import Any

from hydrodask.config.study import Study
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.grid.inputs.load_inputs import OPENING_KEYS, grid_section, open_grid
from hydrodask.methods.grid.stages.assessment import assess


def sweep_figures(work: Workspace, studies: list[Study]) -> list[dict[str, Any]]:
    """Compute the summary's figures for each study. Those with the same water route it once."""
    figures, opened_for = [], None
    for study in studies:
        needs = study.bbox, grid_section(study).model_dump(include=OPENING_KEYS)
        if needs != opened_for:
            inputs, opened_for = open_grid(study), needs
        figures.append(assess(work, study, inputs).figures())
    return figures
