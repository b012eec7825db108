"""Price the dams, and draw the heights that are not known."""

from typing import Any, NamedTuple

import numpy as np

from hydrodask.config.study import Study
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.kernels.paths import Flows


class PricedDams(NamedTuple):
    plants: np.ndarray  # one for each dam; at the median height where its own is unknown
    profitable_chance: np.ndarray  # the share of the draws in which it is profitable
    figures: dict[str, Any]


def price_dams(
    study: Study, heights_m: np.ndarray, flows: Flows, sites: np.ndarray, known_m: np.ndarray
) -> PricedDams:
    """Price the dams. In each draw, each one with no height takes one of `known_m` at random."""
    assert study.retrofit is not None
    model, draws = design_model(study), study.retrofit.draws
    random, known_m = np.random.default_rng(study.retrofit.seed), np.sort(known_m)
    median_m = np.median(known_m) if len(known_m) else np.nan

    plants, chance = np.zeros(len(heights_m), model.dtype), np.zeros(len(heights_m))
    energy_gwh, count = np.zeros((2, 2, draws))  # feasible and profitable, in each draw
    for dam, height_m in enumerate(heights_m):
        unknown = np.isnan(height_m)
        tried_m = np.append(median_m, random.choice(known_m, draws)) if unknown else [height_m] * 2
        tried = np.zeros(len(tried_m), model.dtype)
        tried["head_m"] = tried_m  # with no wall to build, and no land to flood
        model.price(tried, flows.flow[dam], flows.tables[flows.series_index[dam]], sites[dam])
        plants[dam], drawn = tried[0], tried[1:]
        feasible = drawn["lcoe_usd_kwh"] < study.method.feasible_usd_kwh
        worthwhile = np.array([feasible, feasible & model.profitable(drawn)])
        energy_gwh += worthwhile * drawn["energy_gwh"]
        count += worthwhile
        chance[dam] = worthwhile[1].mean()

    figures: dict[str, Any] = {}
    for row, name in enumerate(("feasible", "profitable")):
        ends = np.percentile(energy_gwh[row], [50, 2.5, 97.5], method="hazen").tolist()
        figures |= zip((f"{name}_gwh{end}" for end in ("", "_low", "_high")), ends, strict=True)
        figures[f"{name}_plants"] = round(float(np.median(count[row])))
    return PricedDams(plants, chance, figures)
