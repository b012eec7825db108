"""Plants as Xu et al. (2023) design them: the presets `paper`, `authors-code` and `corrected`."""

import numpy as np
import pandas as pd

from hydrodask.hydro import power
from hydrodask.hydro.costs.common import compensate
from hydrodask.hydro.costs.plant import COST_COLUMNS, COST_ITEMS, OUTPUT_COLUMNS, PLANT
from hydrodask.hydro.usable_flow import LEVELS, FlowRule, environmental_flow_m3s, reduce_series
from hydrodask.methods.rivers.design.base import DesignModel, Trial, Wall
from hydrodask.methods.rivers.design.block import Block
from hydrodask.methods.rivers.kernels.dams import dam_trials, lay_out, search_dams
from hydrodask.methods.rivers.kernels.diversions import (
    diversion_trials,
    lay_pipe,
    price_intakes,
    search_diversions,
)
from hydrodask.methods.rivers.kernels.flood import flood
from hydrodask.methods.rivers.kernels.paths import Flows
from hydrodask.methods.rivers.kernels.pricing import price_designs
from hydrodask.methods.rivers.kernels.records import DESIGN, FLOW, Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult

# Rows of a duration table that is as good as the day by day sum.
PRECISE_LEVELS = 2**14


class PaperModel(DesignModel):
    """One design flow for each river, and the cheapest design of each kind at each site."""

    dtype, columns, cost_items = DESIGN, PLANT.names or (), COST_ITEMS
    price_columns = (*OUTPUT_COLUMNS, *COST_COLUMNS)
    power_columns = ("head_m", "design_flow_m3s", "pipe_km")
    wall_directions = ("east-west", "north-south")
    table_axes = {"level": LEVELS, "power": 2}  # noqa: RUF012

    @property
    def flow_rule(self) -> FlowRule:
        method, wet_only = self.study.method, bool(self.rates["design_flow_wet_days_only"])
        return FlowRule(method.environmental_flow, method.design_flow_percentile, wet_only)

    def reduce_flow(
        self, flow_m3s: np.ndarray, days: np.ndarray, seasonal: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        return reduce_series(flow_m3s, days, self.flow_rule)

    def price_on_record(
        self,
        designs: np.ndarray,
        sites: np.ndarray,
        flow_m3s: np.ndarray,
        days: np.ndarray,
        scales: np.ndarray,
    ) -> dict[str, np.ndarray]:
        share = self.method["diversion_flow_share" if designs["pipe_km"][0] else "dam_flow_share"]
        fixed_m3s = designs["design_flow_m3s"][0] / scales[0] / share
        reduced, tables = reduce_series(
            flow_m3s[None], days, self.flow_rule, PRECISE_LEVELS, fixed_m3s
        )
        for i, flow in enumerate((reduced * scales[:, None]).view(FLOW)[:, 0]):
            if flow["turbined_m3s"] > 0:
                self.price(designs[i : i + 1], flow, tables[0], sites[i])
        return {}

    def search(self, block: Block, flows: Flows) -> tuple[SearchResult, SearchResult]:
        dams, trials = self.search_dams(block, flows), diversion_trials(block.network)
        return dams, self.run_search(search_diversions, block, flows, trials)

    def search_dams(self, block: Block, flows: Flows) -> SearchResult:
        """If the block remembers, no reservoir is flooded twice however many searches follow."""
        # All that a flood depends on, but for the limits, which the kernel checks again.
        key = tuple(a.tobytes() for a in (self.heights_m, *self.rules[:2]))
        if key in block.memory:
            trials, earlier = block.memory[key]
            block.runs = np.concatenate([earlier, block.runs])
        else:
            trials, earlier = dam_trials(self.heights_m, len(block.sites) * block.remember), ()
        found = self.run_search(search_dams, block, flows, trials, used=len(earlier))
        if block.remember:
            block.memory[key] = trials, found.runs
        return found

    def try_dams(self, block: Block, flows: Flows) -> list[Trial]:
        (site,), network, room = block.sites, block.network, dam_trials(self.heights_m)
        flow = flows.flow[network.nodes[site["node"]]["reach"]]
        settings = block.cell_sizes, self.method, self.rates
        block.complete(lambda: lay_out(site, network, flow, block.pool.tiles, *settings, room))
        room.designs["head_m"] = np.repeat(self.heights_m, 2)
        return [
            self._flooded(block, design, basin)
            if design["outcome"] == Outcome.FEASIBLE
            else Trial("dam", design, Outcome(design["outcome"]))
            for design, basin in zip(room.designs, room.basins, strict=True)
        ]

    def _flooded(self, block: Block, design: np.void, basin: np.void) -> Trial:
        bound, area_m2 = float(design["lcoe_usd_kwh"]), block.cell_sizes.area_m2
        outcome = block.complete(
            lambda: flood(basin, block.pool.tiles, area_m2, self.rules, block.runs, design)
        )
        compensate(design, block.sites[0], self.rates)
        step = basin["axis"], 1 - basin["axis"]
        wall = Wall(basin["crest_m"], step, int(basin["before"]), int(basin["after"]))
        whole = outcome == Outcome.FEASIBLE
        return self.judge(block, design, outcome, bound_usd_kwh=bound, wall=wall, whole=whole)

    def try_diversions(self, block: Block, flows: Flows) -> list[Trial]:
        (site,), network, room = block.sites, block.network, diversion_trials(block.network)
        settings = block.cell_sizes, self.method, self.rates
        designs = room.designs[: price_intakes(site, network, flows, *settings, room)[0]]
        return [self._piped(block, designs[i]) for i in np.argsort(designs["head_m"])]

    def _piped(self, block: Block, design: np.void) -> Trial:
        node, network = block.network.nodes[block.sites[0]["node"]], block.network
        outcome = block.complete(
            lambda: lay_pipe(node, network, block.pool.tiles, self.rules, block.runs, design)
        )
        return self.judge(block, design, outcome, bound_usd_kwh=design["lcoe_usd_kwh"], whole=True)

    def price(self, designs: np.ndarray, flow: np.void, table: np.ndarray, site: np.void) -> None:
        flows = Flows(np.array([flow]), np.zeros(1, int), table[None])
        self.price_each(designs, flows, np.zeros(len(designs), int), np.full(len(designs), site))

    def price_each(
        self, designs: np.ndarray, flows: Flows, reaches: np.ndarray, sites: np.ndarray
    ) -> None:
        """As `price`, for designs that each have their own site and reach of `flows`."""
        price_designs(designs, flows, reaches.astype(int), sites, self.method, self.rates)

    def power_mw(self, flow_m3s: np.ndarray, days: np.ndarray, plants: pd.DataFrame) -> np.ndarray:
        method = self.study.method
        reserved_m3s = environmental_flow_m3s(flow_m3s, days, method.environmental_flow)
        spare_m3s = np.maximum(flow_m3s - reserved_m3s, 0)
        generated_mw = np.empty_like(spare_m3s)
        for row, (head_m, design_m3s, pipe_km) in enumerate(plants[[*self.power_columns]].values):
            share, efficiency, loss_m = method.dam_flow_share, method.dam_efficiency, 0.0
            if pipe_km:
                share, efficiency = method.diversion_flow_share, method.diversion_efficiency
                section_m2 = power.pipe_section_m2(design_m3s, self.rates)
                loss_m = power.friction_loss_m(design_m3s, section_m2, pipe_km * 1e3, self.rates)
            load = np.minimum(share * spare_m3s[row] / design_m3s, 1)
            net_head_m = np.maximum(head_m - loss_m * load**1.75, 0) if loss_m else head_m
            generated_mw[row] = power.capacity_mw(design_m3s, 1.0, efficiency) * load * net_head_m
        return generated_mw
