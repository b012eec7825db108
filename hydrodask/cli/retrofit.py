"""The `hydrodask retrofit` command."""

from typing import Any

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import rounded, say, say_missing, show_table

MOST_DAMS_SHOWN = 10


def retrofit(study: StudyFile, **options: Any) -> None:
    """Price turbines for existing dams that have none."""
    found = hydrodask.retrofit(study, **options)
    summary, dams = found.summary, found.dams
    outcomes = [
        [name.replace("_", " "), f"{count:,}"] for name, count in summary["outcomes"].items()
    ]
    title = f"{summary['name']}: {summary['dams']:,} dams on the DEM"
    show_table(title, ["outcome", "dams"], outcomes)
    columns = ["head_m", "mean_flow_m3s", "capacity_mw", "energy_gwh", "lcoe_usd_kwh"]
    largest = dams[dams["outcome"] == "feasible"].nlargest(MOST_DAMS_SHOWN, "energy_gwh")
    rows = [
        [(row["name"] or row["dam_id"]) + ("" if row["height_known"] else " (height drawn)")]
        + [rounded(row[name]) for name in columns]
        for row in largest.to_dict("records")
    ]
    if rows:
        show_table("The largest", ["dam", "head m", "m³/s", "MW", "GWh/yr", "USD/kWh"], rows)
    for name in ("feasible", "profitable"):
        median, low, high = (rounded(summary[f"{name}_gwh{end}"]) for end in ("", "_low", "_high"))
        spread = f" (95 % interval {low} to {high})" if summary["unknown_heights"] else ""
        say(f"{name.capitalize()}: {median} GWh/yr{spread}")
    say_missing(summary["missing_layers"])
    say(f"The table is in {found.path}/retrofit.csv")
