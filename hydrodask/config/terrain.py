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
    """A digital elevation model."""

    bbox: Annotated[Box, AfterValidator(check_box)] | None = None
    """West, south, east and north. It cuts the DEM, and picks the tiles of a path with `{lat}` and
    `{lon}` in it. [°]"""
    nodata: tuple[float, ...] | None = None
    """Values that mean no elevation, beside the tagged one. By default such fill is found; `[]`
    turns that search off. [as stored]"""

    @field_validator("nodata", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given


class RiverSource(Features):
    """A river network. Its columns need naming only if their names are unusual."""

    id_column: str | None = None
    """The column of reach ids."""
    next_id_column: str | None = None
    """The column with the id of the next reach downstream."""
    area_column: str | None = None
    """The column with the area that drains to the reach's downstream end."""
    area_units: str | None = None
    """Its units: "km2", "m2", "ha", "mi2" or "acre". By default those in the column's name, or else
    km²."""
    mean_flow_column: str | None = None
    """The column of mean flows, in m³/s."""


class FlowDirections(Source):
    """D8 directions."""

    coding: Literal["esri", "whitebox", "taudem", "grass", "saga", "pcraster"] | None = None
    """The program whose codes they are. By default the one that fits the DEM's slopes best."""


class Terrain(Section):
    dem: DemSource
    """The digital elevation model (DEM); for glaciers, of the ice and the land around it."""
    rivers: RiverSource | None = None
    """River lines. With none, rivers are derived from the DEM."""
    snap_rivers: bool | None = None
    """Whether to move the lines on to the DEM's flow paths. By default, if they rise downstream."""
    flow_directions: FlowDirections | None = None
    """D8 directions on the DEM's cells. By default they are found from the DEM."""
    min_drainage_km2: Positive = 25.0
    """The drainage area at which derived channels begin. [km²]"""
