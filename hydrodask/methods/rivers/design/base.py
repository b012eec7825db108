"""What a way of designing plants must offer. Every stage and command goes through this."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.methods.rivers.design.block import Block
from hydrodask.methods.rivers.design.flags import flags
from hydrodask.methods.rivers.kernels.paths import Flows
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult
from hydrodask.methods.rivers.kernels.tiles import Rules

KINDS = ("dam", "diversion")  # stored as 0 and 1


class Wall(NamedTuple):
    """A wall through a node: `before` and `after` steps of `step` rows and columns."""

    crest_m: float
    step: tuple[float, float]
    before: int
    after: int


@dataclass(frozen=True)
class Trial:
    """One design that `explain` tried, and what became of it."""

    kind: str
    design: np.void
    outcome: Outcome
    exclusion: int = 0
    bound_usd_kwh: float = np.nan  # its LCOE before land and resettlement; NaN if it has no wall
    whole: bool = False  # is all of its footprint measured?
    runs: np.ndarray | None = None  # as far as they were followed
    wall: Wall | None = None
    sizes: np.ndarray | None = None  # the same design with each design flow, if that is chosen


class DesignModel(ABC):
    """A study's rules for sizing and pricing plants, in the form that kernels take."""

    dtype: ClassVar[np.dtype]  # of a stored design: `columns`, then `SEARCH_FIELDS`
    columns: ClassVar[tuple[str, ...]]  # the fields that go into the results
    price_columns: ClassVar[tuple[str, ...]]  # those that `price` returns
    power_columns: ClassVar[tuple[str, ...]]  # the result columns that `power_mw` reads
    cost_items: ClassVar[tuple[str, ...]]  # each has a column `…_usd` and a setting `…_factor`
    wall_directions: ClassVar[tuple[str, ...]]
    table_axes: ClassVar[dict[str, int]]  # the shape of one series' table
    seeks: ClassVar[frozenset[str]] = frozenset()  # keys of [method] that say which design is best
    spares_lakes: ClassVar[bool] = False  # whether its kernels need the raster of lakes
    simulates: ClassVar[bool] = False  # whether selected plants get their figures from `simulate`

    def __init__(self, study: Study) -> None:
        self.study, self.rules = study, layer_rules(study)
        self.method, self.rates = study.method.record(), study.costs.rates()
        self.heights_m = study.method.dam_heights_m()

    @property
    @abstractmethod
    def flow_rule(self) -> Hashable:
        """The settings that `reduce_flow` depends on."""

    @abstractmethod
    def reduce_flow(
        self, flow_m3s: np.ndarray, days: np.ndarray, seasonal: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """Reduce daily series to the fields of FLOW, and to tables that hold at any scale."""

    @abstractmethod
    def price_on_record(
        self,
        designs: np.ndarray,
        sites: np.ndarray,
        flow_m3s: np.ndarray,
        days: np.ndarray,
        scales: np.ndarray,
    ) -> dict[str, np.ndarray]:
        """Size and price users' designs on multiples of one record, and return any more columns.

        They are of one kind. Either none has a `design_flow_m3s`, or all have the same multiple of
        their flow. A design that gets no water is left with no energy.
        """

    @abstractmethod
    def search(self, block: Block, flows: Flows) -> tuple[SearchResult, SearchResult]:
        """Find the best dams and the best diversions of each of a block's sites."""

    @abstractmethod
    def try_dams(self, block: Block, flows: Flows) -> list[Trial]:
        """Try every dam at a block's only site."""

    @abstractmethod
    def try_diversions(self, block: Block, flows: Flows) -> list[Trial]:
        """Try every diversion to a block's only site."""

    @abstractmethod
    def price(self, designs: np.ndarray, flow: np.void, table: np.ndarray, site: np.void) -> None:
        """Size and price designs at one site from their `head_m`, and `pipe_km` or `wall_m`."""

    @abstractmethod
    def power_mw(self, flow_m3s: np.ndarray, days: np.ndarray, plants: pd.DataFrame) -> np.ndarray:
        """Return each plant's mean power on each day, given the flow at its intake."""

    def simulate(
        self, designs: np.ndarray, sites: np.ndarray, flow_m3s: np.ndarray, days: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Correct designs from the daily flow at each one's intake, and return any more columns."""
        return {}

    def profitable(self, designs: np.ndarray) -> np.ndarray:
        """Return which designs earn more than they cost."""
        return designs["lcoe_usd_kwh"] < self.study.method.profitable_usd_kwh

    def other_income_usd(self, designs: np.ndarray) -> np.ndarray:
        """Return what designs earn in a year besides the worth of their energy."""
        return np.zeros(len(designs))

    def walls(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which designs have a wall, and how many of their runs it and its water take."""
        has_wall = designs["pipe_km"] == 0
        return has_wall, has_wall * (designs["stop_run"] - designs["first_run"])

    def merit(self, design: np.void) -> float:
        """Rank a priced design among others of its site. Higher is better."""
        return -design["lcoe_usd_kwh"]

    def describe(self, designs: np.ndarray) -> dict[str, Any]:
        """Return the result columns of designs, but for those that name their sites."""
        method, has_wall = self.study.method, self.walls(designs)[0]
        directions = pd.array(self.wall_directions, "string")
        return {name: designs[name] for name in self.columns} | {
            "wall_direction": directions.take(
                np.where(has_wall, designs["axis"], -1), allow_fill=True
            ),
            "profitable": self.profitable(designs),
            "flags": flags(designs, has_wall, method).array,
        }

    def with_limits(self, **limits: float) -> Self:
        """Copy the model with other values of `[method]`. Here they may be infinite."""
        model, method = copy.copy(self), np.array([self.method])
        for name, value in limits.items():
            method[name] = value
        model.method = method[0]
        return model

    def run_search(
        self, kernel: Callable[..., int], block: Block, flows: Flows, scratch: Any, used: int = 0
    ) -> SearchResult:
        """Run a search kernel over a block's sites. The first `used` of its runs are kept."""
        designs = np.zeros((len(block.sites), self.study.method.designs_per_site), self.dtype)
        progress, settings = np.array([0, used]), (self.rules, self.method, self.rates)

        def call() -> int:
            place = block.sites, block.network, flows, block.pool.tiles, block.cell_sizes
            return kernel(*place, *settings, scratch, SearchResult(designs, block.runs, progress))

        block.complete(call, lambda: int(progress[0]))
        runs, block.runs = block.runs, block.new_runs()
        return SearchResult(designs, runs[: progress[1]], progress)

    def judge(self, block: Block, design: np.void, outcome: Outcome, **more: Any) -> Trial:
        """Record a design whose footprint was just followed into `block.runs`."""
        affordable = design["lcoe_usd_kwh"] < self.method["feasible_usd_kwh"]
        if outcome == Outcome.FEASIBLE and not affordable:
            outcome = Outcome.TOO_EXPENSIVE
        kind, runs = KINDS[bool(design["pipe_km"])], block.runs[: design["stop_run"]].copy()
        return Trial(kind, design, outcome, int(design["exclusion"]), runs=runs, **more)


def layer_rules(study: Study) -> Rules:
    """Tabulate what each value of the exclusion and land cover rasters means in a study."""
    excludes, bars_pipe = np.zeros(256, bool), np.zeros(256, bool)
    for number, area in enumerate(study.exclusions, 1):
        excludes[number] = study.method.scenario == "unused" or not area.existing
    bars_pipe[list(study.costs.pipe_barred_classes)] = True
    return Rules(excludes, study.costs.land_share_table(), bars_pipe)
