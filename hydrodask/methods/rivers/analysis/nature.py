"""What the plants would take from nature, and from pumped storage."""

import numpy as np
import pandas as pd

from hydrodask.methods.rivers.analysis.base import (
    KIND_COLOURS,
    MAX_BARS,
    Analysis,
    by_potential_and_kind,
    counted,
    country_of_plants,
    energy,
    lacking,
    main_rows,
    percent,
    potentials,
    share,
)
from hydrodask.methods.rivers.postprocess.national import ratio
from hydrodask.methods.rivers.results import Results
from hydrodask.viz import charts
from hydrodask.viz.charts import number


def biomass(results: Results) -> Analysis:
    """Above-ground carbon on the footprints, and its intensity over the plants' lifetime."""
    if "carbon_t" not in results.measures:
        raise lacking(results, "biomass", "a raster of above-ground carbon in tC/ha")
    plants, carbon_t, rows = results.plants, results.measures["carbon_t"], []
    years = results.summary["settings"]["costs"]["lifetime_years"]
    for row, here in by_potential_and_kind(results):
        row["energy_gwh"], row["carbon_t"] = plants["energy_gwh"][here].sum(), carbon_t[here].sum()
        row["intensity_g_kwh"] = share(row["carbon_t"], years * row["energy_gwh"])  # as t/GWh
        rows.append(row)
    table = pd.DataFrame(rows)
    figure = charts.bars(
        ["all", *KIND_COLOURS],
        {name: group["intensity_g_kwh"] for name, group in table.groupby("potential", sort=False)},
        title="Carbon on the footprints",
        x_label=f"Grams of carbon per kWh, over {years} years",
        colours=[charts.COLOURS[0], charts.COLOURS[4]],
    )
    main = main_rows(rows)[0]
    finding = (
        f"The footprints of the {main['potential']} plants hold {number(main['carbon_t'])} tonnes "
        f"of above-ground carbon: {number(main['intensity_g_kwh'])} g for each kWh of {years} "
        "years. Soil carbon and methane from reservoirs are not counted."
    )
    return Analysis(table, figure, finding if len(plants) else "No plant is feasible.")


def threatened_species(results: Results) -> Analysis:
    """Each country's energy-weighted mean of the plants' scores, max(100 − 10 × species, 0)."""
    if "threatened_species" not in results.measures:
        raise lacking(results, "threatened_species", "a raster of counts, or species' ranges")
    score = np.maximum(100 - 10 * results.measures["threatened_species"], 0)
    country, columns, overall = country_of_plants(results), {}, {}
    for potential, chosen in potentials(results).items():
        energy_gwh = results.plants["energy_gwh"].where(chosen & score.notna(), 0)
        weighted, total_gwh = (v.groupby(country).sum() for v in (score * energy_gwh, energy_gwh))
        columns[f"{potential}_gwh"] = total_gwh
        columns[f"{potential}_score"] = ratio(weighted, total_gwh)
        overall[potential] = share(weighted.sum(), total_gwh.sum())
    table = pd.DataFrame(columns).rename_axis("country").reset_index()
    table = table.sort_values(["profitable_gwh", "feasible_gwh"], ascending=False, kind="stable")
    shown = table.head(MAX_BARS)
    figure = charts.bars(
        shown["country"],
        {name: shown[f"{name}_score"] for name in overall},
        title="Threatened species score",
        x_label="100: no threatened species; 0: ten or more",
        colours=[charts.COLOURS[0], charts.COLOURS[4]],
    )
    scores = [f"the {name} plants score {v:.0f}" for name, v in overall.items() if np.isfinite(v)]
    finding = (
        "A plant scores 100, less 10 for each threatened species on its footprint. "
        f"Weighted by energy, {' and '.join(scores) or 'no plant has a score'}."
    )
    return Analysis(table.reset_index(drop=True), figure, finding)


def hotspots(results: Results) -> Analysis:
    """The profitable plants that touch the top 2.5 % of cells by richness or range-size rarity."""
    if not (thresholds := results._totals["hotspot_thresholds"]):
        raise lacking(results, "species_richness", "a raster; or layers.range_size_rarity")
    plants, inside = results.plants, {}
    for layer, threshold in thresholds.items():
        highest = results.measures[layer]
        inside[layer] = plants["profitable"] & (highest >= threshold) & (highest > 0)
    if len(inside) > 1:
        inside["either"] = inside["species_richness"] | inside["range_size_rarity"]
    energy_gwh = [plants["energy_gwh"][here].sum() for here in inside.values()]
    table = pd.DataFrame(
        {
            "hotspot": [name.replace("_", " ") for name in inside],
            "threshold": [thresholds.get(name, np.nan) for name in inside],
            "profitable_plants": [int(here.sum()) for here in inside.values()],
            "profitable_gwh": energy_gwh,
            "profitable_share": [share(v, results.summary["profitable_gwh"]) for v in energy_gwh],
        }
    )
    figure = charts.bars(
        table["hotspot"],
        {"share": 100 * table["profitable_share"]},
        title="Profitable energy in hotspots",
        x_label="Per cent",
    )
    last = table.iloc[-1]
    touching = counted(last["profitable_plants"], "profitable plant")
    finding = (
        f"Hotspots of biodiversity are touched by {touching}, "
        f"with {percent(last['profitable_share'])} of the profitable energy. A hotspot is the top "
        "2.5\N{NBSP}% of all the cells of its layer."
    )
    return Analysis(table, figure, finding)


def pumped_storage(results: Results) -> Analysis:
    """The dams whose reservoirs overlap a site of a pumped-hydro atlas."""
    if "pumped_storage_sites" not in results.measures:
        raise lacking(results, "pumped_storage", "the sites of a pumped-hydro atlas")
    plants, sites = results.plants, results.measures["pumped_storage_sites"]
    dams = (plants["kind"] == "dam").to_numpy(bool)
    overlapping = dams & (sites > 0).to_numpy()
    columns = ["site_id", "country", "profitable", "energy_gwh", "lcoe_usd_kwh", "flooded_km2"]
    table = plants.loc[overlapping, columns].assign(
        pumped_storage_sites=sites[overlapping].astype(int)
    )
    chosen = potentials(results)
    figure = charts.bars(
        list(chosen),
        {
            "overlap a site": [(overlapping & here).sum() for here in chosen.values()],
            "do not": [(dams & ~overlapping & here).sum() for here in chosen.values()],
        },
        title="Reservoirs and pumped storage",
        x_label="Dams",
        colours=[charts.COLOURS[1], charts.COLOURS[0]],
    )
    finding = (
        f"Sites for pumped storage overlap the reservoirs of {len(table):,} of "
        f"{counted(dams.sum(), 'dam')}, with {energy(table['energy_gwh'].sum())}. "
        f"Profitable among them: {table['profitable'].sum():,}."
    )
    return Analysis(table.reset_index(drop=True), figure, finding)
