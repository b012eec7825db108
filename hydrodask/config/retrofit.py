"""The [retrofit] section of a study."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from hydrodask.config.base import Features, NotNegative, Positive, Section
from hydrodask.config.tables import TableLayout


class PointList(Features, TableLayout):
    """Dams or plants, in a vector file or a table."""


class Retrofit(Section):
    dams: Annotated[tuple[PointList, ...], Field(min_length=1)]
    """One list of dams or several, the most trusted first."""
    power_plants: PointList | None = None
    """Hydropower plants, which tell the dams that have turbines."""
    heights: PointList | None = None
    """A list of dams to draw unknown heights from; by default all of `dams`. Xu et al. use the US
    National Inventory of Dams."""

    merge_km: NotNegative = 1.0
    """Records closer than this may be one dam. [km]"""
    snap_km: Positive = 0.3
    """How far a dam with no drainage area may be from its reach. [km]"""
    snap_by_area_km: Positive = 2.0
    """How far a dam with a drainage area may be from its reach. [km]"""
    max_area_ratio: Annotated[float, Field(gt=1)] = 2.0
    """The largest factor between a dam's drainage area and its reach's. [factor]"""
    draws: Annotated[int, Field(ge=1, le=100_000)] = 1000
    """The rounds in which unknown heights are drawn. [count]"""
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the random draws. The same seed gives the same result. [id]"""

    @field_validator("dams", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]
