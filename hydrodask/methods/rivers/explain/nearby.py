"""The other sites near a place. The nearest may be on a creek beside the river that is meant."""

from typing import Any

import pandas as pd

from hydrodask.core.grid import LONLAT
from hydrodask.engine.store.codec import load_table
from hydrodask.methods.rivers.stages.blocks import Blocks
from hydrodask.methods.rivers.stages.nearest import distance_m, gap_m
from hydrodask.methods.rivers.stages.tables import Tables

MOST_LISTED = 6
MUCH_LARGER = 5  # times the flow
_COLUMNS = ["site_id", "lon", "lat", "mean_flow_m3s", "dam_outcome", "diversion_outcome"]


def sites_near(
    tables: Tables, blocks: Blocks, lon: float, lat: float, within_m: float
) -> pd.DataFrame:
    """List the sites nearest to a place, and always that of the largest river within reach."""
    cell = blocks.grid.cells_at([lon], [lat], LONLAT)
    sites = pd.concat(
        load_table(tables.entry, f"sites/{name}.parquet", _COLUMNS).to_pandas()
        for name, count in blocks.site_counts().items()
        if count and gap_m(blocks, name, *cell)[0] <= within_m
    )
    sites["distance_m"] = distance_m(lon, lat, sites["lon"], sites["lat"])
    sites = sites[sites["distance_m"] <= within_m].sort_values(
        ["distance_m", "site_id"], ignore_index=True
    )
    largest = sites["mean_flow_m3s"].fillna(0).idxmax()
    return sites[(sites.index < MOST_LISTED) | (sites.index == largest)]


def larger_river_warnings(nearby: list[dict[str, Any]], flow_m3s: float) -> list[str]:
    """Point to the nearest site with much more water than the one that is explained."""
    larger = [site for site in nearby if (site["mean_flow_m3s"] or 0) > MUCH_LARGER * flow_m3s]
    return [
        f"The nearest site has {flow_m3s:.3g} m³/s. For the river of "
        f"{site['mean_flow_m3s']:,.1f} m³/s, {site['distance_m'] / 1e3:.1f} km away, "
        f"use --at {site['lon']:.4f} {site['lat']:.4f}."
        for site in larger[:1]
    ]
