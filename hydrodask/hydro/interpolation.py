"""Interpolate runoff between gauges, add it up downstream, and balance it at each gauge.

A simple relative of top-kriging (Skøien et al. 2006). Reaches are in depth-first order. A gauge's
*sub-basin* is its reach and all above it, as far as the next gauges.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from hydrodask.hydro.topology import accumulate

# These three were chosen by leaving gauges out in turn: see benchmarks/gauged_flow.py.
DONORS = 8
DISTANCE_POWER = 2
KM_PER_M_OF_HEIGHT = 0.3

MIN_DISTANCE_KM = 1.0
# A sub-basin that gains more than this many times its interpolated runoff is fed from elsewhere.
MAX_GAIN = 4.0
# Two gauges' daily difference is partly travel time, so side streams follow it only so far.
MAX_DAILY_RATIO = 2.0
# Our assumption: how much of a model's error at one gauge holds on the next river, and how far.
TRUST_IN_A_GAUGE, FADING_KM = 0.75, 500.0

Rows = np.ndarray | slice


def own_parts(down: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return what each reach adds to the area, or flow, of those that drain into it."""
    above = np.bincount(down[down >= 0], total[down >= 0], len(down))
    return np.maximum(total - above, 0)


def added_up(down: np.ndarray, own: np.ndarray) -> np.ndarray:
    return accumulate(down, np.asarray(own, float), np.arange(len(down))[::-1])


