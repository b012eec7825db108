"""The [terrain] section of a study."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, field_validator

from hydrodask.config.base import Features, Positive, Section, Source

Box = tuple[float, float, float, float]


def check_box(box: Box) -> Box:
    west, south, east, north = box
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
        raise ValueError("it must be west, south, east and north, in degrees")
    return box


def whole_degrees(box: Box) -> tuple[int, int, int, int]:
    """Widen a box to whole degrees. If it crosses the antimeridian, its east exceeds 180°."""
    west, south, east, north = box
    east += 360 * (east < west)
    return math.floor(west), math.floor(south), math.ceil(east), math.ceil(north)


class DemSource(Source):
    """A DEM. `bbox` crops it, and picks the tiles for a path with {lat} and {lon} in it."""

    bbox: Annotated[Box, AfterValidator(check_box)] | None = None
    nodata: tuple[float, ...] | None = None  # beside the tagged value; by default, found

    @field_validator("nodata", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given


class RiverSource(Features):
    """A river network. Its columns need naming only if their names are unusual."""

    id_column: str | None = None
    next_id_column: str | None = None
    area_column: str | None = None  # drained at the reach's downstream end
    area_units: str | None = None  # by default, those in the column's name, or else km²
    mean_flow_column: str | None = None  # m³/s


class FlowDirections(Source):
    """D8 directions. By default their `coding` is the one that fits the DEM's slopes best."""

    coding: Literal["esri", "whitebox", "taudem", "grass", "saga", "pcraster"] | None = None


class Terrain(Section):
    dem: DemSource
    rivers: RiverSource | None = None
    snap_rivers: bool | None = None  # by default, if they rise downstream
    flow_directions: FlowDirections | None = None
    min_drainage_km2: Positive = 25.0  # where derived channels begin
