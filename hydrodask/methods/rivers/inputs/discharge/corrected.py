"""Modelled flow, with its mean and duration curve corrected by gauges.

What is interpolated between the gauges is the ratio of observed to modelled flow.
"""

from dataclasses import dataclass, replace

import numpy as np

from hydrodask.core.errors import InputError, some
from hydrodask.hydro.gaps import months_of, same_seasons
from hydrodask.hydro.interpolation import FadingDonors, Interpolation, own_sizes, ratio
from hydrodask.hydro.quantile_mapping import LEVELS, reshaped, shape_ratios
from hydrodask.io.gauges.reader import GaugeRecord
from hydrodask.methods.rivers.inputs.discharge.accuracy import MIN_GAUGES, gauge_error
from hydrodask.methods.rivers.inputs.discharge.contradictions import (
    credible_gauges,
    gauges_unlike_model,
    unbalanced_gauges,
)
from hydrodask.methods.rivers.inputs.discharge.gauged import Gauged
from hydrodask.methods.rivers.inputs.discharge.interpolated import days_of
from hydrodask.methods.rivers.inputs.discharge.placing import area_misfit, place_gauges
from hydrodask.methods.rivers.inputs.discharge.series import (
    SERIES_PER_CHUNK,
    DischargeSource,
    FlowSeries,
    ReachFlows,
    ReachNetwork,
)
from hydrodask.methods.rivers.inputs.plausibility import SHORT_RECORD_YEARS

MAX_DISTANCE_KM = 15  # of a gauge that is on no reach, from the reach that it is compared with


@dataclass(frozen=True)
class CorrectedSeries:
    """A series for each of `reaches`, in the model's order, so that a slab needs few of its own."""

    model: FlowSeries
    reaches: np.ndarray
    model_index: np.ndarray
    shapes: Interpolation
    sizes: np.ndarray  # by which `shapes` has multiplied each reach's ratios
    by_time: bool = False

    @property
    def count(self) -> int:
        return len(self.reaches)

    @property
    def days(self) -> np.ndarray:
        return self.model.days

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        reaches = self.reaches[series_indices]
        flow = _rows(self.model, self.model_index[series_indices])
        ratios = ratio(self.shapes.flow(reaches), self.sizes[reaches, None])
        for row, own in zip(flow, ratios, strict=True):
            row[:] = reshaped(row, own)
        return flow[:, days]


