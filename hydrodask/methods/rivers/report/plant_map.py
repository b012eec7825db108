"""The map of the plants, with their reservoirs, pipes, designs and costs."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from hydrodask.config.study import Study
from hydrodask.core.grid import LONLAT, Grid, Window, project
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_table
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.postprocess.river_effects import REGULATED_FROM
from hydrodask.methods.rivers.report.basemap import basemap, each, packed_paths
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.tables import Tables
from hydrodask.viz.page import asset
from hydrodask.viz.table import describe, embedded, pack, pack_columns, table

# Together these keep the page under 30 MB.
MAX_PLANTS = 130_000
MAX_OUTLINE_POINTS = 700_000
MIN_POINTS_EACH = 6
MAX_STRETCHES, MAX_STRETCH_POINTS = 40_000, 200_000

# Column: heading, decimals.
_LISTED = {
    "site_id": ("Site", 0),
    "kind": ("Kind", 0),
    "layout": ("Layout", 0),
    "turbine": ("Turbine", 0),
    "lcoe_usd_kwh": ("LCOE, USD/kWh", 3),
    "energy_gwh": ("Energy, GWh/yr", 1),
    "capacity_mw": ("Capacity, MW", 1),
    "head_m": ("Head, m", 0),
    "flooded_km2": ("Flooded, km²", 2),
    "displaced_people": ("Displaced, people", 0),
    "profitable": ("Profitable", 0),
    "country": ("Country", 0),
    "flags": ("Flags", 0),
}
_ON_CLICK = {
    "lon": ("Longitude", 4),
    "lat": ("Latitude", 4),
    "mean_flow_m3s": ("Mean flow, m³/s", 1),
    "design_flow_m3s": ("Design flow, m³/s", 1),
    "wall_m": ("Wall length, m", 0),
    "volume_m3": ("Volume, million m³", 1),
    "pipe_km": ("Waterway length, km", 1),
    "bore_m": ("Bore, m", 1),
    "corrected_lcoe_usd_kwh": ("LCOE, USD/kWh", 3),
    "lcoe_low_usd_kwh": ("LCOE, USD/kWh", 3),
    "lcoe_high_usd_kwh": ("LCOE, USD/kWh", 3),
    "units": ("Units", 0),
    "firm_mw": ("Firm power, MW", 1),
    "cascade_firm_mw": ("Firm in the cascade, MW", 1),
    "net_head_m": ("Net head, m", 0),
    "dam_height_m": ("Wall height, m", 0),
    "active_storage_m3": ("Active storage, million m³", 1),
    "bypassed_km": ("River bypassed, km", 1),
}


def plant_table(plants: pd.DataFrame, people_counted: bool) -> Markup:
    """Render the table of plants. The map reads it too, so both must have the same rows."""
    known = {"country": plants["country"].notna().any(), "displaced_people": people_counted}
    columns = [name for name in _LISTED if known.get(name, name in plants)]
    labels, digits = _headings(_LISTED)
    return table(plants[columns], labels=labels, digits=digits, name="plants")


def plant_map(
    work: Workspace,
    study: Study,
    prepared: Prepared,
    tables: Tables,
    plants: pd.DataFrame,
    effects: gpd.GeoDataFrame | None,
) -> Markup:
    """Render the map of `plants`, with any `effects` of the profitable ones on the river."""
    ground, grid = basemap(work, study, prepared), prepared.raster_stack.elevation_m.grid
    items = design_model(study).cost_items
    costs = {f"{item}_usd": (item.replace("_", " ").capitalize(), 2) for item in items}
    window, details = Window(*ground["window"]), pd.DataFrame(plants.filter([*_ON_CLICK, *costs]))
    details[details.columns.intersection(["volume_m3", "active_storage_m3", *costs])] /= 1e6
    places = _in_cells(plants[["lon", "lat"]].to_numpy(), grid)
    data = ground | {
        "places": packed_paths(places, np.array([len(places)]), window),
        "outlines": _outlines(work, prepared, tables, plants, window),
        "columns": pack_columns(describe(details, *_headings(_ON_CLICK | costs))),
    }
    if effects is not None:
        regulated = effects["profitable_degree_of_regulation"] >= REGULATED_FROM
        data["regulated"] = _stretches(effects[regulated], grid, window)
        data["bypassed"] = _stretches(effects[effects["profitable_bypassed_km"] > 0], grid, window)
    active = [
        a.label for a in study.exclusions if study.method.scenario == "unused" or not a.existing
    ]
    return asset("map.html").format(
        style=asset("map.css"),
        data=embedded(data),
        exclusions=", ".join(dict.fromkeys(active)),
    )


def _stretches(effects: gpd.GeoDataFrame, grid: Grid, window: Window) -> dict[str, str]:
    """Pack the longest stretches of river, with each one's degree of regulation in percent."""
    shown = effects.nlargest(MAX_STRETCHES, "length_km")
    lines = shapely.transform(shown.geometry.to_numpy(), partial(_in_cells, grid=grid))
    lines = _thinned(lines, np.full(len(lines), MAX_STRETCH_POINTS / (len(lines) or 1)))
    paths = packed_paths(shapely.get_coordinates(lines), shapely.get_num_coordinates(lines), window)
    return paths | {
        "percent": pack(
            (100 * shown["profitable_degree_of_regulation"].fillna(0).to_numpy()).round()
        )
    }


