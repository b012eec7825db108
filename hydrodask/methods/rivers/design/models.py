"""The design models, and which of them a study's preset asks for."""

from hydrodask.config.study import Study
from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.design.paper import PaperModel

MODELS: dict[str, type[DesignModel]] = {"paper": PaperModel}


def design_model(study: Study) -> DesignModel:
    """Return the model that the study's preset names under `model`."""
    return MODELS[study.costs.model](study)
