"""The parts of the report that only the `engineered` preset has."""

import pandas as pd

from hydrodask.methods.rivers.analysis.base import energy, energy_unit
from hydrodask.methods.rivers.results import Results
from hydrodask.viz import charts, page
from hydrodask.viz.charts import number
from hydrodask.viz.page import Notice, PageElement
from hydrodask.viz.table import table

_LABELS = {"storage_hm3": "Active storage, million m³"}


def cost_notice(results: Results) -> Notice:
    """Say how much of the energy would be profitable at the low and at the high LCOE."""
    plants, settings = results.plants, results.summary["settings"]
    price_usd_kwh = plants["lcoe_usd_kwh"] + plants["surplus_usd_year"] / plants["energy_gwh"] / 1e6
    most, least = (
        plants["energy_gwh"][plants[f"lcoe_{end}_usd_kwh"] < price_usd_kwh].sum()
        for end in ("low", "high")
    )
    cost, flow = (
        " to ".join(f"{x:g}" for x in settings["costs"][f"{n}_range"]) for n in ("cost", "flow")
    )
    text = (
        f"With costs at {cost} times ours, and flow at {flow} times, these same plants would have "
        f"between {energy(least, most)} and {energy(most)} of profitable energy. "
        "No data checks the formulas for tunnels and dams, and country matters more than they do."
    )
    return Notice("Costs are uncertain", text)


def design_blocks(results: Results) -> list[PageElement]:
    """Chart the range of costs, and sum the plants by layout and turbine."""
    plants, summary = pd.DataFrame(results.plants), results.summary
    if plants.empty:
        return ["No plant is feasible."]
    size, unit = energy_unit(summary["feasible_gwh"])
    curves = {"low": "lcoe_low_usd_kwh", "central": "lcoe_usd_kwh", "high": "lcoe_high_usd_kwh"}
    method = summary["settings"]["method"]
    chart = charts.supply_chart(
        {name: (plants["energy_gwh"] / size, plants[column]) for name, column in curves.items()},
        unit,
        method["feasible_usd_kwh"],
        title="Supply curve with the range of costs",
        levels={"profitable below": method["profitable_usd_kwh"]},
    )
    potential = "profitable" if summary["profitable_plants"] else "feasible"
    chosen = plants[plants["profitable"]] if summary["profitable_plants"] else plants
    sums = chosen.assign(plants=1, storage_hm3=chosen["active_storage_m3"] / 1e6)
    columns = ["plants", "energy_gwh", "capacity_mw", "firm_mw", "storage_hm3"]
    by_design = sums.groupby(["layout", "turbine"], as_index=False)[columns].sum()
    text = (
        f"The {potential} plants store {number(sums['storage_hm3'].sum())} million m³, and leave "
        f"{number(sums['bypassed_km'].sum())} km of river with only its environmental flow. "
        f"Run as cascades they give {energy(summary[f'{potential}_cascade_gwh'])}"
    )
    firm_mw = summary[f"{potential}_firm_mw"]
    text += "." if firm_mw is None else f", and together {number(firm_mw)} MW on 90 % of days."
    note = page.note(f"The table sums the {potential} plants, each as it would run alone.")
    by_energy = by_design.sort_values("energy_gwh", ascending=False)
    return [page.beside(chart, [text, note]), table(by_energy, labels=_LABELS)]
