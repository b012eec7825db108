"""What the potential is made of, what it costs, and how it varies."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hydrodask.core.errors import InputError, suggestion
from hydrodask.core.wording import counted
from hydrodask.hydro.power import WATER_KN_M3
from hydrodask.methods.rivers.analysis.base import (
    KIND_COLOURS,
    Analysis,
    by_potential_and_kind,
    country_of_plants,
    energy,
    energy_unit,
    main_rows,
    of_results,
    percent,
    share,
)
from hydrodask.methods.rivers.analysis.regions import continent_of_plants
from hydrodask.methods.rivers.postprocess.years import MIN_YEARS, linear_trend
from hydrodask.methods.rivers.results import Results
from hydrodask.viz import charts
from hydrodask.viz.charts import number
from hydrodask.viz.figure import INK

MAX_CURVES = 7
_QUANTILES = {"p10": 10, "median": 50, "p90": 90}
_STOPPED = {
    "no_site": "Reaches without a site",
    "little_flow": "Too little flow",
    "excluded": "Excluded areas",
    "people": "People and farmland",
    "terrain": "Terrain that does not suit",
}


@of_results
def supply_curves(results: Results, by: str = "country") -> Analysis:
    """Add up the plants' energy from the cheapest on, in total and within each region.

    Args:
        results: A finished river run.
        by: What a region is: "country", "continent" or "kind".

    Returns:
        An `Analysis` whose table has a row for each plant, by rising LCOE.

    Raises:
        InputError: `by` is unknown, or is "continent" and the borders name no continents.
    """
    plants = results.plants
    regions = {
        "country": country_of_plants,
        "continent": continent_of_plants,
        "kind": lambda _: plants["kind"].to_numpy(object),
    }
    if by not in regions:
        raise InputError("by", f"there are no curves by '{by}'", suggestion(by, regions))
    table = pd.DataFrame({"site_id": plants["site_id"], by: regions[by](results)})
    table = table.assign(lcoe_usd_kwh=plants["lcoe_usd_kwh"], energy_gwh=plants["energy_gwh"])
    groups = table["energy_gwh"].groupby(table[by])
    table["cumulative_gwh"] = table["energy_gwh"].cumsum()
    table[f"{by}_cumulative_gwh"] = groups.cumsum()

    size, unit = energy_unit(results.summary["feasible_gwh"])
    lcoe, sums = table["lcoe_usd_kwh"].to_numpy(), groups.sum()
    largest = sums.nlargest(MAX_CURVES).index if len(sums) > 1 else []
    rows = {"all plants": slice(None)} | {region: groups.indices[region] for region in largest}
    amounts = table["energy_gwh"].to_numpy() / size
    limit = results.summary["settings"]["method"]["profitable_usd_kwh"]
    figure = charts.supply_chart(
        {name: (amounts[own], lcoe[own]) for name, own in rows.items()},
        unit,
        title="Supply curve" + f" by {by}" * (len(rows) > 1),
        levels={"profitable below": limit},
        colours=[INK, *(map(KIND_COLOURS.get, largest) if by == "kind" else charts.COLOURS)],
    )
    if table.empty:
        return Analysis(table, figure, "No plant is feasible.")
    costs = [limit / 2, limit, 2 * limit]
    under = [energy(table["energy_gwh"][lcoe < cost].sum(), 1e5 * (size > 1)) for cost in costs]
    finding = (
        f"The cheapest plant's energy costs {lcoe[0]:.3f} USD/kWh. {under[0]} can be had under "
        f"{costs[0]:g} USD/kWh, {under[1]} under {costs[1]:g}, and {under[2]} under {costs[2]:g}."
    )
    return Analysis(table, figure, finding)


def _efficiency(plants: pd.DataFrame, settings: dict[str, Any]) -> np.ndarray:
    """Return each plant's efficiency; for engineered ones at full load, times availability."""
    if "net_head_m" in plants:
        water_mw = WATER_KN_M3 * plants["design_flow_m3s"] * plants["net_head_m"] / 1e3
        return (settings["costs"]["availability"] * plants["capacity_mw"] / water_mw).to_numpy()
    method = settings["method"]
    return np.where(
        plants["kind"] == "dam", method["dam_efficiency"], method["diversion_efficiency"]
    )


