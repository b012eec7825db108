"""Plants as an engineer would size them in a first screening: the preset `engineered`."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.engineered import EngineeredCosts
from hydrodask.config.study import Study
from hydrodask.hydro import power
from hydrodask.hydro.hydraulics import design_flood_m3s
from hydrodask.hydro.reservoir import typical_storage_curve
from hydrodask.hydro.turbines import TURBINES, efficiency_tables
from hydrodask.hydro.usable_flow import environmental_flow_m3s, mean_flow_m3s
from hydrodask.methods.rivers.design.base import DesignModel, Trial, Wall
from hydrodask.methods.rivers.design.block import Block
from hydrodask.methods.rivers.design.operation import Operation, operate, without_deficits
from hydrodask.methods.rivers.kernels.engineered import flow_tables, records, search, sizing
from hydrodask.methods.rivers.kernels.engineered.records import (
    AT_DAM,
    DIVERTED,
    FLOW_TABLE,
    NO_WALL,
)
from hydrodask.methods.rivers.kernels.paths import Flows
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult

# A diversion may begin at every third of the heights, from the highest down to this one.
LEAST_STORAGE_DAM_M, STORAGE_DAM_EVERY = 15, 3
MONTH_COLUMNS = tuple(f"energy_{month:02}_gwh" for month in range(1, 13))
_ADDED = ("turbine", "units", "layout", "capacity_factor", "lcoe_low_usd_kwh", "lcoe_high_usd_kwh")
_NOT_PRICED = {"head_m", "wall_m", "pipe_km", "volume_m3", "flooded_km2", "bypassed_km"}
_NOT_PRICED |= {"displaced_people", "forest_ha", "farm_ha", "grass_ha", *records.CURVE_COLUMNS[:-1]}
# What `reduce_flow` reads of the costs, besides the efficiency curves.
_FLOW_RATES = ("unit_gain_share", "river_depth_exponent", "flood_years", "flood_peak_factor")


class EngineeredModel(DesignModel):
    """Quantities times unit prices, and for each plant the sizes that give the most surplus."""

    dtype, columns, cost_items = records.DESIGN, records.COLUMNS, records.COST_ITEMS
    price_columns = (*(name for name in records.COLUMNS if name not in _NOT_PRICED), *_ADDED)
    power_columns = (
        *("head_m", "net_head_m", "design_flow_m3s", "capacity_mw", "pipe_km", "turbine", "units"),
        *("drawdown_m", *records.CURVE_COLUMNS),
    )
    wall_directions = records.WALL_DIRECTIONS
    table_axes = {"value": FLOW_TABLE.itemsize // 4}  # noqa: RUF012
    seeks = frozenset({"profitable_usd_kwh"})
    spares_lakes = simulates = True

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        assert isinstance(study.costs, EngineeredCosts)
        self.costs, self.efficiencies = study.costs, efficiency_tables(*study.costs.unit_curves())

    @property
    def stores_water(self) -> bool:
        return self.study.method.active_storage_share > 0

    @property
    def flow_rule(self) -> Hashable:
        method, curves = self.study.method, self.costs.unit_curves()
        numbers = *curves[0].ravel(), *curves[1], *(self.rates[name] for name in _FLOW_RATES)
        storage = self.stores_water and method.yield_reliability
        return method.environmental_flow, storage, tuple(map(float, numbers))

    def reduce_flow(
        self, flow_m3s: np.ndarray, days: np.ndarray, seasonal: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        tables = self._tabulate(flow_m3s, days, seasonal and self.stores_water)
        # What the largest turbines at a dam would take, for the analysis of what limits it.
        mean_m3s = mean_flow_m3s(flow_m3s)
        design_m3s = tables["design_flows"][:, AT_DAM, 0] * mean_m3s
        turbined_m3s = mean_flow_m3s(np.minimum(flow_m3s, design_m3s[:, None].astype("f4")))
        flows = np.column_stack([mean_m3s, design_m3s, turbined_m3s])
        return flows, tables.view("f4").reshape(len(tables), -1)

    def _tabulate(
        self, flow_m3s: np.ndarray, days: np.ndarray, stores: bool, fixed_m3s: float = 0.0
    ) -> np.ndarray:
        tables, means_m3s = np.zeros(len(flow_m3s), FLOW_TABLE), mean_flow_m3s(flow_m3s)
        tables["stores"], reserved_m3s = stores, self.reserved_m3s(flow_m3s, days)
        spare_m3s = np.maximum(flow_m3s - reserved_m3s, 0)  # what a diversion may take
        mean_reserved_m3s = mean_flow_m3s(reserved_m3s)
        for row in np.flatnonzero(means_m3s > 0):
            table, mean_m3s, known = tables[row], means_m3s[row], ~np.isnan(flow_m3s[row])
            table["flood"] = design_flood_m3s(flow_m3s[row, known], self.rates) / mean_m3s
            for water, daily_m3s in ((AT_DAM, flow_m3s), (DIVERTED, spare_m3s)):
                usable = daily_m3s[row, known].astype(float) / mean_m3s
                points = flow_tables.design_flows(np.sort(usable))
                table["design_flows"][water] = fixed_m3s / mean_m3s or points
                settings = self.efficiencies, self.study.method.yield_reliability, self.rates
                reserved = mean_reserved_m3s[row] / mean_m3s if water == AT_DAM else 0.0
                flow_tables.tabulate(table, water, usable, reserved, *settings)
        return tables

    def reserved_m3s(self, flow_m3s: np.ndarray, days: np.ndarray) -> np.ndarray:
        return environmental_flow_m3s(flow_m3s, days, self.study.method.environmental_flow)

    def _scratch(self, block: Block) -> search.Scratch:
        levels = np.arange(len(self.heights_m))[::-STORAGE_DAM_EVERY][::-1]
        levels = levels[(self.heights_m[levels] >= LEAST_STORAGE_DAM_M) & self.stores_water]
        nodes = len(block.network.nodes)
        return search.new_scratch(nodes, self.heights_m, np.append(NO_WALL, levels))

    def search(self, block: Block, flows: Flows) -> tuple[SearchResult, SearchResult]:
        scratch, flows = self._scratch(block), _as_records(flows)
        dams = self.run_search(search.search_sites, block, flows, scratch)
        scratch = scratch._replace(diversions=True)
        return dams, self.run_search(search.search_sites, block, flows, scratch)

    def try_dams(self, block: Block, flows: Flows) -> list[Trial]:
        return list(self._try_all(block, flows, diversions=False))

    def try_diversions(self, block: Block, flows: Flows) -> list[Trial]:
        trials = self._try_all(block, flows, diversions=True)
        return sorted(trials, key=lambda trial: trial.design["head_m"])

    def _try_all(self, block: Block, flows: Flows, diversions: bool) -> Iterator[Trial]:
        (site,), scratch = block.sites, self._scratch(block)._replace(diversions=diversions)
        count, flows = np.zeros(1, int), _as_records(flows)

        def at() -> search.Context:
            terrain = block.pool.tiles, block.cell_sizes, self.rules
            return search.Context(block.network, flows, *terrain, self.method, self.rates, scratch)

        def list_options() -> int:
            count[0], outcome = search.list_options(site, 1, at())
            return outcome

        def try_option(option: np.void) -> Trial:
            outcome = block.complete(
                lambda: search.try_option(option, site, -np.inf, block.runs, 0, at())
            )
            design, kind = scratch.designs[1:].copy()[0], "diversion" if diversions else "dam"
            dam = scratch.dams[option["intake"], option["level"]]
            has_wall = option["level"] != NO_WALL
            if (has_wall and not dam["flooded"]) or outcome == Outcome.TOO_EXPENSIVE:
                return Trial(kind, design, outcome)
            holds = not has_wall or dam["outcome"] == Outcome.FEASIBLE
            if not holds:  # priced as far as it was flooded, to show what it would have been worth
                block.complete(lambda: search.size_regardless(site, at()))
                design = scratch.designs[1:].copy()[0]
            block.complete(lambda: search.write_footprint(design, site, block.runs, at()))
            trial = self.judge(block, design, outcome, whole=holds)
            wall = _wall(scratch.wall[0], block) if has_wall else None
            sizes = self._sizes(design, site, block, flows, scratch.route[0])
            return replace(trial, bound_usd_kwh=design["lcoe_usd_kwh"], wall=wall, sizes=sizes)

        block.complete(list_options)
        return map(try_option, scratch.options[: count[0]])

    def _sizes(
        self, design: np.void, site: np.void, block: Block, flows: Flows, route: np.void
    ) -> np.ndarray:
        """Design the same plant for each design flow. One that is not possible has no energy."""
        reach = block.network.nodes[design["intake"]]["reach"]
        water = flows.flow[reach]["mean_m3s"], flows.tables[flows.series_index[reach]]
        sizes, settings = np.full(len(records.DESIGN_DAYS), design), (self.method, self.rates)
        for point, size in enumerate(sizes):
            rank = sizing.try_flow(
                size, point, sizing.EXACT, -np.inf, *water, route, site, *settings
            )
            size["energy_gwh"] *= rank > -np.inf
        return sizes

    def price(self, designs: np.ndarray, flow: np.void, table: np.ndarray, site: np.void) -> None:
        self._price(designs, flow["mean_m3s"], table.view(FLOW_TABLE)[0], site)

    def _price(self, designs: np.ndarray, mean_m3s: float, table: np.void, site: np.void) -> None:
        at_dam = (designs["pipe_km"] == 0) & (designs["dam_height_m"] == 0)
        designs["dam_height_m"][at_dam] = designs["head_m"][at_dam]
        route = np.zeros(1, records.ROUTE)[0]
        sizing.price_designs(designs, mean_m3s, table, route, site, self.method, self.rates)

    def price_on_record(
        self,
        designs: np.ndarray,
        sites: np.ndarray,
        flow_m3s: np.ndarray,
        days: np.ndarray,
        scales: np.ndarray,
    ) -> dict[str, np.ndarray]:
        fixed_m3s, stored_m3 = (
            designs["design_flow_m3s"].copy(),
            designs["active_storage_m3"].copy(),
        )
        for name, share in zip(records.CURVE_COLUMNS, typical_storage_curve()[1:], strict=True):
            designs[name] = share * stored_m3
        table = self._tabulate(
            flow_m3s[None], days, bool(stored_m3.any()), fixed_m3s[0] / scales[0]
        )[0]
        months = []
        for i, scale in enumerate(scales):
            self._price(designs[i : i + 1], scale * np.nanmean(flow_m3s), table, sites[i])
            if fixed_m3s[i]:  # exactly, where the table has it in single precision
                designs["design_flow_m3s"][i] = fixed_m3s[i]
            one = designs[i : i + 1], sites[i : i + 1], scale * flow_m3s[None]
            months.append(self.simulate(*one, days))
        return {name: np.concatenate([month[name] for month in months]) for name in MONTH_COLUMNS}

    def operate(
        self,
        plant: np.void,
        river_m3s: np.ndarray,
        days: np.ndarray,
        change_m3s: Any = 0.0,
        known_yield_m3s: float = 0.0,
    ) -> Operation:
        """Run a plant on its river's natural flow, plus any change by reservoirs upstream."""
        inflow_m3s, mean_m3s = river_m3s + change_m3s, mean_flow_m3s(river_m3s[None])[0]
        if np.ndim(change_m3s):
            inflow_m3s = without_deficits(inflow_m3s)
        reserved_m3s = self.reserved_m3s(river_m3s[None], days)[0]
        if plant["pipe_km"]:  # it passes the intake, where at a dam it is part of the release
            inflow_m3s, reserved_m3s = inflow_m3s - reserved_m3s, np.zeros(1)
        water = np.maximum(inflow_m3s, 0), mean_m3s, mean_flow_m3s(reserved_m3s[None])[0]
        return operate(plant, *water, self.efficiencies, self.method, self.rates, known_yield_m3s)

    def operate_together(
        self,
        plants: np.ndarray,
        rivers_m3s: Iterable[np.ndarray],
        days: np.ndarray,
        below: np.ndarray,
    ) -> Iterator[Operation]:
        """Run plants in order from upstream. `below` is the next one downstream of each, or −1.

        A plant whose inflow is regulated finds its yield anew. Others keep any `yield_m3s`.
        """
        changes_m3s: dict[int, Any] = {}
        for row, (plant, river_m3s) in enumerate(zip(plants, rivers_m3s, strict=True)):
            known_m3s = 0.0 if row in changes_m3s else plant["yield_m3s"]
            change_m3s = changes_m3s.pop(row, 0.0)
            yield (run := self.operate(plant, river_m3s, days, change_m3s, known_m3s))
            if plant["active_storage_m3"] > 0:
                change_m3s = change_m3s + np.nan_to_num(run.release_m3s - run.usable_m3s)
            if below[row] >= 0 and np.ndim(change_m3s):
                changes_m3s[below[row]] = changes_m3s.get(below[row], 0.0) + change_m3s

    def simulate(
        self, designs: np.ndarray, sites: np.ndarray, flow_m3s: np.ndarray, days: np.ndarray
    ) -> dict[str, np.ndarray]:
        month = days.astype("datetime64[M]").astype(int) % 12
        monthly_gwh = np.zeros((len(designs), 12))
        for row in np.flatnonzero(designs["capacity_mw"] > 0):
            plant, run = designs[row], self.operate(designs[row], flow_m3s[row], days)
            known = ~np.isnan(run.power_mw)
            gwh_per_mw_day = power.HOURS_PER_YEAR / 1e3 / known.sum()
            monthly_gwh[row] = gwh_per_mw_day * np.bincount(month[known], run.power_mw[known], 12)
            plant["energy_gwh"], plant["firm_mw"] = (
                monthly_gwh[row].sum(),
                power.firm_mw(run.power_mw),
            )
            plant["yield_m3s"] = run.yield_m3s
            plant["spill_m3s"] = (run.release_m3s - run.turbined_m3s)[known].mean()
            sizing.settle(plant, sites[row], self.method, self.rates)
        return dict(zip(MONTH_COLUMNS, monthly_gwh.T, strict=True))

    def as_designs(self, plants: pd.DataFrame) -> np.ndarray:
        """Rebuild from a result table as much of each design as `operate` reads."""
        designs = np.zeros(len(plants), self.dtype)
        numbered = plants.assign(turbine=pd.Index(TURBINES).get_indexer(plants["turbine"]))
        for name in self.power_columns:
            designs[name] = numbered[name]
        return designs

    def power_mw(self, flow_m3s: np.ndarray, days: np.ndarray, plants: pd.DataFrame) -> np.ndarray:
        pairs = zip(self.as_designs(plants), flow_m3s, strict=True)
        daily_mw = [self.operate(plant, river_m3s, days).power_mw for plant, river_m3s in pairs]
        return np.reshape(daily_mw, flow_m3s.shape)

    def profitable(self, designs: np.ndarray) -> np.ndarray:
        return (designs["surplus_usd_year"] > 0) & (designs["energy_gwh"] > 0)

    def other_income_usd(self, designs: np.ndarray) -> np.ndarray:
        return designs["firm_mw"] * 1e3 * self.study.method.firm_usd_kw_year

    def walls(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return designs["dam_height_m"] > 0, designs["reservoir_runs"]

    def merit(self, design: np.void) -> float:
        return design["rank"]

    def describe(self, designs: np.ndarray) -> dict[str, Any]:
        lcoe, built = designs["lcoe_usd_kwh"], designs["capacity_mw"] > 0
        (cheap, dear), (dry, wet) = self.costs.cost_range, self.costs.flow_range
        full_gwh = np.where(built, designs["capacity_mw"], np.nan) * power.HOURS_PER_YEAR / 1e3
        return super().describe(designs) | {
            "turbine": pd.array(TURBINES, "string").take(
                np.where(built, designs["turbine"], -1), allow_fill=True
            ),
            "units": designs["units"].astype(np.int64) * built,
            "layout": pd.array(_layouts(designs), "string"),
            "capacity_factor": designs["energy_gwh"] / full_gwh,
            "lcoe_low_usd_kwh": lcoe * cheap / wet,
            "lcoe_high_usd_kwh": lcoe * dear / dry,
        }


def _layouts(designs: np.ndarray) -> np.ndarray:
    """Name each design's works, such as "concrete dam" or "weir and tunnel"."""
    walls = np.array(["weir", "concrete dam", "fill dam", "existing dam"], object)
    waterways = np.array(["", " and pipe", " and tunnel"], object)
    wall = (designs["dam_height_m"] > 0) * np.where(designs["wall_m"] > 0, 1 + designs["fill"], 3)
    return walls[wall] + waterways[(designs["pipe_km"] > 0) * (1 + (designs["tunnel_km"] > 0))]


def _as_records(flows: Flows) -> Flows:
    return flows._replace(tables=flows.tables.view(FLOW_TABLE)[:, 0])


def _wall(wall: np.void, block: Block) -> Wall:
    angle, sizes = np.pi * wall["axis"] / len(records.WALL_DIRECTIONS), block.cell_sizes
    cell_m = sizes.height_m[wall["row"]], sizes.width_m[wall["row"]]
    rows, cols = wall["step_m"] * np.array([-np.sin(angle), np.cos(angle)]) / cell_m
    return Wall(wall["crest_m"], (rows, cols), int(wall["before"]), int(wall["after"]))
