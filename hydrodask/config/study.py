"""A whole study, validated."""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator, model_validator

from hydrodask.config.base import Section
from hydrodask.config.costs import Costs, PaperCosts
from hydrodask.config.discharge import Discharge
from hydrodask.config.engineered import EngineeredCosts
from hydrodask.config.glaciers import Glaciers
from hydrodask.config.grid import GridMethod
from hydrodask.config.layers import Area, Layers
from hydrodask.config.method import Method
from hydrodask.config.preset_files import preset_costs, preset_defaults, preset_names
from hydrodask.config.retrofit import Retrofit
from hydrodask.config.terrain import Terrain
from hydrodask.core.errors import InputError, suggestion


class Compute(Section):
    block_size: Annotated[int, Field(ge=16)] = 2048


class Study(Section):
    file: str = Field(exclude=True)  # where the study was read from; not a key of the file
    cost_overrides: dict[str, Any] = Field(exclude=True)  # nor is this: [costs] as it was written
    name: str
    preset: str = "paper"
    bbox: tuple[float, float, float, float] | None = None
    terrain: Terrain | None = None
    discharge: Discharge | None = None
    layers: Layers = Layers()
    exclusions: Annotated[tuple[Area, ...], Field(max_length=255)] = ()
    inclusions: tuple[Area, ...] = ()
    method: Method = Method()
    costs: PaperCosts | EngineeredCosts
    glaciers: Glaciers | None = None
    grid: GridMethod | None = None
    retrofit: Retrofit | None = None
    compute: Compute = Compute()

    @model_validator(mode="before")
    @classmethod
    def _defaults_from_preset(cls, given: dict[str, Any]) -> dict[str, Any]:
        preset, costs = given.get("preset", "paper"), given.get("costs", {})
        if preset not in preset_names():
            remedy = suggestion(str(preset), preset_names())
            raise InputError(given["file"], f"there is no preset '{preset}'", remedy)
        given = {"method": {}, "costs": {}} | given
        for section, defaults in preset_defaults(preset).items():
            if isinstance(given.get(section), dict):
                given[section] = defaults | given[section]
        return given | {"cost_overrides": costs if isinstance(costs, dict) else {}}

    @field_validator("costs", mode="before")
    @classmethod
    def _costs_from_preset(cls, given: Any, info: ValidationInfo) -> Costs:
        if not isinstance(given, dict):
            raise ValueError(f"it should be a table, not {given!r}")
        return preset_costs(info.data["preset"], given, info.context)

    @field_validator("bbox")
    @classmethod
    def _lonlat_box(cls, bbox: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bbox and not (-90 <= bbox[1] < bbox[3] <= 90 and max(map(abs, bbox)) <= 360):
            raise ValueError("it must be [west, south, east, north] in degrees")
        return bbox

    def costs_for(self, preset: str) -> Costs:
        """Return the costs of a method whose usual preset is `preset`, unless the study names one.

        The `engineered` preset is for rivers alone: only the values that both have carry over.
        """
        if self.preset != "paper" and isinstance(self.costs, PaperCosts):
            return self.costs
        shared = {k: v for k, v in self.cost_overrides.items() if k in PaperCosts.model_fields}
        return preset_costs(preset, shared)

    def lacks(self, key: str, example: str) -> InputError:
        """The error for a key that the command in hand cannot do without."""
        return InputError(self.file, f"'{key}' is missing", f"Add it, for example: {example}")
