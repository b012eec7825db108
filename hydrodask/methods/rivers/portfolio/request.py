"""What a user asks of a portfolio, checked before any work and then applied to the candidates."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.methods.rivers.portfolio.frontiers import CONNECTIVITY
from hydrodask.methods.rivers.portfolio.problem import MEASURES, Problem
from hydrodask.methods.rivers.stages.independent_set import among

_PLANT = re.compile(r"(\d+)(?::(dam|diversion))?")


@dataclass(frozen=True)
class Request:
    target_gwh: float | None
    limits: dict[str, float]  # by column
    include: Sequence[str]
    exclude: Sequence[str]
    profitable_only: bool
    frontier: Sequence[str]
    points: int

    def __post_init__(self) -> None:
        figures = {f"max_{column}": limit for column, limit in self.limits.items()}
        for name, value in (figures | {"target_gwh": self.target_gwh or 0}).items():
            if not 0 <= value < math.inf:
                raise InputError(_flag(name), f"{value} is not 0 or more", "Correct it.")
        for option in ("include", "exclude"):
            for plant in getattr(self, option):
                if not _PLANT.fullmatch(plant):
                    remedy = "Give a site_id, as in 450015200001 or 450015200001:dam."
                    raise InputError(_flag(option), f"'{plant}' names no plant", remedy)
        for measure in self.frontier:
            if measure not in (known := [*MEASURES, CONNECTIVITY]):
                raise InputError(
                    "--frontier", f"'{measure}' is no measure", suggestion(measure, known)
                )
        if self.points < 2:
            raise InputError("--points", f"{self.points} is too few", "Give 2 or more.")

    def pose(
        self, candidates: pd.DataFrame, graph: sparse.csr_array, seconds: float
    ) -> tuple[np.ndarray, Problem]:
        """Return the rows of the candidates that may be built, and the problem of choosing."""
        forced, barred = np.zeros(len(candidates), bool), np.zeros(len(candidates), bool)
        for plant in self.exclude:
            barred[_rows(candidates, plant, "--exclude")] = True
        for plant in self.include:
            rows = _rows(candidates, plant, "--include")
            if candidates["kind"].iloc[rows].nunique() > 1:
                cause = f"site {plant} has both a dam and a diversion"
                raise InputError("--include", cause, f"Write {plant}:dam or {plant}:diversion.")
            forced[rows[0]] = True
        for wrong, cause in ((barred, "are also excluded"), (graph @ forced, "overlap each other")):
            if (forced & wrong).any():
                named = candidates["site_id"].astype(str) + ":" + candidates["kind"]
                raise InputError("--include", f"{some(named[forced & wrong])} {cause}", "Drop one.")
        for column, limit in self.limits.items():
            if (taken := candidates[column][forced].sum()) > limit:
                cause = f"the included plants alone come to {taken:,.6g}"
                raise InputError(
                    _flag(f"max_{column}"), cause, "Raise the limit, or include fewer."
                )

        open_to = candidates["profitable"].to_numpy() | (not self.profitable_only)
        rows = np.flatnonzero(forced | (open_to & ~barred))
        names = ("energy_gwh", "lcoe_usd_kwh", *MEASURES.values())
        columns = {name: candidates[name].to_numpy()[rows] for name in names if name in candidates}
        return rows, Problem(among(graph, rows), columns, forced[rows], seconds, self.limits)


def _rows(candidates: pd.DataFrame, plant: str, option: str) -> np.ndarray:
    site, _, kind = plant.partition(":")
    named = (candidates["site_id"] == int(site)) & ((candidates["kind"] == kind) | (not kind))
    if not named.any():
        remedy = "Take its site_id from candidates.parquet; sites.parquet says why a site has none."
        raise InputError(option, f"{plant} is not a candidate", remedy)
    return np.flatnonzero(named)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
