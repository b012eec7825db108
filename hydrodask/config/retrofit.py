"""The [retrofit] section of a study."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from hydrodask.config.base import Features, NotNegative, Positive, Section
from hydrodask.config.tables import TableLayout


class PointList(Features, TableLayout):
    """Dams or plants, in a vector file or a table."""


class Retrofit(Section):
    dams: Annotated[tuple[PointList, ...], Field(min_length=1)]  # the most trusted list first
    power_plants: PointList | None = None
    heights: PointList | None = None  # dams to draw unknown heights from; by default, `dams`

    merge_km: NotNegative = 1.0
    snap_km: Positive = 0.3
    snap_by_area_km: Positive = 2.0
    max_area_ratio: Annotated[float, Field(gt=1)] = 2.0
    draws: Annotated[int, Field(ge=1, le=100_000)] = 1000
    seed: Annotated[int, Field(ge=0)] = 0

    @field_validator("dams", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]
