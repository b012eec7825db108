"""The site, or the river cell, that a question is about."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.io.layers.load_layers import SiteLayers
from hydrodask.methods.rivers.design.block import site_records
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, Flows
from hydrodask.methods.rivers.stages.blocks import Blocks
from hydrodask.methods.rivers.stages.nearest import distance_m, gap_m, river_cells, sites_at
from hydrodask.methods.rivers.stages.prepare import Prepared


@dataclass(frozen=True)
class Place:
    block: str
    network: BlockNetwork
    flows: Flows
    site: np.void  # SITE
    distance_m: float  # from the point that was asked about

    @property
    def node(self) -> np.void:
        return self.network.nodes[self.site["node"]]

    @property
    def reach(self) -> np.void:
        return self.network.reaches[self.node["reach"]]

    @property
    def flow(self) -> np.void:
        return self.flows.flow[self.node["reach"]]


def check_on_dem(grid: Grid, lon: float, lat: float) -> None:
    def on_dem(x: float, y: float) -> bool:
        return abs(y) <= 90 and bool(grid.window.holds(*grid.cells_at([x], [y], LONLAT))[0])

    if not on_dem(lon, lat):
        west, south, east, north = grid.lonlat_bounds()
        cause = (
            f"it lies outside the DEM, which spans longitudes {west:.3f} to {east:.3f} "
            f"and latitudes {south:.3f} to {north:.3f}"
        )
        remedy = "Give the longitude first." if on_dem(lat, lon) else "Choose a place inside it."
        raise InputError(f"--at {lon} {lat}", cause, remedy)


def nearest_site(prepared: Prepared, lon: float, lat: float) -> Place:
    blocks = prepared.sites.blocks

    def sites(name: str, network: BlockNetwork) -> np.ndarray:
        return network.nodes[blocks.own(name)["nodes"]]

    name, network, node, away_m = _nearest(blocks, lon, lat, sites)
    table = prepared.sites.read(name)
    site = site_records(table[table["site_id"] == node["site_id"]])[0]
    return Place(name, network, prepared.flow.of(network.reaches["number"]), site, away_m)


def nearest_river_cell(prepared: Prepared, layers: SiteLayers, lon: float, lat: float) -> Place:
    blocks = prepared.sites.blocks
    name, network, node, away_m = _nearest(
        blocks, lon, lat, lambda name, network: river_cells(blocks, name, network)
    )
    nodes = np.array([node])
    cell = nodes["row"], nodes["col"]
    nodes["elevation_m"] = prepared.raster_stack.elevation_m.values_at(*cell)
    site = sites_at(layers, *blocks.grid.lonlat(*cell))[0][0]
    flows = prepared.flow.of(network.reaches["number"])
    return Place(name, network._replace(nodes=nodes), flows, site, away_m)


def _nearest(
    blocks: Blocks, lon: float, lat: float, nodes_of: Callable[[str, BlockNetwork], np.ndarray]
) -> tuple[str, BlockNetwork, np.void, float]:
    cell = blocks.grid.cells_at([lon], [lat], LONLAT)
    gaps = sorted((gap_m(blocks, name, *cell)[0], name) for name in blocks.site_counts())
    best, least_m = None, np.inf
    for gap, name in gaps:
        if gap > least_m:
            break
        network = blocks.network(name)
        if len(nodes := nodes_of(name, network)):
            away_m = distance_m(lon, lat, *blocks.grid.lonlat(nodes["row"], nodes["col"]))
            if away_m.min() < least_m:
                least_m, best = float(away_m.min()), (name, network, nodes[away_m.argmin()])
    if best is None:
        remedy = "Check the rivers, and widen bbox if there is one."
        raise InputError(f"--at {lon} {lat}", "the study has no site", remedy)
    return *best, least_m
