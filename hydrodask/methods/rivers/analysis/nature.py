"""What the plants would take from nature, and from pumped storage."""

import numpy as np
import pandas as pd

from hydrodask.core.wording import counted
from hydrodask.methods.rivers.analysis.base import (
    KIND_COLOURS,
    MAX_BARS,
    POTENTIAL_COLOURS,
    Analysis,
    by_potential_and_kind,
    country_of_plants,
    energy,
    main_rows,
    missing_layer,
    of_results,
    percent,
    potentials,
    share,
)
from hydrodask.methods.rivers.postprocess.national import ratio
from hydrodask.methods.rivers.results import Results
from hydrodask.viz import charts
from hydrodask.viz.charts import number


@of_results
def biomass(results: Results) -> Analysis:
    """Sum the above-ground carbon on the plants' footprints, and relate it to their energy.

    Intensity in g/kWh = carbon in t ÷ (lifetime in years × energy in GWh/yr).

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each potential and kind of plant.

    Raises:
        InputError: The study has no `layers.biomass`.
    """
    if "carbon_t" not in results.measures:
        raise missing_layer(results, "biomass", "a raster of above-ground carbon in tC/ha")
    plants, carbon_t, rows = results.plants, results.measures["carbon_t"], []
    years = results.summary["settings"]["costs"]["lifetime_years"]
    for row, here in by_potential_and_kind(results):
        row["energy_gwh"], row["carbon_t"] = plants["energy_gwh"][here].sum(), carbon_t[here].sum()
        row["intensity_g_kwh"] = share(row["carbon_t"], years * row["energy_gwh"])  # as t/GWh
        rows.append(row)
    table = pd.DataFrame(rows)
    figure = charts.BarChart(
        ["all", *KIND_COLOURS],
        {name: group["intensity_g_kwh"] for name, group in table.groupby("potential", sort=False)},
        title="Carbon on the footprints",
        x_label=f"Grams of carbon per kWh, over {years} years",
        colours=POTENTIAL_COLOURS,
    )
    main = main_rows(rows)[0]
    finding = (
        f"The footprints of the {main['potential']} plants hold {number(main['carbon_t'])} tonnes "
        f"of above-ground carbon: {number(main['intensity_g_kwh'])} g for each kWh of {years} "
        "years. Soil carbon and methane from reservoirs are not counted."
    )
    return Analysis(table, figure, finding if len(plants) else "No plant is feasible.")


@of_results
def threatened_species(results: Results) -> Analysis:
    """Score each country's plants by the threatened species on their footprints.

    A plant scores max(100 − 10 × species, 0), after Xu et al. (2023). A country's score is the
    mean of its plants' scores, weighted by energy.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each country.

    Raises:
        InputError: The study has no `layers.threatened_species`.
    """
    if "threatened_species" not in results.measures:
        raise missing_layer(results, "threatened_species", "a raster of counts, or species' ranges")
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
    figure = charts.BarChart(
        shown["country"],
        {name: shown[f"{name}_score"] for name in overall},
        title="Threatened species score",
        x_label="100: no threatened species; 0: ten or more",
        colours=POTENTIAL_COLOURS,
    )
    scores = [f"the {name} plants score {v:.0f}" for name, v in overall.items() if np.isfinite(v)]
    finding = (
        "A plant scores 100, less 10 for each threatened species on its footprint. "
        f"Weighted by energy, {' and '.join(scores) or 'no plant has a score'}."
    )
    return Analysis(table.reset_index(drop=True), figure, finding)


@of_results
def hotspots(results: Results) -> Analysis:
    """Sum the profitable plants that touch a hotspot of biodiversity.

    A hotspot is the top 2.5 % of the cells of a layer of species richness or range-size rarity.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each layer, and one for either.

    Raises:
        InputError: The study has neither `layers.species_richness` nor `layers.range_size_rarity`.
    """
    if not (thresholds := results._totals["hotspot_thresholds"]):
        raise missing_layer(results, "species_richness", "a raster; or layers.range_size_rarity")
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
    figure = charts.BarChart(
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


@of_results
def pumped_storage(results: Results) -> Analysis:
    """List the dams whose reservoirs overlap a site of a pumped-hydro atlas.

    Args:
        results: A finished river run.

    Returns:
        An `Analysis` whose table has a row for each such dam.

    Raises:
        InputError: The study has no `layers.pumped_storage`.
    """
    if "pumped_storage_sites" not in results.measures:
        raise missing_layer(results, "pumped_storage", "the sites of a pumped-hydro atlas")
    plants, sites = results.plants, results.measures["pumped_storage_sites"]
    dams = (plants["wall_m"] > 0).to_numpy(bool)  # a diversion may begin at one
    overlapping = dams & (sites > 0).to_numpy()
    columns = ["site_id", "country", "profitable", "energy_gwh", "lcoe_usd_kwh", "flooded_km2"]
    table = plants.loc[overlapping, columns].assign(
        pumped_storage_sites=sites[overlapping].astype(int)
    )
    chosen = potentials(results)
    figure = charts.BarChart(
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