def own_sizes(down: np.ndarray, total: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each reach's own part of a total, and the factor from their sum back to the total.

    The factor is 1 unless the total shrinks downstream, as where a river splits.
    """
    own = own_parts(down, total)
    scale = ratio(total, added_up(down, own))
    return own, np.where((scale == 0) | np.isclose(scale, 1, rtol=1e-6), 1, scale)


def places_km(position_m: np.ndarray, elevation_m: np.ndarray) -> np.ndarray:
    """Place catchments so that those near each other, and alike in elevation, lie close."""
    return np.column_stack([position_m / 1e3, elevation_m * KM_PER_M_OF_HEIGHT])


@dataclass(frozen=True)
class Donors:
    """The nearest gauges to each of some catchments, with one to spare for leaving a gauge out."""

    gauges: np.ndarray  # catchments × donors, the nearest first
    distance_km: np.ndarray
    gauge_count: int

    @classmethod
    def nearest(cls, places: np.ndarray, gauge_places: np.ndarray, usable: np.ndarray) -> Self:
        numbers = np.flatnonzero(usable)
        ranks = np.arange(min(DONORS + 1, len(numbers))) + 1
        distance_km, found = KDTree(gauge_places[numbers]).query(places, ranks)
        return cls(numbers[found].astype(np.int32), distance_km, len(gauge_places))

    def weights(self, rows: Rows = slice(None), without: int = -1) -> tuple[np.ndarray, np.ndarray]:
        """Return some catchments' gauges, and their weights, which add up to 1 for each."""
        allowed = self.gauges[rows] != without
        weights = np.hypot(self.distance_km[rows], MIN_DISTANCE_KM) ** -DISTANCE_POWER * allowed
        weights[allowed.all(axis=1), -1] *= self.gauges.shape[1] <= DONORS
        return self.gauges[rows], weights / weights.sum(axis=1, keepdims=True)


class FadingDonors(Donors):
    """Where gauges are few or far, these leave some weight to a model, numbered after them."""

    def weights(self, rows: Rows = slice(None), without: int = -1) -> tuple[np.ndarray, np.ndarray]:
        gauges, weights = super().weights(rows, without)
        trust = TRUST_IN_A_GAUGE * np.exp(-self.distance_km[rows] / FADING_KM) * (weights > 0)
        left = (1 - trust).prod(axis=1, keepdims=True)
        model = np.full_like(left, self.gauge_count, np.int32)
        return np.hstack([gauges, model]), np.hstack([weights * (1 - left), left])


@dataclass(frozen=True)
class Balance:
    """What a sub-basin's gauges make of the runoff that was interpolated for it."""

    factor: np.ndarray  # of each day, on the runoff
    residual: np.ndarray  # of each day: what the river itself gains between the gauges


def balance(
    outflow: np.ndarray, inflow: np.ndarray | None, runoff: np.ndarray, max_gain: float
) -> Balance:
    """Fit a sub-basin's daily runoff to its gauge, less the `inflow` from any gauges above.

    The residual averages zero unless the gauges contradict each other. The runoff then stays as
    it is, since their difference says nothing about it.
    """
    gain = outflow if inflow is None else outflow - inflow
    if inflow is None:
        fitted = gain
    elif 0 < gain.mean() <= max_gain * runoff.mean():
        expected = runoff * (gain.mean() / runoff.mean())
        fitted = np.clip(gain, expected / MAX_DAILY_RATIO, expected * MAX_DAILY_RATIO)
        fitted *= gain.mean() / fitted.mean()
    else:
        fitted = runoff
    factor = ratio(fitted, runoff)
    return Balance(factor, gain - factor * runoff)


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Divide, with 0 where the whole is 0."""
    shape = np.broadcast_shapes(np.shape(part), np.shape(whole))
    return np.divide(part, whole, out=np.zeros(shape), where=whole > 0)


@dataclass(frozen=True)
class Interpolation:
    """Every reach's flow, from the gauges' flow.

    Runoff is flow for each unit of size. Size is drainage area, or else a model's flow, whose
    error is then what is interpolated.
    """

    down: np.ndarray
    own_size: np.ndarray  # of each reach's own catchment
    donors: Donors  # of each reach's own catchment
    gauge_reaches: np.ndarray  # no two alike; -1 for a gauge that only lends its runoff
    gauge_size: np.ndarray
    gauge_flow: np.ndarray  # gauges × days, with no gaps
    max_gain: float = MAX_GAIN

    def flow(self, reaches: np.ndarray) -> np.ndarray:
        """Return the flow of some reaches, as reaches × days."""
        flow = self._mixed(self._runoff[reaches])
        inflow, basins = self._inflow[reaches], self.sub_basins[reaches]
        fed = np.diff(inflow.indptr) > 0
        for gauge in np.unique(basins[basins >= 0]):
            balanced, outlet = self._balance(gauge), self.gauge_reaches[gauge]
            flow[basins == gauge] *= balanced.factor.astype(flow.dtype)
            if len(river := np.flatnonzero(fed & (basins == gauge))):
                shares = _residual_shares(self._means[reaches[river]], self._means[outlet])
                flow[river] += np.outer(shares, balanced.residual)
        flow[fed] += self._mixed(inflow[np.flatnonzero(fed)])
        gauged = (basins >= 0) & (self.gauge_reaches[basins] == reaches)
        flow[gauged] = self.gauge_flow[basins[gauged]]
        return np.maximum(flow, 0, out=flow)

    def without(self, gauge: int, around: Donors) -> np.ndarray:
        """Return the flow that a gauge's reach would have if the gauge were left out.

        A gauge with no reach takes the runoff of those `around` it, which has a row for each gauge.
        """
        if (reach := self.gauge_reaches[gauge]) < 0:
            donors, weights = (row for (row,) in around.weights(np.array([gauge]), gauge))
            weights *= self.gauge_size[gauge] / self.gauge_size[donors]
            return (weights[:, None] * self.gauge_flow[donors]).sum(axis=0)
        runoff, inflow = self._runoff_without(gauge, gauge), self._inflow_at(reach)
        below = self.sub_basins[self.down[reach]] if self.down[reach] >= 0 else -1
        if below < 0:
            return runoff + (0 if inflow is None else inflow)
        above = [*self.gauges_above(gauge), *np.setdiff1d(self.gauges_above(below), gauge)]
        all_inflow = self.gauge_flow[above].sum(axis=0, dtype=float) if above else None
        all_runoff = runoff + self._runoff_without(below, gauge)
        balanced = balance(
            self.gauge_flow[below].astype(float), all_inflow, all_runoff, self.max_gain
        )
        flow = runoff * balanced.factor
        if inflow is not None and all_inflow is not None:
            means = np.array([[inflow, runoff], [all_inflow, all_runoff]]).mean(axis=2)
            flow += inflow + _residual_shares(means[:1], means[1]) * balanced.residual
        return np.maximum(flow, 0)

    def gauges_above(self, gauge: int) -> np.ndarray:
        """List the gauges that flow into a gauge's sub-basin."""
        return self._inflow[[self.gauge_reaches[gauge]]].indices

    def mean_budget(self, gauge: int) -> tuple[float, float]:
        """Return the mean inflow to a gauge's sub-basin, and its mean runoff before balancing."""
        inflow, runoff = self._means[self.gauge_reaches[gauge]]
        return inflow, runoff

    @cached_property
    def sub_basins(self) -> np.ndarray:
        """The first gauge at or below each reach; -1 for none."""
        count, placed = len(self.down), np.flatnonzero(self.gauge_reaches >= 0)
        ends = np.where(self._links < 0, np.arange(count), self._links)
        while ((further := ends[ends]) != ends).any():
            ends = further
        gauges = np.full(count, -1)
        gauges[self.gauge_reaches[placed]] = placed
        return gauges[ends]

    @cached_property
    def _links(self) -> np.ndarray:
        """`down`, cut below each gauge."""
        links = self.down.copy()
        links[self.gauge_reaches[self.gauge_reaches >= 0]] = -1
        return links

    @cached_property
    def _runoff(self) -> sparse.csr_array:
        """Reaches × gauges: the weights that give the runoff above a reach, in its sub-basin."""
        gauges, weights = self.donors.weights()
        weights *= self.own_size[:, None] / self.gauge_size[gauges]
        rows = np.repeat(np.arange(len(gauges), dtype=np.int32), gauges.shape[1])
        return self._added_up(weights.ravel(), rows, gauges.ravel())

    @cached_property
    def _inflow(self) -> sparse.csr_array:
        """Reaches × gauges: 1 for the gauges next above a reach."""
        gauges = np.flatnonzero((self.gauge_reaches >= 0) & (self.down[self.gauge_reaches] >= 0))
        return self._added_up(np.ones(len(gauges)), self.down[self.gauge_reaches[gauges]], gauges)

    @cached_property
    def _means(self) -> np.ndarray:
        """The mean inflow and runoff of each reach."""
        means = self.gauge_flow.mean(axis=1, dtype=float)
        return np.column_stack([self._inflow @ means, self._runoff @ means])

    def _added_up(self, own: np.ndarray, rows: np.ndarray, gauges: np.ndarray) -> sparse.csr_array:
        """Add rows up downstream within sub-basins, going twice as far with each pass."""
        count, upper = len(self.down), np.flatnonzero(self._links >= 0)
        total = sparse.csr_array((own, (rows, gauges)), (count, len(self.gauge_flow)))
        step = sparse.csr_array((np.ones(len(upper)), (self._links[upper], upper)), (count, count))
        while step.nnz:
            total, step = total + step @ total, step @ step
        total.sort_indices()
        return total

    def _mixed(self, weights: sparse.csr_array) -> np.ndarray:
        return weights.astype(self.gauge_flow.dtype) @ self.gauge_flow

    def _inflow_at(self, reach: int) -> np.ndarray | None:
        above = self._inflow.indices[slice(*self._inflow.indptr[reach : reach + 2])]
        return self.gauge_flow[above].sum(axis=0, dtype=float) if len(above) else None

    def _balance(self, gauge: int) -> Balance:
        reach = self.gauge_reaches[gauge]
        runoff = self._mixed(self._runoff[[reach]])[0].astype(float)
        return balance(
            self.gauge_flow[gauge].astype(float), self._inflow_at(reach), runoff, self.max_gain
        )

    def _runoff_without(self, sub_basin: int, gauge: int) -> np.ndarray:
        rows = np.flatnonzero(self.sub_basins == sub_basin)
        gauges, weights = self.donors.weights(rows, gauge)
        weights *= self.own_size[rows, None]
        size = np.bincount(gauges.ravel(), weights.ravel(), len(self.gauge_flow))
        return self._mixed(sparse.csr_array((size / self.gauge_size)[None]))[0].astype(float)


def _residual_shares(means: np.ndarray, at_gauge: np.ndarray) -> np.ndarray:
    """Return how much of a sub-basin's residual has arisen by some reaches of its river.

    It grows with their share of the inflow and of the runoff, which are the columns of `means`.
    """
    return ratio(means, at_gauge).prod(axis=1)