@of_results
def funnel(results: Results) -> Analysis:
    """Attribute the gap between the theoretical and the profitable potential to its causes.

    The three potentials are exact. How the rest is divided is a convention (docs/analyses.md).

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each step, with the energy removed and left.
    """
    summary, usable_gwh, plants = results.summary, results._totals["usable_gwh"], results.plants
    method, theoretical_gwh = summary["settings"]["method"], summary["theoretical_gwh"]
    water_gwh = (plants["energy_gwh"] / _efficiency(plants, summary["settings"])).sum()
    removed = {
        "Theoretical": 0.0,
        "Environmental flow and floods": theoretical_gwh - sum(usable_gwh.values()),
        **{step: usable_gwh[outcome] for outcome, step in _STOPPED.items()},
        f"Cost of {method['feasible_usd_kwh']:g} USD/kWh or more": usable_gwh["too_expensive"],
        "Head and water left unused": usable_gwh["candidate"] - water_gwh,
        "Turbine losses": water_gwh - summary["feasible_gwh"],
        "Feasible": 0.0,
        "Too costly to be profitable": summary["feasible_gwh"] - summary["profitable_gwh"],
        "Profitable": 0.0,
    }
    removed_gwh = np.array(list(removed.values()))
    left_gwh = (theoretical_gwh - removed_gwh.cumsum()).round(6)
    is_total = np.isin(list(removed), ["Theoretical", "Feasible", "Profitable"])
    table = pd.DataFrame(
        {
            "step": list(removed),
            "removed_gwh": np.where(is_total, np.nan, removed_gwh),
            "left_gwh": left_gwh,
            "left_share": left_gwh / (theoretical_gwh or np.nan),
        }
    )
    size, unit = energy_unit(theoretical_gwh)
    shown = is_total | (removed_gwh != 0)
    figure = charts.WaterfallChart(
        table["step"][shown],
        left_gwh[shown] / size,
        is_total[shown],
        title="From theoretical to profitable",
        x_label=unit,
    )
    if not theoretical_gwh:
        return Analysis(table, figure, "The rivers have no theoretical potential.")
    largest = table["step"][removed_gwh.argmax()]
    finding = (
        f"Of the energy in the rivers' fall, {percent(summary['feasible_gwh'] / theoretical_gwh)} "
        f"is feasible and {percent(summary['profitable_gwh'] / theoretical_gwh)} is profitable. "
        f"The largest step is “{largest}”, with {percent(removed_gwh.max() / theoretical_gwh)}."
    )
    return Analysis(table, figure, finding)


@of_results
def plant_mix(results: Results) -> Analysis:
    """Compare dams and diversions by their share of the energy, their capacity and their flow.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each potential and kind of plant.
    """
    plants, rows = results.plants, []
    energy_gwh, kinds = plants["energy_gwh"].to_numpy(), plants["kind"].to_numpy(object)
    for row, here in by_potential_and_kind(results):
        row["energy_gwh"] = energy_gwh[here].sum()
        row["energy_share"] = share(row["energy_gwh"], results.summary[f"{row['potential']}_gwh"])
        for column in ("capacity_mw", "mean_flow_m3s"):
            values = plants[column].to_numpy()[here] if here.any() else [np.nan]
            spread = np.percentile(values, list(_QUANTILES.values()), method="hazen")
            row |= zip((f"{name}_{column}" for name in _QUANTILES), spread, strict=True)
        rows.append(row)
    classes = ["under 1 MW", "1–10 MW", "10–100 MW", "100–1,000 MW", "1,000 MW or more"]
    size_class = np.digitize(plants["capacity_mw"], [1, 10, 100, 1000])
    figure = charts.BarChart(
        classes,
        {kind: np.bincount(size_class[kinds == kind], minlength=5) for kind in KIND_COLOURS},
        title="Feasible plants by capacity",
        x_label="Plants",
    )
    _, dams, diversions = main_rows(rows)
    finding = (
        f"Of the {dams['potential']} energy, {percent(dams['energy_share'])} comes from "
        f"{counted(dams['plants'], 'dam')} and {percent(diversions['energy_share'])} from "
        f"{counted(diversions['plants'], 'diversion')}."
    )
    return Analysis(pd.DataFrame(rows), figure, finding if len(plants) else "No plant is feasible.")


