"""The design models, and which of them a study's preset asks for."""

from hydrodask.config.method import MODEL_KEYS
from hydrodask.config.study import Study
from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.design.engineered import EngineeredModel
from hydrodask.methods.rivers.design.paper import PaperModel

MODELS: dict[str, type[DesignModel]] = {"paper": PaperModel, "engineered": EngineeredModel}


def design_model(study: Study) -> DesignModel:
    """Return the model that reads the study's kind of costs."""
    return MODELS[study.costs.model](study)


def ignored_keys(study: Study) -> list[str]:
    """Warn of keys of [method] that the study sets, and that only another model reads."""
    others = set().union(*(keys for name, keys in MODEL_KEYS.items() if name != study.costs.model))
    return [
        f"method.{key} has no effect under the preset '{study.preset}'."
        for key in sorted(others & study.method.model_fields_set)
    ]
