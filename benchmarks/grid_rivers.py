"""The largest rivers beside another model's: python -m benchmarks.grid_rivers POTENTIAL FLOW"""

import argparse

import numpy as np
import pandas as pd
import xarray as xr

from hydrodask.io.cf.axes import CLIMATOLOGY

NEAR_DEGREES = 1.0  # another network may reach the sea two cells away


def largest_rivers(potential, other_m3s, count=10):
    """The outlets with the most flow, each beside the other model's largest flow near it."""
    days = xr.DataArray(CLIMATOLOGY.days, dims="month")
    other_mean_m3s = other_m3s.weighted(days).mean("month")
    mouths = potential["mean_flow_m3s"].where(potential["outlet"] == 1).to_series().nlargest(count)
    rows = []
    for (lat, lon), flow_m3s in mouths.items():
        near = (abs(other_m3s["lat"] - lat) <= NEAR_DEGREES) & (
            abs(other_m3s["lon"] - lon) <= NEAR_DEGREES
        )
        theirs = other_m3s.isel(other_mean_m3s.where(near).argmax(...))
        ours = potential.sel(lat=lat, lon=lon)
        rows.append(
            {
                "lon": lon,
                "lat": lat,
                "area_km2": ours["drainage_area_km2"].item(),
                "flow_m3s": flow_m3s,
                "other_m3s": np.average(theirs, weights=days),
                "peak_month": ours["monthly_flow_m3s"].idxmax().item(),
                "other_peak_month": theirs.idxmax().item(),
            }
        )
    return pd.DataFrame(rows).eval("ratio = flow_m3s / other_m3s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("potential", help="potential.nc of a grid study")
    parser.add_argument("flow", help="netCDF with twelve months of flow in m³/s on the same cells")
    parser.add_argument("--variable", default="discharge_watergap")
    arguments = parser.parse_args()
    ours, other = xr.load_dataset(arguments.potential), xr.load_dataset(arguments.flow)
    table = largest_rivers(ours, other[arguments.variable])
    print(table.round(2).to_string())
