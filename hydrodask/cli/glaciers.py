"""The `hydrodask glaciers` command."""

from typing import Any

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import rounded, say, show_table

SHOWN = 10
# Column: heading, scale and format.
_COLUMNS = {
    "volume_m3": ("million m³", 1e-6, ",.1f"),
    "head_m": ("head m", 1, ",.0f"),
    "energy_gwh": ("GWh/yr", 1, ",.1f"),
    "lcoe_usd_kwh": ("USD/kWh", 1, ",.3f"),
    "suitability": ("suitability", 1, ".0f"),
}


def glaciers(study: StudyFile, **options: Any) -> None:
    """Find the storage and hydropower of basins that glaciers are leaving."""
    show_glaciers(hydrodask.glaciers(study, **options))


def show_glaciers(results: Any) -> None:
    summary = results.summary
    largest = results.glaciers.sort_values("energy_gwh", ascending=False, kind="stable")[:SHOWN]
    labels = largest["name"].fillna("").replace("", None).fillna(largest["id"])
    rows = [
        [label, *(_shown(site[name], *style[1:]) for name, style in _COLUMNS.items())]
        for label, (_, site) in zip(labels, largest.iterrows(), strict=True)
    ]
    title = f"{summary['name']}: {summary['glaciers']:,} glacier" + "s" * (summary["glaciers"] != 1)
    if summary["glaciers"] > SHOWN:
        title += f", of which these {SHOWN} have the most energy"
    show_table(title, ["glacier", *(style[0] for style in _COLUMNS.values())], rows)
    storage = summary["volume_m3"] / 1e6, summary["volume_uncertainty_m3"] / 1e6
    energy = summary["energy_gwh"], summary["energy_uncertainty_gwh"], summary["suitable_gwh"]
    say("Storage: {:,.1f} ± {:,.1f} million m³".format(*storage))
    say("Energy: {:,.0f} ± {:,.0f} GWh/yr, {:,.0f} of it at suitable sites".format(*energy))
    if (mean := summary["suitable_lcoe_usd_kwh"]) is not None:
        dearest = summary["suitable_max_lcoe_usd_kwh"]
        say(
            f"Suitable does not mean affordable: those sites cost {rounded(mean)} USD/kWh on "
            f"average, and up to {rounded(dearest)}."
        )
    if missing := summary["missing_layers"]:
        say(f"Missing layers, so scores may be too high: {', '.join(missing)}")
    say(f"Results are in {results.path}")


def _shown(value: float, scale: float, style: str) -> str:
    return format(value * scale, style) if value == value else "–"
