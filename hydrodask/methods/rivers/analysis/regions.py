"""The potential of countries and continents, beside what they generate today."""

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError, some
from hydrodask.methods.rivers.analysis.base import (
    MAX_BARS,
    Analysis,
    country_of_plants,
    energy,
    energy_unit,
    lacking,
    percent,
)
from hydrodask.methods.rivers.postprocess.national import NO_COUNTRY, ratio
from hydrodask.methods.rivers.results import Results
from hydrodask.viz import charts

STAGES = ("below profitable", "above profitable", "overexploited")
_GENERATION = "electricity_generation_gwh"


def countries(results: Results) -> Analysis:
    """The national table of `countries.csv`: potentials, their shares of the total, and P/T."""
    _need_borders(results)
    return _ranked(results.countries.copy(), "country")


def continents(results: Results) -> Analysis:
    """The national table added up. P/T is over the study's countries of known generation."""
    nations, continent = results.countries, _continents(results).to_numpy()
    summed = [name for name in nations if name.endswith(("_gwh", "_plants", "_share"))]
    table = nations[summed].groupby(continent).sum(min_count=1)
    if _GENERATION in table:
        known_gwh = nations["profitable_gwh"].where(nations[_GENERATION].notna())
        table["profitable_to_generation"] = ratio(
            known_gwh.groupby(continent).sum(), table[_GENERATION]
        )
    table = table.sort_values(["profitable_gwh", "feasible_gwh"], ascending=False, kind="stable")
    return _ranked(table.rename_axis("continent").reset_index(), "continent")


def continent_of_plants(results: Results) -> np.ndarray:
    return _continents(results).reindex(country_of_plants(results)).to_numpy(object)


def development_stage(results: Results) -> Analysis:
    """Each country's hydropower today against its potential in the `full` scenario."""
    nations = results.countries
    if "hydro_generation_gwh" not in nations:
        raise lacking(results, "hydro_generation", "a table of hydropower generation by country")
    columns = ["country", "hydro_generation_gwh", "full_profitable_gwh", "full_feasible_gwh"]
    table = nations[columns].dropna().reset_index(drop=True)
    today, profitable, feasible = (table[column].to_numpy(float) for column in columns[1:])
    table["stage"] = np.array(STAGES)[(today > profitable).astype(int) + (today > feasible)]
    shown = table.nlargest(MAX_BARS, "full_feasible_gwh") if len(table) else table
    size, unit = energy_unit(max(today.max(initial=0), feasible.max(initial=0)))
    names = ("hydropower today", "profitable", "feasible")
    figure = charts.bars(
        shown["country"],
        {name: shown[column] / size for name, column in zip(names, columns[1:], strict=True)},
        title="Today against the full potential",
        x_label=unit,
        colours=[charts.COLOURS[1], charts.COLOURS[0], charts.COLOURS[4]],
    )
    places = ("below the profitable", "above the profitable", "above even the feasible")
    finding = "".join(
        f"Hydropower today is {place} potential in {some(table['country'][at_stage])}. "
        for stage, place in zip(STAGES, places, strict=True)
        if (at_stage := table["stage"] == stage).any()
    )
    finding += "A country's stage holds only if the study covers all of it."
    return Analysis(table, figure, finding)


def _need_borders(results: Results) -> None:
    if "countries" not in results.summary["settings"]["layers"]:
        raise lacking(results, "countries", "a file of borders")


def _continents(results: Results) -> pd.Series:
    """By country."""
    _need_borders(results)
    if "continent" not in results.countries:
        remedy = "Name the column of continents in layers.countries.continent_column."
        raise InputError(results.path, "the study's borders name no continents", remedy)
    return results.countries.set_index("country")["continent"].replace("", NO_COUNTRY)


def _ranked(table: pd.DataFrame, region: str) -> Analysis:
    shown = table.head(MAX_BARS)
    size, unit = energy_unit(feasible_gwh := table["feasible_gwh"].sum())
    figure = charts.bars(
        shown[region],
        {name: shown[f"{name}_gwh"] / size for name in ("profitable", "feasible")},
        title=f"Potential by {region}" + f": the first {MAX_BARS}" * (len(table) > MAX_BARS),
        x_label=unit,
        colours=[charts.COLOURS[0], charts.COLOURS[4]],
    )
    named = table[(table[region] != NO_COUNTRY) & (table["profitable_gwh"] > 0)]
    if named.empty:
        return Analysis(table, figure, f"No {region} has a profitable plant.")
    first = named.iloc[0]
    finding = (
        f"{first[region]} has the most profitable potential: "
        f"{energy(first['profitable_gwh'], feasible_gwh)}, "
        f"{percent(first['profitable_share'])} of the study's."
    )
    if np.isfinite(to_generation := first.get("profitable_to_generation", np.nan)):
        whose = "its" if region == "country" else "its studied countries'"
        finding += f" That equals {percent(to_generation)} of {whose} electricity generation (P/T)."
    return Analysis(table, figure, finding)
