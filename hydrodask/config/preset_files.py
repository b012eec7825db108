"""The presets: TOML files of costs, which may also change the defaults of other sections."""

import tomllib
from importlib.resources import files
from typing import Any

from hydrodask.config.base import overridden
from hydrodask.config.costs import Costs, PaperCosts
from hydrodask.config.engineered import EngineeredCosts

_PRESETS = files("hydrodask.config") / "presets"
_SECTIONS: dict[str, type[Costs]] = {costs.model: costs for costs in (PaperCosts, EngineeredCosts)}


def preset_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _PRESETS.iterdir() if file.is_file())


def preset_costs(name: str, changes: dict[str, Any], context: Any = None) -> Costs:
    """Validate a preset's costs with a study's `changes`."""
    values = _read(name)
    section = _SECTIONS[values.get("model", PaperCosts.model)]
    own = {key: value for key, value in values.items() if key in section.model_fields}
    return section.model_validate(overridden(own, changes), context=context)


def preset_defaults(name: str) -> dict[str, dict[str, Any]]:
    """Return the defaults that a preset gives other sections, by section."""
    return _read(name).get("defaults", {})


def _read(name: str) -> dict[str, Any]:
    values = tomllib.loads((_PRESETS / f"{name}.toml").read_text("utf-8"))
    base = values.pop("based_on", None)
    return overridden(_read(base), values) if base else values
