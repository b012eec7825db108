"""What the searches for dams and for diversions share.

A search prices every design of a site before looking at its footprint. That price is a lower
bound, since land and resettlement only add to it. It then tries footprints from the cheapest
bound up, and stops when the next bound is no better than what it has found.
"""

from typing import NamedTuple

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.methods.rivers.kernels.records import Outcome


class SearchResult(NamedTuple):
    """What a search writes."""

    # A row for each site: its cheapest feasible designs, in order. If the first is not
    # FEASIBLE, it is the site's cheapest design and says what stopped that.
    designs: np.ndarray
    runs: np.ndarray
    progress: np.ndarray  # sites done, and runs used by them


@inner_kernel
def flow_outcome(node: Record, flow: Record, method: Record) -> Outcome:
    """Check that a node has an elevation and enough flow for any plant."""
    if np.isnan(node.elevation_m):
        return Outcome.NO_ELEVATION
    if np.isnan(flow.mean_m3s):
        return Outcome.NO_FLOW_DATA
    if flow.mean_m3s <= method.min_flow_m3s:
        return Outcome.LOW_FLOW
    return Outcome.FEASIBLE


@inner_kernel
def clear(best_designs: np.ndarray, site: int, outcome: Outcome) -> None:
    for best in best_designs:
        best.site = site
        best.outcome = outcome.value
        best.lcoe_usd_kwh = np.inf


@inner_kernel
def pop_cheapest(bounds: np.ndarray, below: float) -> int:
    """Remove the least bound under `below`, and return its index, or -1."""
    cheapest = -1
    for index in range(len(bounds)):
        if bounds[index] < below:
            cheapest, below = index, bounds[index]
    if cheapest >= 0:
        bounds[cheapest] = np.inf
    return cheapest


@inner_kernel
def price_to_beat(best_designs: np.ndarray, method: Record) -> float:
    last = best_designs[len(best_designs) - 1]
    return last.lcoe_usd_kwh if last.outcome == Outcome.FEASIBLE else method.feasible_usd_kwh


@inner_kernel
def record_trial(best_designs: np.ndarray, trial: Record, first: bool, method: Record) -> bool:
    """Keep a tried design if it is among the cheapest so far, and say whether it was."""
    if trial.outcome == Outcome.FEASIBLE and trial.lcoe_usd_kwh >= price_to_beat(
        best_designs, method
    ):
        trial.outcome = Outcome.TOO_EXPENSIVE.value
    if trial.outcome != Outcome.FEASIBLE:
        if first:
            best_designs[0] = trial
        return False
    place = len(best_designs) - 1
    while place > 0 and (
        best_designs[place - 1].outcome != Outcome.FEASIBLE
        or best_designs[place - 1].lcoe_usd_kwh > trial.lcoe_usd_kwh
    ):
        best_designs[place] = best_designs[place - 1]
        place -= 1
    best_designs[place] = trial
    return True


@inner_kernel
def finish_site(found: SearchResult, best_designs: np.ndarray) -> None:
    """Close the gaps that beaten designs left among the runs, and move on to the next site."""
    used = found.progress[1]
    while True:
        lowest = -1
        for index in range(len(best_designs)):
            waiting = (
                best_designs[index].outcome == Outcome.FEASIBLE
                and best_designs[index].first_run >= used
            )
            if waiting and (
                lowest < 0 or best_designs[index].first_run < best_designs[lowest].first_run
            ):
                lowest = index
        if lowest < 0:
            break
        best = best_designs[lowest]
        count = best.stop_run - best.first_run
        if best.first_run > used:
            for run in range(count):
                for field in range(3):
                    found.runs[used + run, field] = found.runs[best.first_run + run, field]
        best.first_run, best.stop_run = used, used + count
        used += count
    found.progress[0] += 1
    found.progress[1] = used
