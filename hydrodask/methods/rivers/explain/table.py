"""The designs of a place as a table."""

from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.hydro.costs.plant import TAKEN_COLUMNS
from hydrodask.methods.rivers.design.base import Trial
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.explain.place import Place
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.stages import reasons

_NEED_FOOTPRINT = [
    *("lcoe_usd_kwh", "volume_m3", "flooded_km2", "resettlement_usd", "land_usd"),
    *("surplus_usd_year", "lcoe_low_usd_kwh", "lcoe_high_usd_kwh", *TAKEN_COLUMNS),
]
_SHAPE = ["kind", "head_m", "wall_direction", "intake_site_id"]


def design_table(trials: list[Trial], place: Place, study: Study) -> pd.DataFrame:
    """Tabulate the trials. A figure that could not be measured, as of a leak, is left empty."""
    model = design_model(study)
    designs = np.array([trial.design for trial in trials], model.dtype)
    is_dam = np.array([trial.kind == "dam" for trial in trials], bool)
    whole = np.array([trial.whole for trial in trials], bool)
    priced = np.array([trial.runs is not None for trial in trials], bool)
    outcome, why = reasons.in_words(
        np.array([trial.outcome for trial in trials], int),
        np.array([trial.exclusion for trial in trials], int),
        study,
    )
    figures = pd.DataFrame(model.describe(designs)).drop(columns="profitable")
    direction, flags = figures.pop("wall_direction"), figures.pop("flags")
    if "units" in figures:
        figures["units"] = figures["units"].astype("Int64")
    figures.loc[~whole, figures.columns.intersection(_NEED_FOOTPRINT)] = np.nan
    figures.loc[~priced, ~figures.columns.isin(["head_m", "dam_height_m"])] = np.nan
    if model.simulates:  # a height's direction is that of the wall that was flooded, if any
        direction = direction.where(priced)
    intake = place.network.nodes["site_id"][designs["intake"]]
    table = pd.DataFrame(
        {
            "kind": pd.array([trial.kind for trial in trials], "string"),
            "head_m": figures.pop("head_m"),
            "wall_direction": direction,
            "intake_site_id": pd.arrays.IntegerArray(intake, is_dam),
            "outcome": outcome,
            "why_not": why,
            "candidate": False,
            "selected": False,
            **figures,
            "lcoe_bound_usd_kwh": np.array([trial.bound_usd_kwh for trial in trials], float),
            "flags": flags.where(whole),
        }
    )
    numbers = table.select_dtypes(float)
    table[numbers.columns] = numbers.where(np.isfinite(numbers))
    return table


def marked(table: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
    """Mark the designs that the run took as its site's `candidates`, and those it selected."""

    def shapes(frame: pd.DataFrame) -> list[tuple[str, ...]]:
        return list(zip(*(frame[name].astype("string").fillna("") for name in _SHAPE), strict=True))

    selected = dict(zip(shapes(candidates), candidates["selected"], strict=True))
    # Only a candidate's flags tell of what its footprint touches.
    flags = dict(zip(shapes(candidates), candidates["flags"], strict=True))
    return table.assign(
        flags=pd.array(list(map(flags.get, shapes(table), table["flags"])), "string"),
        candidate=np.array([shape in selected for shape in shapes(table)], bool),
        selected=np.array([selected.get(shape, False) for shape in shapes(table)], bool),
    )


def as_in_the_run(table: pd.DataFrame, site: dict[str, Any], study: Study) -> pd.DataFrame:
    """Let the designs give the same reason as their site, if that is the price.

    A run floods no design that is too dear already without its reservoir, and so never meets a
    rule that the reservoir would break. That rule moves to `also_fails`.
    """
    price = reasons.code(Outcome.TOO_EXPENSIVE)
    table = table.assign(also_fails=pd.Series(pd.NA, table.index, "string"))
    dear = table["lcoe_bound_usd_kwh"] >= study.method.feasible_usd_kwh
    for kind, rows in table.groupby("kind"):
        if site[f"{kind}_outcome"] == price and not (rows["outcome"] == price).any():
            unflooded = rows.index[dear[rows.index]]
            table.loc[unflooded, "also_fails"] = table.loc[unflooded, "why_not"]
            table.loc[unflooded, ["outcome", "why_not"]] = price, site[f"why_no_{kind}"]
    return table
