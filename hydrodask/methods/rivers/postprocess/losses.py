"""Where the theoretical potential goes.

The part of a reach's potential that turbines could take is shared equally among its sites. The
share of a site without a candidate is put down to what stopped it.
"""

import numpy as np

from hydrodask.hydro.power import theoretical_kwh
from hydrodask.methods.rivers.kernels.paths import BlockNetwork
from hydrodask.methods.rivers.kernels.records import Outcome

# A site has a dam's outcome and a diversion's. It counts under the first that names either.
OUTCOME_GROUPS = {
    "candidate": [Outcome.FEASIBLE],
    "little_flow": [Outcome.NO_FLOW_DATA, Outcome.LOW_FLOW, Outcome.NO_USABLE_FLOW],
    "excluded": [Outcome.EXCLUDED],
    "people": [Outcome.DISPLACES_TOO_MANY, Outcome.FARM_OR_CITY],
    "too_expensive": [Outcome.TOO_EXPENSIVE],
    "terrain": list(Outcome),
}


def reach_rows(
    network: BlockNetwork, own: dict[str, np.ndarray], flow: np.ndarray, outcomes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate a block's reaches: those that it holds whole, and those that it shares.

    A row has the reach's number, its usable kWh, and its count of sites in each outcome group.
    """
    rows = np.zeros((len(network.reaches), 2 + len(OUTCOME_GROUPS)))
    rows[:, 0] = network.reaches["number"]
    turbined_m3s = flow["turbined_m3s"][own["reaches"]]
    rows[own["reaches"], 1] = np.nan_to_num(theoretical_kwh(turbined_m3s, own["drop_m"]))
    outcome = np.argmax(
        [np.isin(outcomes, codes).any(axis=1) for codes in OUTCOME_GROUPS.values()], axis=0
    )
    np.add.at(rows, (network.nodes["reach"][own["nodes"]], 2 + outcome), 1)
    whole = rows[:, 2:].sum(axis=1) == np.bincount(network.nodes["reach"], minlength=len(rows))
    whole &= np.isin(np.arange(len(rows)), own["reaches"])
    return rows[whole], rows[~whole & rows[:, 1:].any(axis=1)]


def usable_kwh(rows: np.ndarray) -> np.ndarray:
    """Sum usable energy by outcome group; the last entry is for reaches with no site."""
    numbers, reach = np.unique(rows[:, 0], return_inverse=True)
    joined = np.zeros((len(numbers), rows.shape[1]))
    np.add.at(joined, reach, rows)
    kwh, sites = joined[:, 1], joined[:, 2:].sum(axis=1)
    by_outcome = (kwh / np.maximum(sites, 1))[:, None] * joined[:, 2:]
    # In whole kWh, so that the totals are the same however the blocks cut them.
    return np.append(by_outcome.round().sum(axis=0), kwh[sites == 0].round().sum())
