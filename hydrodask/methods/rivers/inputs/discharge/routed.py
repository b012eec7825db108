"""Gridded discharge that is already routed, such as GloFAS. Reaches find their cell by area."""

import glob
import re
from dataclasses import dataclass, replace

import numpy as np

from hydrodask.config.base import Source
from hydrodask.config.discharge import Discharge, Modelled, Routed
from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Grid, parse_crs
from hydrodask.io.cf import multifile
from hydrodask.io.files import DATASET_SUFFIXES, find_files, is_dataset, open_dataset
from hydrodask.io.flow_units import ASSUMED, assumed_units
from hydrodask.io.raster.rasters import Raster, open_raster
from hydrodask.io.raster.resampling import values_at
from hydrodask.io.remote import beside, is_url, name_of
from hydrodask.io.time_steps import Timeline, step_note, usual_step_s
from hydrodask.io.units import flow_to_m3s, unit_factor
from hydrodask.methods.rivers.inputs.discharge.model_grid import (
    ModelGrid,
    find_axes,
    model_grid,
    neighbourhood,
)
from hydrodask.methods.rivers.inputs.discharge.series import (
    DischargeSource,
    ReachFlows,
    ReachNetwork,
    cleaned,
)
from hydrodask.methods.rivers.inputs.plausibility import period, record_warnings

FLOW_NAMES = ("dis24", "avg_dis", "dis06", "dis", "discharge", "streamflow", "q", "flow", "outflw")
AREA_NAMES = ("uparea", "upstream_area", "upa", "drainage_area")
SEARCH_CELLS = 2
# A cell one step further away must fit the drainage area this much better, as a log ratio.
COST_PER_CELL = 0.1
SAME_RIVER_AREA_RATIO = 1.5
_ENDS_ITS_STEP = re.compile(r"dis\d\d|avg_dis")  # GloFAS and EFAS date a mean by its end


@dataclass(frozen=True)
class CellSeries:
    model: ModelGrid
    cells: np.ndarray
    timeline: Timeline
    to_m3s: float
    by_time: bool

    @property
    def count(self) -> int:
        return len(self.cells)

    @property
    def days(self) -> np.ndarray:
        return self.timeline.days

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        cells = self.cells[series_indices]
        return self.timeline.daily(
            lambda steps: cleaned(self.model.read(cells, steps), self.to_m3s),
            days,
            self.model.values_per_step(cells),
        )


@dataclass(frozen=True)
class _AreaGrid:
    files: list[str]
    source: Raster | ModelGrid
    to_km2: float

    def km2_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        if isinstance(self.source, Raster):
            return values_at(self.source, lon, lat, LONLAT) * self.to_km2
        return self.source.first_values(self.source.cells_at(lon, lat)) * self.to_km2


