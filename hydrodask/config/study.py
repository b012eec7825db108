"""A whole study, validated."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from hydrodask.config.base import Section, input_error
from hydrodask.config.costs import Costs, PaperCosts
from hydrodask.config.discharge import Discharge
from hydrodask.config.engineered import EngineeredCosts
from hydrodask.config.glaciers import Glaciers
from hydrodask.config.grid import GridMethod
from hydrodask.config.layers import Area, Layers
from hydrodask.config.method import Method
from hydrodask.config.objects import plain_values
from hydrodask.config.preset_files import preset_costs, preset_defaults, preset_names
from hydrodask.config.retrofit import Retrofit
from hydrodask.config.terrain import Terrain
from hydrodask.core.errors import InputError, suggestion

NO_FILE = "study"  # stands for the file of a study made in Python, in the working folder


class Compute(Section):
    block_size: Annotated[int, Field(ge=16)] = 2048
    """The side of the squares of the DEM that work is cut into. It never changes a result. [cells]
    """


class Study(Section):
    """A study, checked as it is made. Its arguments are the keys and tables of a study file.

    In place of any path it takes a DataArray, Dataset, GeoDataFrame, DataFrame or Series. Paths are
    taken from the working folder. It cannot be changed: a function's `settings` override its keys.
    For example::

        Study(terrain={"dem": dem}, discharge={"gauges": [{"path": flow, "area_km2": 2210}]})

    Raises:
        InputError: A key is unknown, or its value is wrong.
    """

    file: str = Field(exclude=True)  # where the study was read from; not a key of the file
    cost_overrides: dict[str, Any] = Field(exclude=True)  # nor is this: [costs] as it was written
    from_preset: tuple[str, ...] = Field((), exclude=True)  # nor this: dotted keys that it filled
    name: str
    """Shown in results; by default the file's name."""
    preset: str = "paper"
    """How plants are designed and priced: "paper", "authors-code" or "corrected", after Xu et al.
    (2023); "engineered", which `init` and `fetch` write; or "glaciers", the prices of that method.
    """
    bbox: tuple[float, float, float, float] | None = None
    """West, south, east and north: sites inside it only. Reservoirs and intakes may lie beyond it.
    [°]"""
    terrain: Terrain | None = None
    """The DEM, and the rivers if you have them."""
    discharge: Discharge | None = None
    """The flow. It asks for the river method."""
    layers: Layers = Layers()
    """Maps and tables of people, land and countries. All are optional."""
    exclusions: Annotated[tuple[Area, ...], Field(max_length=255)] = ()
    """What no wall, reservoir, pipe or bypassed river may touch: shapes, or a raster that is not
    zero there."""
    inclusions: tuple[Area, ...] = ()
    """Areas of the same form, which lift the exclusions inside them."""
    method: Method = Method()
    """The constants of the river method."""
    costs: PaperCosts | EngineeredCosts
    """Changes to the preset's prices and design rules."""
    glaciers: Glaciers | None = None
    """The inputs and constants of the glacier method. It asks for that method."""
    grid: GridMethod | None = None
    """The inputs and constants of the grid method. It asks for that method."""
    retrofit: Retrofit | None = None
    """The lists of dams that `retrofit` prices."""
    compute: Compute = Compute()
    """How the work is cut up."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_from_preset(cls, given: dict[str, Any]) -> dict[str, Any]:
        preset, costs = given.get("preset", "paper"), given.get("costs", {})
        if preset not in preset_names():
            remedy = suggestion(str(preset), preset_names())
            raise InputError(given["file"], f"there is no preset '{preset}'", remedy)
        given = {"method": {}, "costs": {}, "from_preset": []} | given
        for section, defaults in preset_defaults(preset).items():
            if isinstance(given.get(section), dict):
                given["from_preset"] += [
                    f"{section}.{k}" for k in defaults if k not in given[section]
                ]
                given[section] = defaults | given[section]
        return given | {"cost_overrides": costs if isinstance(costs, dict) else {}}

    @model_validator(mode="wrap")
    @classmethod
    def _from_python(cls, given: Any, validate: Any) -> Self:
        if not isinstance(given, dict) or "file" in given:  # `load_study` has done all this
            return validate(given)
        try:
            return validate({"file": NO_FILE, "name": NO_FILE} | plain_values(given))
        except ValidationError as error:
            raise input_error(error, NO_FILE) from None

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

    def as_given(self) -> dict[str, Any]:
        """Return the keys that were set, without what the preset added."""
        given = super().as_given() | {"costs": self.cost_overrides}
        del given["file"], given["cost_overrides"], given["from_preset"]
        for name in preset_defaults(self.preset):
            if isinstance(section := given.get(name), Section):
                own = section.as_given().items()
                given[name] = {k: v for k, v in own if f"{name}.{k}" not in self.from_preset}
        return given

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
