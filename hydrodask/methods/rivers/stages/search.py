"""Run the kernels on one block's sites, handing them tiles and room as they ask."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydrodask.config.study import Study
from hydrodask.methods.rivers.kernels.dams import Trials, dam_trials, search_dams
from hydrodask.methods.rivers.kernels.diversions import diversion_trials, search_diversions
from hydrodask.methods.rivers.kernels.paths import Flows, Network
from hydrodask.methods.rivers.kernels.records import DESIGN, SITE, Outcome
from hydrodask.methods.rivers.kernels.search import Found
from hydrodask.methods.rivers.kernels.tiles import Rules
from hydrodask.methods.rivers.stages.tile_pool import Landscape, TilePool

RUNS_PER_SITE = 128  # a first guess


@dataclass(frozen=True)
class Settings:
    """A study's settings in the form that kernels take."""

    method: np.void
    rates: np.void
    heights_m: np.ndarray
    rules: Rules
    offers: int  # designs of each kind that a site may offer

    @classmethod
    def of(cls, study: Study) -> "Settings":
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
        self, landscape: Landscape, network: Network, sites: np.ndarray, remember: bool = False
    ) -> None:
        self.pool = TilePool(landscape)
        self.ground = landscape.elevation_m.grid.ground()
        self.network, self.sites = network, sites
        self._remember = remember
        self._earlier: dict[tuple[bytes, ...], tuple[Trials, Found]] = {}

    def dams(self, flows: Flows, settings: Settings) -> Found:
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

    def diversions(self, flows: Flows, settings: Settings) -> Found:
        trials, found = diversion_trials(self.network), self._nothing(settings)
        return _trimmed(self._complete(search_diversions, trials, flows, settings, found))

    def _nothing(self, settings: Settings) -> Found:
        return Found(
            np.zeros((len(self.sites), settings.offers), DESIGN),
            np.empty((RUNS_PER_SITE * (len(self.sites) + 1), 3), np.int32),
            np.zeros(2, np.int64),
        )

    def _complete(
        self,
        kernel: Callable[..., Outcome],
        trials: Any,
        flows: Flows,
        settings: Settings,
        found: Found,
    ) -> Found:
        while True:
            outcome = kernel(
                self.sites,
                self.network,
                flows,
                self.pool.tiles,
                self.ground,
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


def _trimmed(found: Found) -> Found:
    return found._replace(runs=found.runs[: found.progress[1]])
