"""Which settings each row of a sweep changes."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from hydrodask.config.loading import parse_value
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError, suggestion
from hydrodask.methods.rivers.design.models import design_model

MAX_ROWS = 10_000
COSTS = "costs"
# The analyses of Xu et al. 2023 that vary one setting.
_VALUES: dict[str, dict[str, list[Any]]] = {
    "environmental-flow": {
        "method.environmental_flow": ["none", "tennant", "tessmann", "q30", "mean90"]
    },
    "displacement": {
        "method.max_displaced_people": [0, 10, 100, 1_000, 5_000, 10_000, 25_000, 50_000]
    },
}


Vary = Mapping[str, Iterable[Any]]


class Row(NamedTuple):
    labels: dict[str, Any]  # its first columns
    settings: dict[str, Any]


def plan(study: Study, vary: Vary, analysis: str | None, change: float) -> list[Row]:
    """List the rows of a sweep, from the values to `vary` or from a ready-made `analysis`."""
    if analysis is None:
        return _combinations(vary)
    if analysis not in (known := [*_VALUES, COSTS]):
        raise InputError("--analysis", f"there is no '{analysis}'", suggestion(analysis, known))
    if analysis == COSTS:
        if vary:
            remedy = "Leave out --vary, or give its one value with --set."
            raise InputError("--analysis costs", "it changes one cost at a time", remedy)
        return _one_cost_at_a_time(study, change)
    if analysis == "displacement" and study.layers.population is None:
        raise study.lacks("layers.population", '[layers] population = "population.tif"')
    return _combinations({**_VALUES[analysis], **vary})


def _combinations(vary: Vary) -> list[Row]:
    if not vary:
        remedy = "Add --vary costs.discount_rate=0.05,0.1 or --analysis environmental-flow."
        raise InputError("sweep", "nothing is varied", remedy)
    lists = {key: _listed(key, values) for key, values in vary.items()}
    if (count := math.prod(map(len, lists.values()))) > MAX_ROWS:
        cause = f"its values make {count:,} combinations"
        raise InputError("--vary", cause, f"Keep to {MAX_ROWS:,}.")
    rows = (dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values()))
    return [Row(settings, settings) for settings in rows]


def _listed(key: str, values: Any) -> list[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    listed = list(values.tolist() if hasattr(values, "tolist") else values) if several else []
    if not listed:
        raise InputError(f"--vary {key}", "it has no list of values", "Give one or more.")
    return listed


def _one_cost_at_a_time(study: Study, change: float) -> list[Row]:
    if not 0 < change <= 1:
        raise InputError("--change", f"{change:g} is not a share", "For ±20 %, write 0.2.")
    rows = [Row({"setting": "", "change": 0.0, "value": math.nan}, {})]
    factors = [f"{item}_factor" for item in design_model(study).cost_items]
    for name, step in itertools.product(
        ["discount_rate", "operation_share", *factors], (-change, change)
    ):
        # Rounded, so that the value in the table is the one to type for the same run.
        key, value = f"costs.{name}", round(getattr(study.costs, name) * (1 + step), 12)
        rows.append(Row({"setting": key, "change": step, "value": value}, {key: value}))
    return rows


def parse_vary(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Turn the `KEY=A,B,C` of each `--vary` into a list of values by key."""
    vary: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        values = [value.strip() for value in _split(text)]
        if not (key and all(values)):
            remedy = "Write it like this: --vary costs.discount_rate=0.05,0.07,0.1."
            raise InputError(f"--vary {assignment}", "this is not KEY=A,B,C", remedy)
        if key in vary:
            raise InputError(f"--vary {key}", "it is given twice", "List all its values in one.")
        vary[key] = [parse_value(value) for value in values]
    return vary


def _split(text: str) -> list[str]:
    """Split text at the commas that lie outside quotes and brackets."""
    values, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|'[^']*'|.", text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    return values
