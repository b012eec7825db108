"""The [discharge] section of a study."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydrodask.config.base import Features, NumberOrFile, Positive, Section, Source
from hydrodask.config.tables import Column, DatedTable


class Gauge(Source, DatedTable):
    area_km2: Positive | None = None
    """What the gauge drains. Not needed if it only lends its seasonal pattern to a mean flow. [km²]
    """
    lon: Annotated[float, Field(ge=-180, le=360)] | None = None
    """Its longitude. Needed with several gauges. [°]"""
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Its latitude. Needed with several gauges. [°]"""
    station: str | int | None = None
    """The id or name to read: in a column of stations, a heading, the title, a file's name, or
    along a netCDF dimension. It must match."""
    station_column: Column | None = None
    """The column, or netCDF variable, that holds the stations."""
    fallback_variable: str | None = None
    """A column to read where `variable` has a gap."""
    where: str | None = None
    """The rows to keep, such as `"parameter = 'Q'"`, written as for exclusions."""
    prefer: str | None = None
    """A filter too: the rows that win where two share a time."""
    layout: Literal["long", "days-across", "months-across"] | None = None
    """A row for each date; for each month; or for each year or day. By default it is found."""

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.lon is None) != (self.lat is None):
            raise ValueError("it needs both 'lon' and 'lat', or neither")
        return self


class Stations(Features):
    """A table of gauges, and the `series` that holds their flow. `units` are those of the areas."""

    series: Gauge
    """The flow: a wide or long table, a netCDF file, a folder with a file for each id, or a path
    with `{id}` in it. It takes the keys of a gauge, but for its area, position and station."""
    id_column: str | None = None
    """The column of ids. The names of CAMELS US, Caravan and the USGS are known."""
    lon_column: str | None = None
    """The column of longitudes, if its name is unusual."""
    lat_column: str | None = None
    """The column of latitudes, if its name is unusual."""
    area_column: str | None = None
    """The column of drainage areas, if its name is unusual."""

    @model_validator(mode="after")
    def _series_of_all(self) -> Self:
        for key in ("area_km2", "lon", "station"):
            if getattr(self.series, key) is not None:
                raise ValueError(
                    f"its 'series' has '{key}', which the table gives for each station"
                )
        return self


class Modelled(Source):
    """Series from a model."""

    start: date | None = None
    """The date of the first step, for files with no dates. It needs `step_hours`."""
    step_hours: Positive | None = None
    """The length of a step, for files with no dates. [h]"""

    @model_validator(mode="after")
    def _whole_timing(self) -> Self:
        if (self.start is None) != (self.step_hours is None):
            raise ValueError("it needs both 'start' and 'step_hours', or neither")
        return self


class PerReach(Modelled, DatedTable):
    id_column: str | None = None
    """The column or variable of reach ids, if its name is unusual."""


class Routed(Modelled):
    upstream_area: Source | None = None
    """The model's own upstream areas. By default `uparea` in the same file, or in a local
    `*uparea*.nc` beside it."""


class Runoff(Modelled):
    accumulated: bool | None = None
    """Whether each depth is the total since 00 UTC, as in ERA5-Land. By default it is found."""
    accumulation_hours: Positive | None = None
    """The time that each depth is the total of. [h]"""


class Discharge(Section):
    reaches: PerReach | None = None
    """A series or a mean for each reach, by the ids of `terrain.rivers`."""
    grid: Routed | None = None
    """Gridded discharge, such as GloFAS."""
    runoff: NumberOrFile[Positive, Runoff] | None = None
    """One figure, a raster of means, or a gridded series such as ERA5. It is added up downstream.
    [mm/yr]"""
    gauges: tuple[Gauge, ...] = ()
    """Gauge records. Beside `reaches`, `grid` or `runoff` they correct it."""
    stations: Stations | None = None
    """Many gauges at once, from a table with a row for each."""
    correct_means: bool = False
    """Let gauges correct a mean flow that has no series. Otherwise they lend it only their regime.
    """
    start: date | None = None
    """The first day to use."""
    end: date | None = None
    """The last day to use."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [key for key in ("reaches", "grid", "runoff") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"it has both '{given[0]}' and '{given[1]}', and takes one source")
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"'end' ({self.end}) is before 'start' ({self.start})")
        return self
