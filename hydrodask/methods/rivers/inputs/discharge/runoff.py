"""Gridded runoff, added up down the network. Water takes no time to travel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Discharge, Runoff
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Grid, parse_crs
from hydrodask.hydro.interpolation import own_parts
from hydrodask.hydro.topology import accumulate
from hydrodask.io.cf import multifile
from hydrodask.io.files import DATASET_SUFFIXES, find_files, is_dataset
from hydrodask.io.raster import rasters
from hydrodask.io.raster.resampling import values_at
from hydrodask.io.remote import name_of
from hydrodask.io.time_steps import Timeline, step_note
from hydrodask.methods.rivers.inputs.discharge.means import Means
from hydrodask.methods.rivers.inputs.discharge.model_grid import (
    ModelGrid,
    find_axes,
    model_grid,
    neighbourhood,
)
from hydrodask.methods.rivers.inputs.discharge.placing import middles
from hydrodask.methods.rivers.inputs.discharge.runoff_steps import (
    RunoffSteps,
    mean_rate_m_s,
    read_steps,
)
from hydrodask.methods.rivers.inputs.discharge.series import (
    DischargeSource,
    ReachFlows,
    ReachNetwork,
    cleaned,
)
from hydrodask.methods.rivers.inputs.plausibility import period, record_warnings

RUNOFF_NAMES = ("ro", "runoff", "mrro", "qtot", "total_runoff", "q")
COAST_CELLS = 2  # how far a reach in a cell of sea looks for land


@dataclass(frozen=True)
class Catchments:
    """Each reach's own part of its drainage area. Reaches are in depth-first order."""

    own_km2: np.ndarray
    down: np.ndarray
    last_upstream: np.ndarray

    @classmethod
    def of(cls, table: pd.DataFrame, has_runoff: np.ndarray) -> "Catchments":
        area_km2, down = table["area_km2"].to_numpy(), table["down"].to_numpy()
        own_km2 = own_parts(down, area_km2) * has_runoff
        return cls(own_km2, down, table["last_upstream"].to_numpy(np.int32))

    def summed(self, own: np.ndarray, first: int, stop: int) -> np.ndarray:
        """Accumulate `own`, whose rows begin at reach `first`, for reaches `first` to `stop`."""
        down, order = self.down[first : first + len(own)] - first, np.arange(len(own))[::-1]
        return accumulate(down, np.asarray(own, float), order)[: stop - first]

    def known_km2(self) -> np.ndarray:
        """Return the part of each drainage area whose runoff is known; NaN for none."""
        count = len(self.own_km2)
        known = self.summed(self.own_km2 > 0, 0, count) > 0
        return np.where(known, self.summed(self.own_km2, 0, count), np.nan)


@dataclass(frozen=True)
class AccumulatedSeries:
    model: ModelGrid
    timeline: Timeline
    to_m_s: np.ndarray  # of each step
    catchments: Catchments
    cells: np.ndarray  # of each reach
    by_time: bool = True

    @property
    def count(self) -> int:
        return len(self.cells)

    @property
    def days(self) -> np.ndarray:
        return self.timeline.days

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        first, stop, _ = series_indices.indices(self.count)
        above = slice(first, int(self.catchments.last_upstream[first:stop].max()) + 1)
        cells, which = np.unique(self.cells[above], return_inverse=True)
        own_m2 = self.catchments.own_km2[above, None] * 1e6

        def flow_m3s(steps: slice) -> np.ndarray:
            rate_m_s = cleaned(self.model.read(cells, steps)) * self.to_m_s[steps]
            gaps = np.isnan(rate_m_s)
            flow = self.catchments.summed(np.nan_to_num(rate_m_s)[which] * own_m2, first, stop)
            if gaps.any():
                flow[self.catchments.summed(gaps[which] & (own_m2 > 0), first, stop) > 0] = np.nan
            return np.maximum(flow, 0).astype(np.float32)

        # The sums are in double precision, with a few arrays of that size at a time.
        size = max(self.model.values_per_step(cells), 8 * len(own_m2))
        return self.timeline.daily(flow_m3s, days, size)


@dataclass(frozen=True)
class RunoffGrid(DischargeSource):
    name: str
    grid: Grid
    steps: RunoffSteps
    timeline: Timeline
    description: str

    def values(self, reaches: int) -> int:
        return reaches * len(self.timeline.days)

    def match(self, reaches: ReachNetwork) -> ReachFlows:
        table, model = reaches.table, self.steps.model
        cells = _land_cells(model, *middles(table, self.grid))
        catchments = Catchments.of(table, cells >= 0)
        scale, warnings = _to_whole_area(table, catchments, self.name)
        cells = np.where(cells >= 0, cells, cells.max()).astype(np.int32)
        series = AccumulatedSeries(model, self.timeline, self.steps.to_m_s, catchments, cells)
        series_index = np.where(np.isnan(scale), -1, np.arange(len(table)))
        return ReachFlows(
            series, series_index, np.nan_to_num(scale), tuple(warnings), self.description
        )