def _thinned(shapes: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Simplify each shape until it has no more points than it is allowed."""
    tolerance = 0.75
    while (over := shapely.get_num_coordinates(shapes) > allowed).any():
        shapes[over] = shapely.simplify(shapes[over], tolerance, preserve_topology=False)
        tolerance *= 1.5
    return shapes


def _headings(columns: dict[str, tuple[str, int]]) -> tuple[dict[str, str], dict[str, int]]:
    labels, digits = zip(*columns.values(), strict=True)
    return dict(zip(columns, labels, strict=True)), dict(zip(columns, digits, strict=True))


def _in_cells(lonlat: np.ndarray, grid: Grid) -> np.ndarray:
    """Convert longitude and latitude to row and column, whole at the centres of cells."""
    x, y = project(lonlat[:, 0], lonlat[:, 1], LONLAT, grid.crs)
    rows, cols = (grid.north - y) / grid.cell_height, (grid.near_x(x) - grid.west) / grid.cell_width
    return np.column_stack([rows, cols]) - 0.5


def _outlines(
    work: Workspace, prepared: Prepared, tables: Tables, plants: pd.DataFrame, window: Window
) -> dict[str, str]:
    """Pack the rings of each reservoir, and each pipe. A larger reservoir keeps more points."""
    blocks, size = prepared.sites.blocks, np.sqrt(plants["flooded_km2"].to_numpy()).sum()
    limits = {
        "dearest": plants["lcoe_usd_kwh"].max(),
        "points_per_km": MAX_OUTLINE_POINTS / (size or 1),
    }
    tasks = {
        batch: partial(_simplified, tables.entry, batch, blocks.grid, **limits)
        for batch in blocks.batches()
        if len(plants)
    }
    parts = [(np.empty((0, 2)), np.empty(0, int), np.empty(0, int))]
    parts += each(work, "draw reservoirs", tasks)
    points, counts, site_ids = map(np.concatenate, zip(*parts, strict=True))
    owners = pd.Index(plants["site_id"]).get_indexer(site_ids)  # -1: tied with the last one listed
    listed = owners >= 0
    paths = packed_paths(points[np.repeat(listed, counts)], counts[listed], window)
    return paths | {"plant": pack(owners[listed])}


def _simplified(
    tables: CacheEntry, batch: str, grid: Grid, dearest: float, points_per_km: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Simplify footprints. Returns the paths' points, how many each path has, and its site."""
    columns = ["site_id", "lcoe_usd_kwh", "flooded_km2", "geometry"]
    part = load_table(tables, f"footprints/{batch}.parquet", columns)
    read = {column: part[column].to_numpy() for column in columns}
    listed = read["lcoe_usd_kwh"] <= dearest
    shapes = shapely.from_wkb(read["geometry"][listed])
    shapes = shapely.transform(shapes, partial(_in_cells, grid=grid))
    shapes = _thinned(
        shapes, MIN_POINTS_EACH + points_per_km * np.sqrt(read["flooded_km2"][listed])
    )
    pieces, plant = shapely.get_parts(shapes, return_index=True)
    areas = shapely.get_dimensions(pieces) == 2
    pieces[areas] = shapely.boundary(pieces[areas])
    paths, piece = shapely.get_parts(pieces, return_index=True)
    owner = plant[piece]
    counts = shapely.get_num_coordinates(paths)
    return shapely.get_coordinates(paths), counts, read["site_id"][listed][owner]
