"""The best set of candidates under a target or limits, as an integer programme."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from hydrodask.core.errors import HydrodaskError, InputError
from hydrodask.methods.rivers.stages.independent_set import (
    IndependentSet,
    among,
    max_weight_independent_set,
    no_overlap,
    solve,
)

# What can be limited, and the column of the plants that it sums.
MEASURES = {
    "capital": "capital_usd",
    "people": "displaced_people",
    "flooded": "flooded_km2",
    "forest": "forest_ha",
    "bypassed": "bypassed_km",
    "regulated": "regulated_km",
}
ENGINEERED_MEASURES = ("bypassed", "regulated")
EXACT_WITHIN = 1e-4  # the solver stops once it has proved this gap
FEW_CANDIDATES = 200  # so few that it may as well close the gap


class Choice(NamedTuple):
    chosen: np.ndarray
    gap: float  # the share by which the best possible could still be better


@dataclass(frozen=True)
class Problem:
    """A choice among candidates. `columns` has their energy, LCOE and each of MEASURES."""

    graph: sparse.csr_array
    columns: dict[str, np.ndarray]
    forced: np.ndarray
    seconds: float
    limits: dict[str, float] = field(default_factory=dict)  # by column

    def total(self, column: str, chosen: np.ndarray) -> float:
        return float(self.columns[column][chosen].sum())

    def most_energy(self) -> Choice:
        energy_gwh = self.columns["energy_gwh"]
        # With no room left under a limit, only what adds nothing to it is open: no solver needed.
        if all(limit <= self.total(column, self.forced) for column, limit in self.limits.items()):
            solution: IndependentSet = max_weight_independent_set(
                self.graph, energy_gwh * self._open(), self.seconds
            )
            chosen = solution.chosen | self.forced
            slack = solution.slack
            return Choice(
                chosen, slack / (self.total("energy_gwh", chosen) + slack) if slack else 0.0
            )
        return self._minimise(-energy_gwh, self.limits) or Choice(self.forced, 1.0)

    def cheapest(self, target_gwh: float) -> Choice:
        """Choose the set that meets the target at the least yearly cost (LCOE × energy)."""
        energy_gwh = self.columns["energy_gwh"]
        most = self.most_energy()
        most_gwh = self.total("energy_gwh", most.chosen)
        if most_gwh < target_gwh:
            cause = f"{target_gwh:,.10g} GWh/yr cannot be met: the most is {most_gwh:,.1f} GWh/yr"
            if most.gap > EXACT_WITHIN:
                cause += f", or up to {most.gap:.1%} more if the solver had longer"
            raise InputError("--target-gwh", cause, "Lower the target, or loosen the limits.")
        cost = energy_gwh * self.columns["lcoe_usd_kwh"]
        return self._minimise(cost, self.limits, target_gwh) or Choice(most.chosen, 1.0)

    def _open(self) -> np.ndarray:
        """The candidates that are still to be decided."""
        undecided = ~self.forced & ~(self.graph @ self.forced)
        for column, limit in self.limits.items():
            undecided &= self.columns[column] <= limit - self.total(column, self.forced)
        return undecided

    def _minimise(
        self, cost: np.ndarray, limits: dict[str, float], target_gwh: float = 0
    ) -> Choice | None:
        """Solve for the least `cost` under the limits. Returns None if time runs out first."""
        undecided = np.flatnonzero(self._open())
        if not len(undecided):
            return Choice(self.forced, 0.0)
        constraints = [no_overlap(among(self.graph, undecided))]
        sums = [(column, 1, limit) for column, limit in limits.items()]
        for column, sign, bound in [*sums, ("energy_gwh", -1, target_gwh)]:
            room = bound - self.total(column, self.forced)
            if room > 0:  # scaled, since the solver's tolerances are absolute
                row = sign * 1e4 * self.columns[column][undecided] / room
                constraints.append(optimize.LinearConstraint(row, ub=sign * 1e4))
        gap = 0 if len(undecided) <= FEW_CANDIDATES else EXACT_WITHIN
        scale = 1e4 / np.abs(cost[undecided]).max()
        result = solve(cost[undecided] * scale, constraints, self.seconds, gap)
        if result.status > 1:
            raise HydrodaskError("portfolio", f"the solver failed: {result.message}", "Report it.")
        if result.x is None:
            return None
        chosen = self.forced.copy()
        chosen[undecided] = result.x > 0.5
        found, bound = result.fun / scale, result.mip_dual_bound / scale
        size = max(abs(value + cost[self.forced].sum()) for value in (found, bound))
        return Choice(
            chosen, float(np.nan_to_num((found - bound) / size, nan=1.0)) if size else 0.0
        )