@dataclass
class MeanRunoff(Means):
    files: list[str]
    known: dict[str, str]
    grid: Grid
    source: rasters.Raster | ModelGrid
    to_m_s: float

    @property
    def label(self) -> str:
        return f"the mean runoff of {name_of(self.files[0])}, added up downstream"

    @property
    def metadata(self) -> dict[str, dict[str, str]]:
        return {"discharge.runoff": self.known | {"understood": "mean runoff"}}

    def mean_m3s(self, reaches: ReachNetwork) -> tuple[np.ndarray, list[str]]:
        table = reaches.table
        lon, lat = middles(table, self.grid)
        if isinstance(self.source, rasters.Raster):
            depth = cleaned(values_at(self.source, lon, lat, LONLAT))
        else:
            depth = cleaned(self.source.first_values(_land_cells(self.source, lon, lat)))
        catchments = Catchments.of(table, ~np.isnan(depth))
        scale, warnings = _to_whole_area(table, catchments, self.files[0])
        own_m3s = catchments.own_km2 * 1e6 * np.nan_to_num(depth) * self.to_m_s
        return np.maximum(catchments.summed(own_m3s, 0, len(table)), 0) * scale, warnings


def _land_cells(model: ModelGrid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the nearest cell with data to each point, or -1."""
    homes, which = np.unique(model.cells_at(lon, lat), return_inverse=True)
    near = np.array([model.shifted(homes, *step) for step in neighbourhood(COAST_CELLS)])
    if len(cells := np.unique(near[near >= 0])):
        near[~np.isin(near, cells[model.has_data(cells)])] = -1
    return near[(near >= 0).argmax(axis=0), np.arange(len(homes))][which]


def _to_whole_area(
    table: pd.DataFrame, catchments: Catchments, name: str
) -> tuple[np.ndarray, list[str]]:
    """Return the factor that scales accumulated runoff up to the whole drainage area."""
    scale = table["area_km2"].to_numpy() / catchments.known_km2()
    if np.isnan(scale).all():
        raise InputError(name, "it has no runoff at any reach", "Check its region.")
    lacking, partly = int(np.isnan(scale).sum()), int((scale > 1.05).sum())
    warning = (
        f"{name} does not cover the whole network: {lacking:,} of {len(table):,} reaches get no "
        f"flow, and {partly:,} take the runoff of only a part of their basin."
    )
    return scale, [warning] * (lacking + partly > 0)


def open_runoff(source: Runoff, given: Discharge, grid: Grid) -> RunoffGrid | MeanRunoff:
    files = find_files(source.path, DATASET_SUFFIXES + rasters.SUFFIXES)
    if not (is_dataset(files[0])):
        raster = rasters.open_raster(source)
        to_m_s = mean_rate_m_s(source.units or raster.units or "mm/yr", source.path)
        metadata = {"path": source.path, "units": source.units or raster.units or "mm/yr (assumed)"}
        return MeanRunoff(raster.files, metadata, grid, raster, to_m_s)
    headers = [multifile.read_header(path, source, RUNOFF_NAMES, find_axes) for path in files]
    model, units = model_grid(headers, source), multifile.stated_units(headers, source)
    if units is None:
        remedy = 'Name them in the study: { path = "…", units = "mm/day" }.'
        raise InputError(source.path, "it does not say which units its runoff is in", remedy)
    metadata = {"path": source.path, "crs": parse_crs(model.crs).name, "units": units}
    metadata |= {"resolution": model.resolution, "coverage": model.coverage(grid, source.path)}
    if sum(len(header.steps) for header in headers) == 1:
        return MeanRunoff(files, metadata, grid, model, mean_rate_m_s(units, source.path))

    steps = read_steps(headers, source, units, model, grid)
    timeline = multifile.chosen_days(steps.times, given, source.path)
    metadata |= {"resolution": f"{model.resolution}, {timeline.step}", "units": steps.reading}
    metadata |= {"period": period(timeline.days), "understood": f"runoff '{headers[0].variable}'"}
    modelled = str(headers[0].attrs.get("source")).startswith("hydrodask grid")
    climatology = len(steps.times) == 12 and (modelled or headers[0].time == "month")
    coarse_step = timeline.step if timeline.coarse else None
    warnings = record_warnings(source.path, timeline.days, coarse_step, climatology)
    warnings += steps.warnings
    origin = f"runoff from {name_of(source.path)}"
    if modelled:
        origin = "runoff modelled by the water balance of hydrodask grid"
        warnings.append(f"The flow is modelled and {timeline.step}, not observed: it is {origin}.")
    description = f"{origin}, added up downstream without routing ({step_note(timeline)})"
    metadata_by_key = {"discharge.runoff": metadata}
    return RunoffGrid(
        files, metadata_by_key, warnings, source.path, grid, steps, timeline, description
    )
