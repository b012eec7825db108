"""The potential of countries and continents, beside what they generate today."""

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError, some
from hydrodask.methods.rivers.analysis.base import (
    MAX_BARS,
    POTENTIAL_COLOURS,
    Analysis,
    country_of_plants,
    energy,
    energy_unit,
    missing_layer,
    of_results,
    percent,
)
from hydrodask.methods.rivers.postprocess.national import NO_COUNTRY, ratio
from hydrodask.methods.rivers.results import Results
from hydrodask.viz import charts

STAGES = ("below profitable", "above profitable", "overexploited")
_GENERATION = "electricity_generation_gwh"


@of_results
def countries(results: Results) -> Analysis:
    """Rank the countries by their potential, as in `countries.csv`.

    `profitable_to_generation` (P/T) is the profitable potential ÷ today's electricity generation.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each country.

    Raises:
        InputError: The study has no `layers.countries`.
    """
    _need_borders(results)
    return _ranked(results.countries.copy(), "country")


@of_results
def continents(results: Results) -> Analysis:
    """Add up the countries' potentials by continent.

    P/T, the profitable potential ÷ today's electricity generation, covers those of the study's
    countries whose generation is known.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each continent.

    Raises:
        InputError: The study has no borders, or they name no continents.
    """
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
    """Return each plant's continent."""
    return _continents(results).reindex(country_of_plants(results)).to_numpy(object)


@of_results
def development_stage(results: Results) -> Analysis:
    """Compare each country's hydropower today with its potential in the `full` scenario.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each country whose hydropower is known.

    Raises:
        InputError: The study has no `layers.hydro_generation`.
    """
    nations = results.countries
    if "hydro_generation_gwh" not in nations:
        raise missing_layer(
            results, "hydro_generation", "a table of hydropower generation by country"
        )
    columns = ["country", "hydro_generation_gwh", "full_profitable_gwh", "full_feasible_gwh"]
    table = nations[columns].dropna().reset_index(drop=True)
    today, profitable, feasible = (table[column].to_numpy(float) for column in columns[1:])
    table["stage"] = np.array(STAGES)[(today > profitable).astype(int) + (today > feasible)]
    shown = table.nlargest(MAX_BARS, "full_feasible_gwh") if len(table) else table
    size, unit = energy_unit(max(today.max(initial=0), feasible.max(initial=0)))
    names = ("hydropower today", "profitable", "feasible")
    figure = charts.BarChart(
        shown["country"],
        {name: shown[column] / size for name, column in zip(names, columns[1:], strict=True)},
        title="Today against the full potential",
        x_label=unit,
        colours=[charts.COLOURS[1], *POTENTIAL_COLOURS],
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
        raise missing_layer(results, "countries", "a file of borders")


def _continents(results: Results) -> pd.Series:
    """Return the continent of each country, indexed by its name."""
    _need_borders(results)
    if "continent" not in results.countries:
        remedy = "Name the column of continents in layers.countries.continent_column."
        raise InputError(results.path, "the study's borders name no continents", remedy)
    return results.countries.set_index("country")["continent"].replace("", NO_COUNTRY)


def _ranked(table: pd.DataFrame, region: str) -> Analysis:
    """Chart and describe a table of regions that is sorted by profitable potential."""
    shown = table.head(MAX_BARS)
    size, unit = energy_unit(feasible_gwh := table["feasible_gwh"].sum())
    figure = charts.BarChart(
        shown[region],
        {name: shown[f"{name}_gwh"] / size for name in ("profitable", "feasible")},
        title=f"Potential by {region}" + f": the first {MAX_BARS}" * (len(table) > MAX_BARS),
        x_label=unit,
        colours=POTENTIAL_COLOURS,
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
