"""The [discharge] section of a study."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydrodask.config.base import Features, NumberOrFile, Positive, Section, Source
from hydrodask.config.tables import Column, DatedTable


class Gauge(Source, DatedTable):
    area_km2: Positive | None = None
    lon: Annotated[float, Field(ge=-180, le=360)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    station: str | int | None = None
    station_column: Column | None = None
    fallback_variable: str | None = None  # read where `variable` has a gap
    where: str | None = None
    prefer: str | None = None  # a filter: the rows that win where two share a date
    layout: Literal["long", "days-across", "months-across"] | None = None

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.lon is None) != (self.lat is None):
            raise ValueError("it needs both 'lon' and 'lat', or neither")
        return self


class Stations(Features):
    """A table of gauges, and the `series` that holds their flow. `units` are those of the areas."""

    series: Gauge  # "{id}" in its path stands for each station's id
    id_column: str | None = None
    lon_column: str | None = None
    lat_column: str | None = None
    area_column: str | None = None

    @model_validator(mode="after")
    def _series_of_all(self) -> Self:
        for key in ("area_km2", "lon", "station"):
            if getattr(self.series, key) is not None:
                raise ValueError(
                    f"its 'series' has '{key}', which the table gives for each station"
                )
        return self


class Modelled(Source):
    """Series from a model. `start` and `step_hours` date the steps of a file that does not."""

    start: date | None = None
    step_hours: Positive | None = None

    @model_validator(mode="after")
    def _whole_timing(self) -> Self:
        if (self.start is None) != (self.step_hours is None):
            raise ValueError("it needs both 'start' and 'step_hours', or neither")
        return self


class PerReach(Modelled, DatedTable):
    id_column: str | None = None


class Routed(Modelled):
    upstream_area: Source | None = None


class Runoff(Modelled):
    accumulated: bool | None = None  # from 00 UTC, as in ERA5-Land
    accumulation_hours: Positive | None = None  # that each depth is the total of


class Discharge(Section):
    reaches: PerReach | None = None
    grid: Routed | None = None
    runoff: NumberOrFile[Positive, Runoff] | None = None
    gauges: tuple[Gauge, ...] = ()
    stations: Stations | None = None
    correct_means: bool = False  # or gauges lend a mean flow only their regime
    start: date | None = None
    end: date | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [key for key in ("reaches", "grid", "runoff") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"it has both '{given[0]}' and '{given[1]}', and takes one source")
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"'end' ({self.end}) is before 'start' ({self.start})")
        return self
