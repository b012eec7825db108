"""The most energy that can be had for each amount of harm, or of money."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.kernels.independent_set import add_where_free
from hydrodask.methods.rivers.portfolio.problem import EXACT_WITHIN, MEASURES, Choice, Problem
from hydrodask.methods.rivers.portfolio.river_tree import RiverTree
from hydrodask.methods.rivers.stages.independent_set import as_lists

CONNECTIVITY = "connectivity"
# A search for connectivity moves one plant at a time, or this share of them if that is more.
SHARE_PER_STEP = 1 / 200


def against_measure(work: Workspace, problem: Problem, measure: str, points: int) -> list[Choice]:
    """Find the most energy under each of evenly spaced limits, side by side on the workers."""
    column, most = MEASURES[measure], problem.most_energy()
    least, greatest = (problem.total(column, chosen) for chosen in (problem.forced, most.chosen))
    tasks = {
        str(index): partial(
            Problem.most_energy, replace(problem, limits=problem.limits | {column: limit})
        )
        for index, limit in enumerate(np.unique(np.linspace(least, greatest, points))[:-1])
    }
    return [*work.runner.map("trace frontier", tasks).values(), most]


def against_connectivity(
    problem: Problem, tree: RiverTree, stretches: np.ndarray, points: int
) -> list[Choice]:
    """Find good sets by connectivity. They are not proven best: the index is no sum over plants.

    Two searches supply sets: one adds plants that cut least river for their energy, and one takes
    those that cut most from the set of most energy. Each level of the index gets the best of them.
    """
    most = problem.most_energy()
    sets = [*_adding(problem, tree, stretches), *_removing(problem, tree, stretches, most.chosen)]
    index = np.array([tree.connectivity(stretches[numbers])[0] for numbers in sets])
    energy_gwh = np.array([problem.total("energy_gwh", numbers) for numbers in sets])
    levels = np.linspace(index.max(), tree.connectivity(stretches[most.chosen])[0], points)
    best = dict.fromkeys(np.argmax(np.where(index >= level, energy_gwh, -1)) for level in levels)
    choices = [np.isin(np.arange(len(stretches)), sets[found]) for found in best]
    top_gwh = problem.total("energy_gwh", most.chosen)
    return [
        Choice(c, most.gap if problem.total("energy_gwh", c) >= top_gwh else np.nan)
        for c in choices
    ]


def _adding(problem: Problem, tree: RiverTree, stretches: np.ndarray) -> Iterator[np.ndarray]:
    chosen, lists = problem.forced.copy(), as_lists(problem.graph)
    while all(problem.total(column, chosen) <= limit for column, limit in problem.limits.items()):
        yield np.flatnonzero(chosen)
        free = np.flatnonzero(~chosen & ~(problem.graph @ chosen))
        if not len(free):
            return
        harm = _harm_per_gwh(problem, tree, stretches, chosen)[free]
        order = free[np.lexsort((-problem.columns["energy_gwh"][free], harm))]
        add_where_free(order[: _step(len(free))], *lists, chosen)


def _removing(
    problem: Problem, tree: RiverTree, stretches: np.ndarray, start: np.ndarray
) -> Iterator[np.ndarray]:
    chosen = start.copy()
    while len(optional := np.flatnonzero(chosen & ~problem.forced)):
        yield np.flatnonzero(chosen)
        harm = _harm_per_gwh(problem, tree, stretches, chosen)[optional]
        chosen[optional[np.argsort(-harm, kind="stable")[: _step(len(optional))]]] = False


def _harm_per_gwh(
    problem: Problem, tree: RiverTree, stretches: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    loss = np.where(tree.existing, 0, tree.connectivity(stretches[chosen])[1])
    return loss[stretches] / problem.columns["energy_gwh"]


def _step(count: int) -> int:
    return max(int(count * SHARE_PER_STEP), 1)


def figures(
    problem: Problem, tree: RiverTree, stretches: np.ndarray, choice: Choice
) -> dict[str, float]:
    chosen, energy_gwh = choice.chosen, problem.total("energy_gwh", choice.chosen)
    cost = problem.columns["energy_gwh"][chosen] @ problem.columns["lcoe_usd_kwh"][chosen]
    return {
        "energy_gwh": energy_gwh,
        "plants": int(chosen.sum()),
        "lcoe_usd_kwh": float(cost / energy_gwh) if energy_gwh else 0.0,
        **{
            column: problem.total(column, chosen)
            for column in MEASURES.values()
            if column in problem.columns
        },
        "connectivity_index": tree.connectivity(stretches[chosen])[0],
        "gap": choice.gap,
        "exact": bool(choice.gap <= EXACT_WITHIN),
    }


def as_table(rows: list[dict[str, float]]) -> pd.DataFrame:
    """Sort a frontier from the least energy up, with one row for each distinct set."""
    table = pd.DataFrame(rows).sort_values(["energy_gwh", "gap"], kind="stable")
    return table.drop_duplicates(["energy_gwh", "plants"]).reset_index(drop=True)