@dataclass(frozen=True)
class RoutedGrid(DischargeSource):
    name: str
    grid: Grid
    areas: _AreaGrid
    series: CellSeries  # of no cell yet

    def values(self, reaches: int) -> int:
        model = self.series.model
        return min(reaches, model.x.size * model.y.size) * len(self.series.days)

    def match(self, reaches: ReachNetwork) -> ReachFlows:
        table = reaches.table
        area_km2 = np.maximum(table["area_km2"].to_numpy(), 1e-9)
        home = self.series.model.cells_at(*self.grid.lonlat(table["last_row"], table["last_col"]))
        cell, cell_km2 = self._best_cells(home, area_km2)
        if not (found := cell >= 0).any():
            raise InputError(self.name, "it has no value near any reach", "Check its region.")
        cells, series_index = np.unique(cell[found], return_inverse=True)
        cell[found], scale = series_index, np.where(found, area_km2 / cell_km2, 1)

        warnings = []
        if not found.all():
            warnings.append(
                f"{self.name} has no value near {(~found).sum():,} of {len(found):,} reaches, "
                "which get no plant."
            )
        if unlike := int((np.abs(np.log(scale)) > np.log(SAME_RIVER_AREA_RATIO)).sum()):
            warnings.append(
                f"{self.name} has no cell of about the same drainage area near {unlike:,} of "
                f"{len(found):,} reaches. They take the best cell's flow, scaled by area."
            )
        description = (
            f"gridded discharge from {name_of(self.name)}, matched by drainage area "
            f"({step_note(self.series.timeline)})"
        )
        series = replace(self.series, cells=cells.astype(np.int32))
        return ReachFlows(series, cell, scale, tuple(warnings), description)

    def _best_cells(self, home: np.ndarray, area_km2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        model, steps, homes = self.series.model, neighbourhood(SEARCH_CELLS), np.unique(home)
        near = np.unique([model.shifted(homes, *step) for step in steps] + [homes * 0 - 1])
        near_km2 = np.full(len(near), np.nan)  # the first is for no cell
        if len(near) > 1:
            on_land = model.has_data(near[1:])
            near_km2[1:] = np.where(on_land, self.areas.km2_at(*model.lonlat(near[1:])), 0)
        best, best_km2, least = np.full(len(home), -1), area_km2.copy(), np.full(len(home), np.inf)
        for step in steps:
            cell = model.shifted(home, *step)
            cell_km2 = near_km2[np.searchsorted(near, cell)]
            with np.errstate(divide="ignore", invalid="ignore"):
                cost = np.abs(np.log(cell_km2 / area_km2)) + COST_PER_CELL * np.hypot(*step)
            better = cost < least
            best[better], best_km2[better] = cell[better], cell_km2[better]
            least[better] = cost[better]
        return best, best_km2


def open_routed(source: Routed, given: Discharge, grid: Grid) -> RoutedGrid:
    found = find_files(source.path, DATASET_SUFFIXES)
    files = [path for path in found if "uparea" not in name_of(path).lower()] or found
    headers = [multifile.read_header(path, source, FLOW_NAMES, find_axes) for path in files]
    if headers[0].time is None:
        cause = f"'{headers[0].variable}' has no time steps"
        raise InputError(files[0], cause, "Give a series, or a mean as discharge.runoff.")
    model, first = model_grid(headers, source), headers[0]
    coverage = model.coverage(grid, source.path)
    variable, times = multifile.concatenate(multifile.dated(headers, source))
    step_s = usual_step_s(times)
    names = (first.variable, str(first.attrs.get("GRIB_shortName")))
    if any(map(_ENDS_ITS_STEP.fullmatch, names)) and not (first.bounded or source.start):
        times = times - np.timedelta64(round(step_s) * (step_s <= DAY_S), "s")
    timeline = multifile.chosen_days(times, given, source.path)
    units = multifile.stated_units(headers, source)
    to_m3s, model = flow_to_m3s(units or "m3/s", source.path), replace(model, variable=variable)
    areas = _open_areas(source.upstream_area or _areas_near(files[0], source))
    metadata = {
        "path": source.path,
        "crs": parse_crs(model.crs).name,
        "resolution": f"{model.resolution}, {timeline.step}",
        "units": units or ASSUMED,
        "period": period(timeline.days),
        "coverage": coverage,
        "understood": f"routed discharge '{first.variable}', areas in {name_of(areas.files[0])}",
    }
    return RoutedGrid(
        list(dict.fromkeys(files + areas.files)),
        {"discharge.grid": metadata},
        record_warnings(source.path, timeline.days, timeline.step if timeline.coarse else None)
        + [assumed_units(source.path)] * (not units),
        source.path,
        grid,
        areas,
        CellSeries(model, np.empty(0, np.int32), timeline, to_m3s, first.by_time),
    )


def _areas_near(path: str, source: Routed) -> Source:
    """Find the model's upstream areas, in the discharge file or in one file beside it."""
    with open_dataset(path) as dataset:
        if names := [str(name) for name in dataset.data_vars if str(name).lower() in AREA_NAMES]:
            return Source(path=path, variable=names[0], crs=source.crs)
    if not is_url(path):
        found = glob.glob(glob.escape(beside(path, "x")[:-1]) + "*[uU]p[aA]rea*.nc")
        if len(found) == 1:
            return Source(path=found[0], crs=source.crs)
    cause = "it has no upstream areas, and the cell nearest to a reach is often off the river"
    remedy = 'Give the model\'s own: grid = { path = "…", upstream_area = "uparea.nc" }.'
    raise InputError(path, cause, remedy)


def _open_areas(source: Source) -> _AreaGrid:
    opened: Raster | ModelGrid
    if is_dataset(source.path):
        modelled = Modelled(**dict(source))
        header = multifile.read_header(source.path, modelled, AREA_NAMES, find_axes)
        files, opened = [source.path], model_grid([header], modelled)
        units = multifile.stated_units([header], modelled)
    else:
        opened = open_raster(source)
        files, units = opened.files, source.units or opened.units
    if not units:
        remedy = 'Name them in the study: upstream_area = { path = "…", units = "km2" }.'
        raise InputError(source.path, "it does not say which units its areas are in", remedy)
    return _AreaGrid(files, opened, unit_factor(units, "km2", source.path))
