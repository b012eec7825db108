"""The result type of the analyses, and the helpers that they share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError
from hydrodask.methods.rivers.postprocess.national import NO_COUNTRY
from hydrodask.methods.rivers.results import Results
from hydrodask.viz.charts import COLOURS, number
from hydrodask.viz.figure import Chart
from hydrodask.viz.notebook import given_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_BARS = 12
KIND_COLOURS = {"dam": COLOURS[0], "diversion": COLOURS[1]}
POTENTIAL_COLOURS = (COLOURS[0], COLOURS[4])  # profitable, feasible

Analyse = TypeVar("Analyse", bound=Callable[..., "Analysis"])


@dataclass(frozen=True, eq=False)
class Analysis:
    """The result of an analysis: a table, a chart and a finding. A notebook shows all three.

    Attributes:
        table: The result, with units in the columns' names.
        figure: Its chart. `figure.svg` is the text of an SVG file, `figure.to_figure()` returns a
            matplotlib figure, and `figure.draw(axes)` draws on to your own axes.
        finding: The main result in a sentence or two.
    """

    table: pd.DataFrame
    figure: Chart
    finding: str

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chart with matplotlib.

        Args:
            ax: Where to draw, such as one panel of your own figure; by default a new figure.

        Returns:
            The axes.
        """
        ax = given_or_new(ax, (7, 4.5))
        self.figure.draw(ax)
        return ax

    def _repr_html_(self) -> str:
        table = self.table.to_html(max_rows=20, float_format=number, na_rep="", border=0)
        return f"<p>{escape(self.finding)}</p>{self.figure.svg}{table}"


def of_results(analyse: Analyse) -> Analyse:
    """Have an analysis refuse anything but the results of a river run."""

    @wraps(analyse)
    def checked(results: Results, *arguments: Any, **options: Any) -> Analysis:
        if not isinstance(results, Results):
            remedy = "Give what `run` returned, or `open_results` of its folder."
            raise InputError("results", f"it cannot be a {type(results).__name__}", remedy)
        return analyse(results, *arguments, **options)

    return cast(Analyse, checked)


def missing_layer(results: Results, layer: str, what: str) -> InputError:
    """Return the error for an analysis whose layer the study lacks. `what` describes the layer."""
    remedy = f"Add layers.{layer} to the study ({what}), and run it again."
    return InputError(results.path, f"the study has no layers.{layer}", remedy)


def potentials(results: Results) -> dict[str, np.ndarray]:
    """Return a mask of the plants in each potential, profitable and feasible."""
    profitable = results.plants["profitable"].to_numpy()
    return {"profitable": profitable, "feasible": np.ones_like(profitable)}


def by_potential_and_kind(results: Results) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Yield a row's first columns and its mask of plants, for each potential and kind.

    Within a potential, the kind `all` comes first.
    """
    kinds = results.plants["kind"].to_numpy(object)
    for potential, chosen in potentials(results).items():
        for kind in ("all", *KIND_COLOURS):
            here = chosen if kind == "all" else chosen & (kinds == kind)
            yield {"potential": potential, "kind": kind, "plants": int(here.sum())}, here


def main_rows(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the profitable plants' rows, or the feasible plants' if none is profitable."""
    return rows[:3] if rows[0]["plants"] else rows[3:]


def country_of_plants(results: Results) -> np.ndarray:
    """Return each plant's country, or `NO_COUNTRY`."""
    return results.plants["country"].fillna(NO_COUNTRY).to_numpy(object)


def share(part: float, whole: float) -> float:
    """Return part ÷ whole, or NaN if the whole is 0."""
    return part / whole if whole else np.nan


def percent(fraction: float) -> str:
    """Format a fraction in per cent, with one decimal below 10 %."""
    if not np.isfinite(fraction):
        return "none"
    return f"{100 * fraction:z.{0 if abs(fraction) >= 0.0995 or not fraction else 1}f}\N{NBSP}%"


def energy_unit(largest_gwh: float) -> tuple[float, str]:
    """Choose GWh/yr or TWh/yr for figures up to this one. Return the unit's GWh and its name."""
    return (1e3, "TWh/yr") if largest_gwh >= 1e5 else (1.0, "GWh/yr")


def energy(gwh: float, beside_gwh: float | None = None) -> str:
    """Format an energy with its unit, which is chosen to suit `beside_gwh` if that is given."""
    size, unit = energy_unit(abs(gwh) if beside_gwh is None else beside_gwh)
    return f"{number(gwh / size)}\N{NBSP}{unit}"