@of_results
def trend(results: Results) -> Analysis:
    """Fit a line to the yearly energy of the profitable plants, as they are designed.

    Each plant's own slope is `results.measures["trend_gwh_per_year"]`.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each whole year on record.
    """
    yearly = results._totals["yearly_gwh"]
    years, energy_gwh = np.array(list(yearly), int), np.array(list(yearly.values()), float)
    slope = float(linear_trend(years, energy_gwh))
    mean_gwh = energy_gwh.mean() if yearly else np.nan
    apart = years - (years.mean() if yearly else 0)
    fitted_gwh = mean_gwh + slope * apart
    table = pd.DataFrame({"year": years, "energy_gwh": energy_gwh, "fitted_gwh": fitted_gwh})
    size, unit = energy_unit(energy_gwh.max(initial=0))
    every = np.arange(years.min(), years.max() + 1) if yearly else years
    with_gaps = pd.Series(energy_gwh, years).reindex(every)
    figure = charts.LineChart(
        {"each year": (every, with_gaps / size), "linear trend": (years, fitted_gwh / size)},
        title="Energy of the profitable plants",
        x_label="Year",
        y_label=unit,
        x_from_zero=False,
    )
    if not results.summary["profitable_plants"]:
        return Analysis(table, figure, "No plant is profitable, so there is no trend.")
    if len(years) < MIN_YEARS:
        finding = f"A trend needs {MIN_YEARS} whole years of flow at every profitable plant."
        return Analysis(table, figure, finding)
    freedom = len(years) - 2
    error = np.sqrt(((energy_gwh - fitted_gwh) ** 2).sum() / freedom / (apart**2).sum())
    slopes = slope + np.array([0, -1, 1]) * stdtrit(freedom, 0.975) * error
    change, low, high = (
        f"{1000 * share(v, mean_gwh):+z.1f}\N{NBSP}%".replace("-", "−") for v in slopes
    )
    finding = (
        f"Over {len(years)} whole years from {years[0]} to {years[-1]}, the profitable plants "
        f"would have made between {number(energy_gwh.min() / size)} and "
        f"{energy(energy_gwh.max())}. The trend is {change} a decade, with a 95\N{NBSP}% interval "
        f"from {low} to {high}."
    )
    return Analysis(table, figure, finding)


@of_results
def corrected_costs(results: Results) -> Analysis:
    """Price the same plants with the `corrected` preset, keeping designs and selection.

    Each plant's own figure is `results.measures["corrected_lcoe_usd_kwh"]`.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each potential and kind of plant.
    """
    plants, summary, rows = results.plants, results.summary, []
    if "lcoe_low_usd_kwh" in plants:
        cause = "the `corrected` preset prices the paper's designs, and these are engineered"
        raise InputError(results.path, cause, "Use lcoe_low_usd_kwh and lcoe_high_usd_kwh.")
    energy_gwh, lcoe = plants["energy_gwh"].to_numpy(), plants["lcoe_usd_kwh"].to_numpy()
    corrected = results.measures["corrected_lcoe_usd_kwh"].to_numpy()
    limit = summary["settings"]["method"]["profitable_usd_kwh"]
    for row, here in by_potential_and_kind(results):
        weights = energy_gwh[here]
        before, after = (share(weights @ v[here], weights.sum()) for v in (lcoe, corrected))
        row |= {"lcoe_usd_kwh": before, "corrected_lcoe_usd_kwh": after}
        row["change_share"] = share(after, before) - 1
        row["corrected_profitable_gwh"] = weights[corrected[here] < limit].sum()
        rows.append(row)
    size, unit = energy_unit(summary["feasible_gwh"])
    preset, amounts = summary["settings"]["preset"], energy_gwh / size
    figure = charts.supply_chart(
        {f"this study ({preset})": (amounts, lcoe), "corrected": (amounts, corrected)},
        unit,
        max_usd_kwh=summary["settings"]["method"]["feasible_usd_kwh"],
        title="Supply curve under each cost preset",
        levels={"profitable below": limit},
    )
    main, every = main_rows(rows)[0], rows[3]
    finding = (
        "The “corrected” cost preset takes the cost formulas from their first sources. It would "
        f"{'raise' if main['change_share'] > 0 else 'lower'} the {main['potential']} plants' mean "
        f"cost of energy (LCOE) by {percent(abs(main['change_share']))}, from "
        f"{main['lcoe_usd_kwh']:.3f} to {main['corrected_lcoe_usd_kwh']:.3f} USD/kWh. "
        "With the same designs, "
        f"{energy(every['corrected_profitable_gwh'], summary['profitable_gwh'])} would be "
        f"profitable instead of {energy(summary['profitable_gwh'])}."
    )
    if preset == "corrected":
        finding = "This study already uses the “corrected” cost preset."
    elif plants.empty:
        finding = "There is no plant to price with the “corrected” cost preset."
    return Analysis(pd.DataFrame(rows), figure, finding)
