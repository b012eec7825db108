"""The `full` scenario beside the Sierra Nevada's real plants: python -m benchmarks.sierra FOLDER

FOLDER holds the files that are named below. docs/validation.md says where they come from.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import KDTree

import hydrodask
from hydrodask.config.base import Features
from hydrodask.core.console import console
from hydrodask.methods.rivers.inputs.dams import read_dams, read_power_plants
from hydrodask.methods.rivers.retrofit.merging import merge_dikes
from hydrodask.methods.rivers.stages.nearest import in_space_m

BOX = (-120.5, 37.0, -119.0, 38.3)
NEAR_M, AT_DAM_M = 5000, 1000
STUDY = """
name = "Sierra Nevada"
bbox = {box}
terrain = {{ dem = '{data}/dem.tif', rivers = '{data}/rivers.gpkg' }}
discharge.gauges = [{{ path = '{data}/merced_pohono_11266500.csv', area_km2 = 833.08 }}]
layers.power_lines = '{data}/power_lines.gpkg'
exclusions = [{{ name = "Yosemite", path = '{data}/yosemite_park.gpkg' }}]
method.scenario = "full"
retrofit = {{ dams = '{data}/dams_nid.csv', power_plants = '{data}/hydro_plants_wri.csv' }}
"""


def write_study(data, folder):
    path = Path(folder) / "study.toml"
    path.write_text(STUDY.format(data=Path(data).resolve(), box=list(BOX)))
    return path


def nearest(places, targets):
    """The distance from each place to the nearest target, and that target's row."""
    tree = KDTree(in_space_m(targets["lon"], targets["lat"]))
    away_m, index = tree.query(in_space_m(places["lon"], places["lat"]))
    return away_m, targets.iloc[index].set_axis(places.index)


def against_chance(real, results):
    """How many real plants have one of ours near, and how many random places would."""
    lon, lat = np.meshgrid(np.linspace(*BOX[::2], 150), np.linspace(*BOX[1::2], 130))
    chance = {"anywhere": pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel()})}
    chance["on a river"] = results.sites
    candidates, plants = results.candidates, results.plants
    ours = {"candidate": candidates, "selected plant": plants}
    ours["profitable candidate"] = candidates[candidates["profitable"]]
    rows = {}
    for name, targets in ours.items():
        hits = int((nearest(real, targets)[0] <= NEAR_M).sum())
        rows[name] = {"count": len(targets), "real plants near one": hits}
        for where, places in chance.items():
            share = (nearest(places, targets)[0] <= NEAR_M).mean()
            rows[name][where] = share * len(real)
            rows[name][f"p, {where}"] = stats.binom.sf(hits - 1, len(real), share)
    return pd.DataFrame(rows).T


def cheapest_near(real, candidates):
    """For each real plant that has one, the cheapest candidate near it."""
    tree = KDTree(in_space_m(candidates["lon"], candidates["lat"]))
    within = tree.query_ball_point(in_space_m(real["lon"], real["lat"]), NEAR_M)
    first = {row: min(found) for row, found in zip(real.index, within, strict=True) if found}
    return candidates.iloc[list(first.values())].set_axis(list(first))  # they are in LCOE order


def sizes(real, candidates):
    ours, rows = cheapest_near(real, candidates), {}
    for mine, theirs in (("energy_gwh", "generation_gwh"), ("capacity_mw", "capacity_mw")):
        observed = real.loc[ours.index, theirs]
        ratio = ours[mine] / observed
        rows[mine] = {
            "pairs": len(ours),
            **dict(
                zip(("ratio q25", "median", "q75"), ratio.quantile([0.25, 0.5, 0.75]), strict=True)
            ),
            "within a factor of 2": ratio.between(0.5, 2).sum(),
            "rank correlation": stats.spearmanr(ours[mine], observed).statistic,
        }
    return pd.DataFrame(rows).T


def heads(real, dams, candidates):
    """The list of plants has no heads. For one at the foot of its dam, that height stands in."""
    away_m, dam = nearest(real, dams)
    namesake = [a.lower() in b.lower() for a, b in zip(real["name"], dam["name"], strict=True)]
    at_dam = real[(away_m <= AT_DAM_M) & namesake]
    ours = cheapest_near(at_dam, candidates[candidates["kind"] == "dam"])
    table = at_dam[["name", "generation_gwh"]].assign(real_height_m=dam["height_m"])
    return table.join(ours[["head_m", "energy_gwh"]])


def compare(data, preset="paper", **cluster_options):
    real = read_power_plants(Features(path=f"{data}/hydro_plants_wri.csv")).rows
    dams = merge_dikes(read_dams(Features(path=f"{data}/dams_nid.csv")).rows)
    with tempfile.TemporaryDirectory() as folder:
        results = hydrodask.run(
            write_study(data, folder), settings={"preset": preset}, **cluster_options
        )
    totals = {"real": [len(real), real["capacity_mw"].sum(), real["generation_gwh"].sum()]}
    for name in ("feasible", "profitable"):
        totals[name] = [results.summary[f"{name}_{unit}"] for unit in ("plants", "mw", "gwh")]
    return {
        "totals": pd.DataFrame(totals, ["plants", "MW", "GWh/yr"]).T,
        "places": against_chance(real, results),
        "sizes": sizes(real, results.candidates),
        "heads": heads(real, dams, results.candidates),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--preset", default="paper")
    arguments = parser.parse_args()
    console.quiet = True
    for title, table in compare(arguments.folder, arguments.preset, workers=1).items():
        print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}")
