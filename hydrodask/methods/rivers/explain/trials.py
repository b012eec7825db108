"""Every design of one place, put through the kernels of a run. A run stops at the cheapest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrodask.hydro.costs.plant import compensate
from hydrodask.methods.rivers.explain.place import Place
from hydrodask.methods.rivers.kernels.dams import dam_trials, lay_out
from hydrodask.methods.rivers.kernels.diversions import diversion_trials, lay_pipe, price_intakes
from hydrodask.methods.rivers.kernels.flood import flood
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.stages.search import KernelSettings
from hydrodask.methods.rivers.stages.tile_pool import RasterStack, TilePool


@dataclass(frozen=True)
class Trial:
    kind: str
    design: np.void  # DESIGN
    outcome: Outcome
    exclusion: int = 0
    bound_usd_kwh: float = np.nan  # its LCOE before land and resettlement; NaN if it has no wall
    whole: bool = False  # is all of its footprint measured?
    runs: np.ndarray | None = None  # as far as they were followed
    basin: np.void | None = None  # BASIN


class DesignTester:
    def __init__(self, raster_stack: RasterStack, place: Place) -> None:
        self._pool, self._cell_sizes = (
            TilePool(raster_stack),
            raster_stack.elevation_m.grid.cell_sizes(),
        )
        self._place = place
        self._runs = np.empty((4096, 3), np.int32)

    def dams(self, settings: KernelSettings, **lifted: float) -> list[Trial]:
        """One that a layer, or one of the `lifted` limits, stops is measured again without them."""
        strict = self._dams(settings)
        rules = settings.rules._replace(excludes=np.zeros_like(settings.rules.excludes))
        lenient = with_method(replace(settings, rules=rules), max_displaced_people=np.inf, **lifted)
        return [
            replace(free, outcome=tried.outcome, exclusion=tried.exclusion)
            if free.whole and not tried.whole
            else tried
            for tried, free in zip(strict, self._dams(lenient), strict=True)
        ]

    def _dams(self, settings: KernelSettings) -> list[Trial]:
        place, room = self._place, dam_trials(settings.heights_m)
        prices = settings.method, settings.rates
        self._complete(
            lambda: lay_out(
                place.site,
                place.network,
                place.flow,
                self._pool.tiles,
                self._cell_sizes,
                *prices,
                room,
            )
        )
        room.designs["head_m"] = np.repeat(settings.heights_m, 2)
        return [
            self._flooded(design, basin, settings)
            if design["outcome"] == Outcome.FEASIBLE
            else Trial("dam", design, Outcome(design["outcome"]))
            for design, basin in zip(room.designs, room.basins, strict=True)
        ]

    def _flooded(self, design: np.void, basin: np.void, settings: KernelSettings) -> Trial:
        bound, area_m2 = float(design["lcoe_usd_kwh"]), self._cell_sizes.area_m2
        outcome = self._complete(
            lambda: flood(basin, self._pool.tiles, area_m2, settings.rules, self._runs, design)
        )
        compensate(design, self._place.site, settings.rates)
        trial = self._judged("dam", design, outcome, settings)
        return replace(trial, bound_usd_kwh=bound, basin=basin, whole=outcome == Outcome.FEASIBLE)

    def diversions(self, settings: KernelSettings) -> list[Trial]:
        place, room = self._place, diversion_trials(self._place.network)
        prices = settings.method, settings.rates
        count, _ = price_intakes(
            place.site, place.network, place.flows, self._cell_sizes, *prices, room
        )
        designs = room.designs[:count]
        return [self._piped(designs[i], settings) for i in np.argsort(designs["head_m"])]

    def _piped(self, design: np.void, settings: KernelSettings) -> Trial:
        node, network = self._place.node, self._place.network
        outcome = self._complete(
            lambda: lay_pipe(node, network, self._pool.tiles, settings.rules, self._runs, design)
        )
        trial = self._judged("diversion", design, outcome, settings)
        return replace(trial, bound_usd_kwh=float(design["lcoe_usd_kwh"]), whole=True)

    def _judged(
        self, kind: str, design: np.void, outcome: Outcome, settings: KernelSettings
    ) -> Trial:
        affordable = design["lcoe_usd_kwh"] < settings.method["feasible_usd_kwh"]
        if outcome == Outcome.FEASIBLE and not affordable:
            outcome = Outcome.TOO_EXPENSIVE
        runs = self._runs[: design["stop_run"]].copy()
        return Trial(kind, design, outcome, int(design["exclusion"]), runs=runs)

    def _complete(self, call: Callable[[], Any]) -> Outcome:
        while True:
            outcome = call()
            if outcome == Outcome.NEEDS_TILE:
                self._pool.load_wanted(site=self)
            elif outcome == Outcome.NEEDS_ROOM:
                self._runs = np.empty((4 * len(self._runs), 3), np.int32)
            else:
                return Outcome(outcome)


def with_method(settings: KernelSettings, **values: float) -> KernelSettings:
    """A study cannot hold an infinite limit, but the kernels can."""
    method = np.array([settings.method])
    for name, value in values.items():
        method[name] = value
    return replace(settings, method=method[0])


def best(trials: list[Trial]) -> Trial | None:
    """The cheapest that passes every rule; failing that, the one that came nearest."""

    def rank(trial: Trial) -> tuple[bool, bool, float, float]:
        lcoe = trial.design["lcoe_usd_kwh"] if trial.whole else trial.bound_usd_kwh
        passes = trial.outcome in (Outcome.FEASIBLE, Outcome.TOO_EXPENSIVE)
        return not passes, not trial.whole, lcoe if lcoe >= 0 else np.inf, trial.design["wall_m"]

    return min((trial for trial in trials if trial.runs is not None), key=rank, default=None)
