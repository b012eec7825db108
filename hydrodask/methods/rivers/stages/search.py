"""Run the kernels on one block's sites, handing them tiles and room as they ask."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydrodask.config.study import Study
from hydrodask.methods.rivers.kernels.dams import DamTrials, dam_trials, search_dams
from hydrodask.methods.rivers.kernels.diversions import diversion_trials, search_diversions
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, Flows
from hydrodask.methods.rivers.kernels.records import DESIGN, SITE, Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult
from hydrodask.methods.rivers.kernels.tiles import Rules
from hydrodask.methods.rivers.stages.tile_pool import RasterStack, TilePool

RUNS_PER_SITE = 128  # a first guess


@dataclass(frozen=True)
class KernelSettings:
    """A study's settings in the form that kernels take."""

    method: np.void
    rates: np.void
    heights_m: np.ndarray
    rules: Rules
    designs_per_site: int  # designs of each kind that a site may offer

    @classmethod
    def of(cls, study: Study) -> "KernelSettings":
        excludes, bars_pipe = np.zeros(256, bool), np.zeros(256, bool)
        for number, area in enumerate(study.exclusions, 1):
            excludes[number] = study.method.scenario == "unused" or not area.existing
        bars_pipe[list(study.costs.pipe_barred_classes)] = True
        rules = Rules(excludes, study.costs.land_share_table(), bars_pipe)
        method, rates = study.method, study.costs.rates()
        return cls(method.record(), rates, method.dam_heights_m(), rules, method.designs_per_site)


def site_records(sites: pd.DataFrame | pa.Table) -> np.ndarray:
    records = np.empty(len(sites), SITE)
    for field in SITE.names or ():
        records[field] = sites[field].to_numpy()
    return records


class Search:
    """With `remember`, no reservoir is flooded twice, however many searches for dams follow."""

    def __init__(
        self,
        raster_stack: RasterStack,
        network: BlockNetwork,
        sites: np.ndarray,
        remember: bool = False,
    ) -> None:
        self.pool = TilePool(raster_stack)
        self.cell_sizes = raster_stack.elevation_m.grid.cell_sizes()
        self.network, self.sites = network, sites
        self._remember = remember
        self._earlier: dict[tuple[bytes, ...], tuple[DamTrials, SearchResult]] = {}

    def dams(self, flows: Flows, settings: KernelSettings) -> SearchResult:
        # All that a flood depends on, but for the limits, which the kernel checks again.
        rules = settings.rules
        key = tuple(a.tobytes() for a in (settings.heights_m, rules.excludes, rules.land_shares))
        found = self._nothing(settings)
        if key in self._earlier:
            trials, last = self._earlier[key]
            found = found._replace(runs=last.runs)
            found.progress[1] = last.progress[1]
        else:
            trials = dam_trials(settings.heights_m, len(self.sites) * self._remember)
        found = self._complete(search_dams, trials, flows, settings, found)
        if self._remember:
            self._earlier[key] = trials, found
        return _trimmed(found)

    def diversions(self, flows: Flows, settings: KernelSettings) -> SearchResult:
        trials, found = diversion_trials(self.network), self._nothing(settings)
        return _trimmed(self._complete(search_diversions, trials, flows, settings, found))

    def _nothing(self, settings: KernelSettings) -> SearchResult:
        return SearchResult(
            np.zeros((len(self.sites), settings.designs_per_site), DESIGN),
            np.empty((RUNS_PER_SITE * (len(self.sites) + 1), 3), np.int32),
            np.zeros(2, np.int64),
        )

    def _complete(
        self,
        kernel: Callable[..., Outcome],
        trials: Any,
        flows: Flows,
        settings: KernelSettings,
        found: SearchResult,
    ) -> SearchResult:
        while True:
            outcome = kernel(
                self.sites,
                self.network,
                flows,
                self.pool.tiles,
                self.cell_sizes,
                settings.rules,
                settings.method,
                settings.rates,
                trials,
                found,
            )
            if outcome == Outcome.NEEDS_TILE:
                self.pool.load_wanted(site=(kernel, int(found.progress[0])))
            elif outcome == Outcome.NEEDS_ROOM:
                found = found._replace(runs=np.concatenate([found.runs, found.runs]))
            else:
                return found


def _trimmed(found: SearchResult) -> SearchResult:
    return found._replace(runs=found.runs[: found.progress[1]])
