"""Try every design of one place. A run stops at the best."""

from dataclasses import replace

import numpy as np

from hydrodask.methods.rivers.design.base import DesignModel, Trial
from hydrodask.methods.rivers.design.block import Block
from hydrodask.methods.rivers.kernels.paths import Flows
from hydrodask.methods.rivers.kernels.records import Outcome


def measured_dams(model: DesignModel, block: Block, flows: Flows, **lifted: float) -> list[Trial]:
    """Try every dam. One that a layer or a `lifted` limit stops is measured again without them."""
    lenient = model.with_limits(max_displaced_people=np.inf, **lifted)
    lenient.rules = model.rules._replace(excludes=np.zeros_like(model.rules.excludes))
    return [
        replace(free, outcome=tried.outcome, exclusion=tried.exclusion)
        if free.whole and not tried.whole
        else tried
        for tried, free in zip(*(m.try_dams(block, flows) for m in (model, lenient)), strict=True)
    ]


def best(trials: list[Trial], model: DesignModel) -> Trial | None:
    """Return the best that passes every rule; failing that, the one that came nearest."""

    def rank(trial: Trial) -> tuple[bool, bool, float, float]:
        merit = model.merit(trial.design) if trial.whole else -trial.bound_usd_kwh
        passes = trial.outcome in (Outcome.FEASIBLE, Outcome.TOO_EXPENSIVE)
        return (
            not passes,
            not trial.whole,
            np.nan_to_num(-merit, nan=np.inf),
            trial.design["wall_m"],
        )

    return min((trial for trial in trials if trial.runs is not None), key=rank, default=None)
