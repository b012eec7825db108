"""`price` beside built plants: python -m benchmarks.built_plants DATA

DATA holds the folders `switzerland`, `reservoirs` and `costs` (see docs/validation.md).
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import hydrodask
from hydrodask.core.constants import FOOT_M

SWISS = {"costs.discount_rate": 0.05, "method.environmental_flow": "q5"}
WINTER = [f"energy_{month:02}_gwh" for month in (10, 11, 12, 1, 2, 3)]
SIZES_MW = [0, 10, 30, 100, 300, np.inf]
CPI_2020_OVER_2014 = 258.811 / 236.736


def swiss_schemes(data, preset, settings=SWISS, built_flow=False):
    """The 89 run-of-river plants, priced from their head and flow."""
    schemes = pd.read_csv(data / "switzerland/schemes.csv")
    if built_flow:
        schemes["fixed_flow_m3s"] = schemes["built_flow_m3s"]
    flows = data / "switzerland/scheme_flows.csv.gz"
    return hydrodask.price(schemes, flows, preset=preset, settings=settings)


def agreement(priced):
    ratio = priced["energy_gwh"] / priced["built_gwh"]
    figures = {
        "energy ÷ built, median": ratio.median(),
        "within a factor of 1.5": ratio.between(1 / 1.5, 1.5).mean(),
        "capacity ÷ built, median": (priced["capacity_mw"] / priced["built_mw"]).median(),
        "capacity factor": (priced["energy_gwh"] / priced["capacity_mw"] / 8.766).median(),
        "built capacity factor": (priced["built_gwh"] / priced["built_mw"] / 8.766).median(),
        "built winter share": priced["built_winter_share"].median(),
    }
    if WINTER[0] in priced:
        figures["winter share"] = (priced[WINTER].sum(axis=1) / priced["energy_gwh"]).median()
    return figures


def brazilian_reservoirs(data, folder):
    """Five storage plants with their own turbines and storage, on the inflow of 2015–2024."""
    plants = pd.read_csv(data / "reservoirs/reservoirs.csv", index_col="name")
    inflows, real = {}, {}
    for name, plant in plants.iterrows():
        daily = pd.read_csv(data / f"reservoirs/{name}_daily.csv.gz", index_col=0).loc["2015":]
        inflows[name] = daily["inflow_m3s"].clip(lower=0)
        # Tailwater has gaps and false values.
        plausible = (daily["tailwater_m"] - plant["mean_tailwater_m"]).abs() < 15
        head_m = daily["level_m"] - daily["tailwater_m"].where(plausible, plant["mean_tailwater_m"])
        head_m -= plant["head_loss"] * (head_m / 100 if plant["head_loss_type"] == 1 else 1)
        mw = (plant["mw_per_m3s_per_m"] * daily["turbined_m3s"] * head_m).dropna()
        real[name] = {"real_gwh": mw.mean() * 8.766, "real_firm_mw": mw.quantile(0.1)}
    pd.DataFrame(inflows).rename_axis("date").to_csv(flows := Path(folder, "inflows.csv"))
    designs = pd.DataFrame(
        {
            "series": plants.index,
            "kind": "dam",
            "wall_m": 1000,  # it changes the cost alone
            "head_m": plants["max_level_m"] - plants["mean_tailwater_m"],
            "fixed_flow_m3s": plants["design_flow_m3s"],
        }
    )
    stored = designs.assign(
        active_storage_m3=1e6 * (plants["max_storage_hm3"] - plants["min_storage_hm3"]),
        drawdown_m=plants["max_level_m"] - plants["min_level_m"],
    )
    table = pd.DataFrame(real).T
    with_storage, without = (
        hydrodask.price(d, flows, preset="engineered") for d in (stored, designs)
    )
    paper = hydrodask.price(designs.drop(columns="fixed_flow_m3s"), flows)
    return table.assign(
        energy_ratio=with_storage["energy_gwh"] / table["real_gwh"],
        paper_ratio=paper["energy_gwh"] / table["real_gwh"],
        firm_mw=with_storage["firm_mw"],
        firm_mw_without_storage=without["firm_mw"],
    )


def usd_per_kw(data, priced):
    """Median cost by size: ours without interest, ORNL's law at the same plants, and real ones."""
    kw = 1e3 * priced["capacity_mw"]
    ornl_usd = 9_605_710 * priced["capacity_mw"] ** 0.977 * (priced["head_m"] / FOOT_M) ** -0.126
    ours = pd.DataFrame(
        {
            "engineered": (priced["capital_usd"] - priced["interest_usd"]) / kw,
            "ORNL": CPI_2020_OVER_2014 * ornl_usd / kw,
        }
    ).groupby(pd.cut(priced["capacity_mw"], SIZES_MW), observed=False)
    projects = pd.read_csv(data / "costs/projects.csv")
    real = projects.groupby([pd.cut(projects["capacity_mw"], SIZES_MW), "source"], observed=False)
    return ours.median().join([ours.size().rename("plants"), real["usd_per_kw"].median().unstack()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    runs = {
        "paper at its defaults": swiss_schemes(data, "paper", None),
        "engineered": swiss_schemes(data, "engineered"),
        "with the built design flow": swiss_schemes(data, "engineered", built_flow=True),
    }
    print(pd.DataFrame({name: agreement(run) for name, run in runs.items()}).round(2).to_string())
    print(usd_per_kw(data, runs["engineered"]).round(0).to_string())
    with tempfile.TemporaryDirectory() as scratch:
        print(brazilian_reservoirs(data, scratch).round(2).to_string())
