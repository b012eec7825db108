"""Every reach's daily flow from several gauges."""

from dataclasses import dataclass

import numpy as np

from hydrodask.core.grid import Grid
from hydrodask.hydro.gaps import fill_gaps
from hydrodask.hydro.interpolation import Donors, Interpolation, own_sizes
from hydrodask.io.gauges.reader import GaugeRecord
from hydrodask.methods.rivers.inputs.discharge.accuracy import MIN_GAUGES, GaugeError, gauge_error
from hydrodask.methods.rivers.inputs.discharge.contradictions import (
    credible_gauges,
    unbalanced_gauges,
)
from hydrodask.methods.rivers.inputs.discharge.placing import place_gauges
from hydrodask.methods.rivers.inputs.discharge.series import ReachFlows, ReachNetwork


@dataclass(frozen=True)
class InterpolatedSeries:
    interpolation: Interpolation
    days: np.ndarray
    by_time: bool = False

    @property
    def count(self) -> int:
        return len(self.interpolation.down)

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        return self.interpolation.flow(np.arange(*series_indices.indices(self.count)))[:, days]


def interpolate(
    records: list[GaugeRecord], days: np.ndarray, reaches: ReachNetwork, grid: Grid, label: str
) -> ReachFlows:
    """Interpolate between gauges that all have an area. `days` are those that any of them has."""
    table, names = reaches.table, [record.name for record in records]
    placed = place_gauges(records, reaches, grid)
    down = table["down"].to_numpy()
    own_km2, scale = own_sizes(down, table["area_km2"].to_numpy())

    flow_m3s = np.full((len(records), len(days)), np.nan, np.float32)
    for row, record in zip(flow_m3s, records, strict=True):
        row[np.searchsorted(days, days_of(record))] = record.flow_m3s
    fill_gaps(flow_m3s, days, placed.places)
    gauge_km2 = np.array([record.area_km2 for record in records], float)
    runoff = flow_m3s.mean(axis=1, dtype=float) / gauge_km2
    credible, outliers = credible_gauges(names, runoff, placed.places)
    to_series = np.where(placed.reaches >= 0, placed.to_reach / scale[placed.reaches], 1)
    flow_m3s *= to_series[:, None].astype(np.float32)

    donors = Donors.nearest(placed.own_places, placed.places, credible)
    sizes = gauge_km2 * to_series
    interpolation = Interpolation(down, own_km2, donors, placed.reaches, sizes, flow_m3s)
    errors: list[GaugeError] = []
    if len(records) >= MIN_GAUGES:
        around = Donors.nearest(placed.places, placed.places, credible)
        for gauge, record in enumerate(records):
            if record.flow_m3s.any():
                estimated = interpolation.without(gauge, around) / to_series[gauge]
                estimated = estimated[np.searchsorted(days, days_of(record))]
                errors.append(gauge_error(record, record.flow_m3s.to_numpy(), estimated))
    return ReachFlows(
        InterpolatedSeries(interpolation, days),
        np.arange(len(table)),
        scale,
        (*placed.warnings, *outliers, *unbalanced_gauges(names, interpolation)),
        f"runoff interpolated between {label}, added up downstream",
        gauge_errors=tuple(errors),
    )


def days_of(record: GaugeRecord) -> np.ndarray:
    return record.flow_m3s.index.to_numpy().astype("M8[D]")
