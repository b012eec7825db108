"""What every analysis returns, and what they share."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError
from hydrodask.methods.rivers.postprocess.national import NO_COUNTRY
from hydrodask.methods.rivers.results import Results
from hydrodask.viz.charts import Chart, number

MAX_BARS = 12
KIND_COLOURS = {"dam": "#1668a8", "diversion": "#d9730d"}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A notebook shows all three parts.

    Attributes:
        table: The result, with units in the columns' names.
        figure: Its chart. `figure.svg` is the text of an SVG file.
        finding: The main result in a sentence or two.
    """

    table: pd.DataFrame
    figure: Chart
    finding: str

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.finding)}</p>{self.figure.svg}{self.table.to_html(max_rows=20)}"


def lacking(results: Results, layer: str, what: str) -> InputError:
    remedy = f"Add layers.{layer} to the study ({what}), and run it again."
    return InputError(results.path, f"the study has no layers.{layer}", remedy)


def potentials(results: Results) -> dict[str, np.ndarray]:
    """Which plants belong to each potential."""
    profitable = results.plants["profitable"].to_numpy()
    return {"profitable": profitable, "feasible": np.ones_like(profitable)}


def by_potential_and_kind(results: Results) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """The start of a table's row, and which plants it is about. The kind `all` comes first."""
    kinds = results.plants["kind"].to_numpy(object)
    for potential, chosen in potentials(results).items():
        for kind in ("all", *KIND_COLOURS):
            here = chosen if kind == "all" else chosen & (kinds == kind)
            yield {"potential": potential, "kind": kind, "plants": int(here.sum())}, here


def main_rows(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those of the profitable plants; if there is none, those of the feasible."""
    return rows[:3] if rows[0]["plants"] else rows[3:]


def country_of_plants(results: Results) -> np.ndarray:
    return results.plants["country"].fillna(NO_COUNTRY).to_numpy(object)


def share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def percent(fraction: float) -> str:
    if not np.isfinite(fraction):
        return "none"
    return f"{100 * fraction:z.{0 if abs(fraction) >= 0.0995 or not fraction else 1}f}\N{NBSP}%"


def energy_unit(largest_gwh: float) -> tuple[float, str]:
    """The GWh in a unit that suits, and its name."""
    return (1e3, "TWh/yr") if largest_gwh >= 1e5 else (1.0, "GWh/yr")


def energy(gwh: float, beside_gwh: float | None = None) -> str:
    """With its unit, which is that of `beside_gwh` if given."""
    size, unit = energy_unit(abs(gwh) if beside_gwh is None else beside_gwh)
    return f"{number(gwh / size)}\N{NBSP}{unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
