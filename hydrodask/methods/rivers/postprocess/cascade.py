"""Simulate a set of plants together, from upstream down, each passing its releases on.

Water takes no time to travel. A reservoir changes the flow at every intake below its powerhouse.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro import power
from hydrodask.methods.rivers.design.engineered import EngineeredModel
from hydrodask.methods.rivers.network.reaches import SITES_PER_REACH
from hydrodask.methods.rivers.stages.independent_set import batches
from hydrodask.methods.rivers.stages.intakes import intake_reaches, intake_sites, reaches_of
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.series import StoredSeries

PLANTS_PER_TASK = PLANTS_AT_ONCE = 256


class Cascade(NamedTuple):
    energy_gwh: np.ndarray  # of each plant
    firm_mw: np.ndarray
    total_firm_mw: float | None  # of all together; None if their records have no day in common

    def columns(self) -> dict[str, np.ndarray]:
        return {"cascade_energy_gwh": self.energy_gwh, "cascade_firm_mw": self.firm_mw}


def simulate_cascade(
    work: Workspace, model: EngineeredModel, prepared: Prepared, plants: pd.DataFrame
) -> Cascade:
    """Simulate plants of a result table. They must not overlap."""
    # Only a yield that came from a simulation can be used again.
    simulated = "energy_01_gwh" in plants
    designs, intakes = model.as_designs(plants), intake_sites(plants)
    designs["yield_m3s"] = plants["yield_m3s"] * simulated
    key = pd.util.hash_pandas_object(
        plants[["site_id", "intake_site_id", *model.power_columns]], index=False
    )
    settings = model.study.method, model.study.costs
    entry = work.store.entry(
        "cascade", flow=prepared.flow.entry, settings=settings, plants=key.tolist()
    )
    if not entry.done:
        numbers = intake_reaches(prepared.reaches, plants)
        houses = plants["site_id"].to_numpy()
        down = prepared.reaches.table["down"].to_numpy()
        below = next_plants(down, numbers, intakes, reaches_of(prepared.reaches, houses), houses)
        order = np.lexsort((intakes, -numbers))  # upstream first
        basins = np.unique(_last_in_chain(below)[order], return_inverse=True)[1]
        groups = {str(i): order[rows] for i, rows in enumerate(batches(basins, PLANTS_PER_TASK))}
        tasks = {
            name: partial(
                _simulate_group,
                model,
                prepared.flow.series,
                designs[rows],
                numbers[rows],
                pd.Index(rows).get_indexer(below[rows]),
            )
            for name, rows in groups.items()
        }
        figures, total_mw = np.zeros((2, len(plants))), np.zeros(len(prepared.flow.series.days))
        for name, (own, daily_mw) in work.runner.map("simulate cascades", tasks).items():
            figures[:, groups[name]], total_mw = own, total_mw + daily_mw
        save_arrays(entry, "plants", figures=figures)
        total_firm_mw = power.firm_mw(total_mw)
        entry.finish(firm_mw=None if math.isnan(total_firm_mw) else total_firm_mw)
    energy_gwh, firm_mw = load_arrays(entry, "plants")["figures"]
    return Cascade(energy_gwh, firm_mw, entry.manifest["firm_mw"])


def next_plants(
    down: np.ndarray,
    intake_reach: np.ndarray,
    intake_site: np.ndarray,
    house_reach: np.ndarray,
    house_site: np.ndarray,
) -> np.ndarray:
    """For each plant, find the plant whose intake is the first below its powerhouse, or −1.

    Reaches are given by number, and `down` is each one's next. Site ids rise down a reach.
    """
    places = intake_reach * SITES_PER_REACH + intake_site % SITES_PER_REACH
    order = np.argsort(places)
    ordered, plants = np.append(places[order], np.iinfo(np.int64).max), np.append(order, -1)

    def first_from(reach: np.ndarray, site: np.ndarray | int) -> np.ndarray:
        found = np.searchsorted(ordered, reach * SITES_PER_REACH + site)
        return np.where(ordered[found] // SITES_PER_REACH == reach, plants[found], -1)

    # From each reach, the first one at or below it that has an intake; else its outlet.
    passes = np.where(np.isin(np.arange(len(down)), intake_reach), -1, down)
    onward = np.append(_last_in_chain(passes), -1)[down[house_reach]]
    on_same_reach = first_from(house_reach, house_site % SITES_PER_REACH + 1)
    return np.where(on_same_reach >= 0, on_same_reach, first_from(onward, 0))


def _last_in_chain(following: np.ndarray) -> np.ndarray:
    """Follow each item's links to the one that has none (−1), doubling the stride each time."""
    last = np.where(following >= 0, following, np.arange(len(following)))
    while not np.array_equal(last, further := last[last]):
        last = further
    return last


def _simulate_group(
    model: EngineeredModel,
    series: StoredSeries,
    designs: np.ndarray,
    numbers: np.ndarray,
    below: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each plant's energy and firm power, and their total power on each day."""
    rivers_m3s = (
        river_m3s
        for first in range(0, len(numbers), PLANTS_AT_ONCE)
        for river_m3s in series.daily(numbers[first : first + PLANTS_AT_ONCE])
    )
    figures, total_mw = np.zeros((2, len(designs))), np.zeros(len(series.days))
    for row, run in enumerate(model.operate_together(designs, rivers_m3s, series.days, below)):
        figures[:, row] = power.yearly_gwh(run.power_mw), power.firm_mw(run.power_mw)
        total_mw += run.power_mw
    return figures, total_mw
