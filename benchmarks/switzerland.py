"""A blind search beside Switzerland's plants: python -m benchmarks.switzerland FOLDER OUTPUT

FOLDER holds study.toml, its gauges, basins.geojson and plants.csv (see docs/validation.md). The
runs and a figure, switzerland.svg, go into OUTPUT.
"""

import argparse
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib import rc_context
from matplotlib.figure import Figure

import hydrodask
from benchmarks.built_plants import SWISS, WINTER
from benchmarks.gauged_flow import Region
from hydrodask.core.console import console

RUNS = {
    "paper": SWISS,
    "engineered": SWISS | {"preset": "engineered"},
    "engineered, firm power at 150 USD/kW": SWISS
    | {"preset": "engineered", "method.firm_usd_kw_year": 150},
}
LAKES = {
    "Constance": (9.40, 47.60),
    "Geneva": (6.55, 46.45),
    "Neuchâtel": (6.85, 46.90),
    "Biel": (7.17, 47.08),
    "Thun": (7.72, 46.69),
    "Lucerne": (8.40, 47.01),
    "Zurich": (8.62, 47.26),
}
CLASSES = {
    "head_m": ([0, 25, 100, 400, np.inf], ["to 25 m", "25–100 m", "100–400 m", "over 400 m"]),
    "capacity_mw": ([0, 10, 100, np.inf], ["to 10 MW", "10–100 MW", "over 100 MW"]),
}


def built_plants(folder):
    built = pd.read_csv(folder / "plants.csv").dropna(subset="basin")
    return built.rename(columns={"annual_gwh": "energy_gwh", "turbine_mw": "capacity_mw"})


def in_basins(results, folder):
    """The profitable plants whose powerhouse is in one of the basins."""
    basins = gpd.read_file(folder / "basins.geojson")[["name", "geometry"]]
    return results.plants.query("profitable").sjoin(basins.rename(columns={"name": "basin"}))


def flooded_lakes(results):
    """The lakes whose middle lies in a plant's reservoir."""
    shapes = results.footprints.geometry
    return [name for name, at in LAKES.items() if shapes.intersects(shapely.Point(at)).any()]


def energy_by_class(plants):
    parts = {"basin": plants["basin"]}
    for column, (edges, labels) in CLASSES.items():
        parts[column] = pd.cut(plants[column], edges, labels=labels)
    return pd.concat(
        {k: plants["energy_gwh"].groupby(by, observed=False).sum() for k, by in parts.items()}
    )


def totals(plants):
    figures = {"plants": len(plants), "GWh/yr": plants["energy_gwh"].sum()}
    figures["MW"] = plants["capacity_mw"].sum()
    if "winter_gwh" in plants:
        seasons = plants[["winter_gwh", "summer_gwh"]].sum()
        stored = plants["energy_gwh"][plants["type"] != "run_of_river"].sum()
        return figures | {
            "winter %": 100 * seasons.iloc[0] / seasons.sum(),
            "GWh with storage": stored,
        }
    if "firm_mw" in plants:
        # We count a plant as one with storage if it holds a quarter of its winter energy.
        stored_gwh = plants["active_storage_m3"] * plants["head_m"] * 9.81 * 0.85 / 3.6e9
        winter_gwh = plants[WINTER].sum(axis=1)
        figures |= {
            "winter %": 100 * winter_gwh.sum() / figures["GWh/yr"],
            "GWh with storage": plants["energy_gwh"][stored_gwh > winter_gwh / 4].sum(),
            "storage, million m³": plants["active_storage_m3"].sum() / 1e6,
            "storage, GWh": stored_gwh.sum(),
            "firm MW": plants["firm_mw"].sum(),
            "GWh that floods over 5 km²": plants["energy_gwh"][plants["flooded_km2"] > 5].sum(),
            "largest reservoir, km²": plants["flooded_km2"].max(),
            "its active storage, million m³": plants["active_storage_m3"].max() / 1e6,
            "GWh profitable at the high LCOE": plants["energy_gwh"][
                plants["lcoe_high_usd_kwh"] < 0.1
            ].sum(),
        }
    return figures


def draw(table, path):
    titles = {"basin": "By basin", "head_m": "By head", "capacity_mw": "By size"}
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9}):
        figure = Figure(figsize=(10, 3), layout="constrained")
        for axes, (group, title) in zip(
            figure.subplots(1, 3, sharey=True), titles.items(), strict=True
        ):
            bars = table.loc[group].iloc[:, :3] / 1e3
            bars.plot.bar(
                ax=axes, rot=0, color=["#6b7280", "#d9730d", "#1668a8"], legend=group == "basin"
            )
            axes.set(title=title, xlabel="", ylabel="TWh/yr")
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def compare(folder, output, **cluster_options):
    sets, lakes = {"built": built_plants(folder)}, {}
    region = Region(folder, output)
    gauges = {"discharge.gauges": region.gauges("input") + region.gauges("check")}
    # This one measures how much of the error is in the flow.
    runs = RUNS | {"all gauges": RUNS["engineered"] | gauges}
    for name, settings in runs.items():
        into = output / name.partition(",")[0]
        results = hydrodask.run(
            folder / "study.toml", output=into, settings=settings, **cluster_options
        )
        sets[name], lakes[name] = in_basins(results, folder), flooded_lakes(results)
        print(name, results.summary["seconds"], "gap", results.summary.get("selection_gap"))
    by_class = pd.DataFrame({name: energy_by_class(plants) for name, plants in sets.items()})
    draw(by_class.fillna(0), output / "switzerland.svg")
    return by_class, pd.DataFrame({name: totals(plants) for name, plants in sets.items()}), lakes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    console.quiet = True
    *tables, lakes = compare(arguments.folder, arguments.output, workers=arguments.workers)
    print(*(table.round(0).to_string() for table in tables), f"Lakes flooded: {lakes}", sep="\n\n")