@dataclass(frozen=True)
class Corrected(DischargeSource):
    model: DischargeSource
    gauges: Gauged

    @property
    def needs_elevations(self) -> bool:
        return True

    def check_ids(self, reach_ids: np.ndarray) -> list[str]:
        return self.model.check_ids(reach_ids)

    def values(self, reaches: int) -> int:
        days = max(self.model.values(1), len(self.gauges.days))
        return self.model.values(reaches) + reaches * days

    def match(self, reaches: ReachNetwork) -> ReachFlows:
        modelled = self.model.match(reaches)
        return self.correct(reaches, modelled, series_means(modelled.series, slice(0, None)))

    def correct(self, reaches: ReachNetwork, modelled: ReachFlows, means: np.ndarray) -> ReachFlows:
        """Correct the model's flow, given the `means` of its series."""
        index, grid = modelled.series_index, self.gauges.grid
        mean_m3s = np.nan_to_num(np.where(index >= 0, means[index] * modelled.scale, 0))
        records, warnings = self._comparable(reaches, mean_m3s)
        if not records:
            return replace(modelled, warnings=(*modelled.warnings, *warnings))
        placed, names = place_gauges(records, reaches, grid), [record.name for record in records]
        at_gauges = _rows(modelled.series, index[placed.nearest])
        at_gauges *= (modelled.scale[placed.nearest] / placed.to_reach)[:, None]
        days = modelled.series.days
        ratios = np.empty((len(records) + 1, 1 + len(LEVELS)))  # of the mean, then of the shape
        ratios[-1] = 1  # the model as it is, which is what counts far from every gauge
        for gauge, record in enumerate(records):
            observed, simulated = _to_compare(record, at_gauges[gauge], days)
            ratios[gauge, 0] = observed.mean() / simulated.mean(dtype=float)
            ratios[gauge, 1:] = 1 if record.coarse else shape_ratios(observed, simulated)

        credible, outliers = credible_gauges(
            names, ratios[:-1, 0], placed.places, "ratio to the model"
        )
        down = reaches.table["down"].to_numpy()
        own_m3s, scale = own_sizes(down, mean_m3s)
        sizes = mean_m3s / scale
        gauge_sizes = np.append(sizes[placed.nearest], 1)
        flow = ratios * gauge_sizes[:, None]
        donors = FadingDonors.nearest(placed.own_places, placed.places, credible)
        gauge_reaches = np.append(placed.reaches, -1)
        of_mean = Interpolation(down, own_m3s, donors, gauge_reaches, gauge_sizes, flow[:, :1])
        # The difference of two duration curves is not that of the streams between the gauges.
        of_shape = replace(of_mean, gauge_flow=flow[:, 1:], max_gain=0)
        factor = ratio(of_mean.flow(np.arange(len(down)))[:, 0], sizes)

        errors, around = [], FadingDonors.nearest(placed.places, placed.places, credible)
        for gauge, record in enumerate(records if len(records) >= MIN_GAUGES else []):
            observed, simulated = _to_compare(record, at_gauges[gauge], days)
            mean, shape = (
                p.without(gauge, around) / gauge_sizes[gauge] for p in (of_mean, of_shape)
            )
            if observed.any():
                errors.append(gauge_error(record, observed, reshaped(simulated, shape) * mean))
        warnings += [*placed.warnings, *gauges_unlike_model(names, ratios[:-1, 0]), *outliers]
        order = np.argsort(index, kind="stable")[np.count_nonzero(index < 0) :]
        series_index = np.full(len(index), -1)
        series_index[order] = np.arange(len(order))
        return replace(
            modelled,
            series=CorrectedSeries(modelled.series, order, index[order], of_shape, sizes),
            series_index=series_index,
            scale=modelled.scale * factor,
            warnings=(*modelled.warnings, *warnings, *unbalanced_gauges(names, of_mean)),
            description=f"{modelled.description}, corrected by {self.gauges.label}",
            gauge_errors=tuple(errors),
        )

    def _comparable(
        self, reaches: ReachNetwork, mean_m3s: np.ndarray
    ) -> tuple[list[GaugeRecord], list[str]]:
        """Return the gauges that the model has a flow for, each with a position, and warnings."""
        records, warnings = self.gauges.records, list[str]()
        if records[0].position is None:  # only a gauge on its own may lack one
            records, warnings = self._placed_by_area(reaches)
        placed = place_gauges(records, reaches, self.gauges.grid)
        has_area = np.array([bool(record.area_km2) for record in records])
        usable = placed.distance_km <= MAX_DISTANCE_KM * has_area
        usable &= mean_m3s[placed.nearest] > 0
        if unused := [record.name for record, use in zip(records, usable, strict=True) if not use]:
            warnings.append(
                "These gauges are unused, as no river near them has a modelled flow to compare "
                f"with: {some(unused, 10)}. Check their lon, lat and area_km2."
            )
        return [record for record, use in zip(records, usable, strict=True) if use], warnings

    def _placed_by_area(self, reaches: ReachNetwork) -> tuple[list[GaugeRecord], list[str]]:
        (record,), table = self.gauges.records, reaches.table
        misfit = area_misfit(table["area_km2"].to_numpy(), record.area_km2)
        if misfit.min() > 1:
            cause = f"it has no position, and no reach drains about its {record.area_km2:,g} km²"
            raise InputError(record.name, cause, "Give the gauge its 'lon' and 'lat'.")
        cells = reaches.cells([misfit.argmin()])[0]
        lon, lat = map(float, self.gauges.grid.lonlat(*cells[len(cells) // 2]))
        warning = (
            f"The gauge {record.name} has no position, so it is put on the reach that best fits "
            f"its area, at (lon, lat) ({lon:.3f}, {lat:.3f}). If that is wrong, give its "
            "'lon' and 'lat'."
        )
        return [replace(record, position=(lon, lat))], [warning]


def corrected(model: DischargeSource, gauges: Gauged) -> Corrected:
    if not ((first := gauges.records[0]).position or first.area_km2):
        cause = "it is to correct the modelled flow, and has no position"
        raise InputError(first.name, cause, "Give the gauge its 'lon', 'lat' and 'area_km2'.")
    files = list(dict.fromkeys(model.files + gauges.files))
    warnings = list(dict.fromkeys(model.warnings + gauges.warnings))
    return Corrected(files, model.metadata | gauges.metadata, warnings, model, gauges)


def series_means(series: FlowSeries, series_indices: slice) -> np.ndarray:
    flow = series.read(slice(*series_indices.indices(series.count)[:2]), slice(0, len(series.days)))
    return ratio(np.nansum(flow, axis=1, dtype=float), (~np.isnan(flow)).sum(axis=1))


def _rows(series: FlowSeries, indices: np.ndarray) -> np.ndarray:
    flow = np.empty((len(indices), len(series.days)), np.float32)
    for slab in np.unique(slabs := indices // SERIES_PER_CHUNK):
        wanted = indices[slabs == slab]
        span = slice(int(wanted.min()), int(wanted.max()) + 1)
        flow[slabs == slab] = series.read(span, slice(0, len(series.days)))[wanted - span.start]
    return flow


def _to_compare(
    record: GaugeRecord, modelled: np.ndarray, days: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the observed and modelled flow on their common days, or else in the same seasons."""
    known, observed = ~np.isnan(modelled), record.flow_m3s.to_numpy()
    days, modelled = days[known], modelled[known]
    _, ours, theirs = np.intersect1d(days_of(record), days, True, return_indices=True)
    if len(ours) >= min(SHORT_RECORD_YEARS * 365, len(observed) / 2) and modelled[theirs].any():
        return observed[ours], modelled[theirs]
    ours, theirs = months_of(days_of(record)), months_of(days)
    alike = same_seasons(ours, theirs)
    if modelled[alike[theirs]].any():
        return observed[alike[ours]], modelled[alike[theirs]]
    return observed, modelled
