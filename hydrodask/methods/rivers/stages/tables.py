"""The result tables, made on the workers, a batch of blocks at a time."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, starmap
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from hydrodask.config.study import Study
from hydrodask.core.grid import Grid
from hydrodask.core.outlines import in_lonlat, outlines
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_table
from hydrodask.engine.store.geoparquet import save_geoparquet, shapes, texts
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.power import theoretical_kwh
from hydrodask.methods.rivers.design.base import KINDS, DesignModel
from hydrodask.methods.rivers.design.block import site_records
from hydrodask.methods.rivers.design.flags import with_landmarks
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.kernels.paths import NO_NETWORK, BlockNetwork
from hydrodask.methods.rivers.kernels.records import FLOW
from hydrodask.methods.rivers.stages import reasons
from hydrodask.methods.rivers.stages.evaluate import Candidates
from hydrodask.methods.rivers.stages.flow import StoredFlow
from hydrodask.methods.rivers.stages.select import Selection
from hydrodask.methods.rivers.stages.series import StoredSeries
from hydrodask.methods.rivers.stages.sites import as_points, no_sites

# Each table, and the columns that put its rows in order.
ORDER = {
    "sites": ["site_id"],
    "candidates": ["lcoe_usd_kwh", "site_id", "kind"],
    "plants": ["lcoe_usd_kwh", "site_id", "kind"],
    "footprints": ["lcoe_usd_kwh", "site_id", "kind"],
}
PLANTS_AT_ONCE = 256  # whose daily flow is in memory
_FROM_SITE = ["site_id", "reach_id", "lon", "lat", "elevation_m", "mean_flow_m3s", "country"]
_OF_FOOTPRINT = ["site_id", "kind", "energy_gwh", "lcoe_usd_kwh", "flooded_km2", "pipe_km"]
_LAYERS_AT_SITE = ["grid_km", "pga_m_s2", "soft_rock", "gdp_per_capita"]


@dataclass(frozen=True)
class Tables:
    """The stored result tables, each a folder of GeoParquet parts. One part may be empty."""

    entry: CacheEntry

    def parts(self, table: str) -> list[str]:
        return [f"{table}/{name}.parquet" for name in self.entry.manifest["parts"]]

    def theoretical_gwh(self) -> dict[str, float]:
        """Return the theoretical potential by country. The key "" is for no country."""
        return {name: kwh / 1e6 for name, kwh in self.entry.manifest["theoretical_kwh"].items()}

    def total_theoretical_gwh(self) -> float:
        return sum(self.entry.manifest["theoretical_kwh"].values()) / 1e6


def tabulate(work: Workspace, study: Study, flow: StoredFlow, selection: Selection) -> Tables:
    entry = work.store.entry(
        "tables",
        selection=selection.entry,
        method=study.method,
        landmarks=selection.candidates.landmarks.entries,
    )
    if not entry.done:
        counts, blocks = selection.candidates.counts(), selection.candidates.sites.blocks
        starts = offsets(np.array([counts.get(name, 0) for name in blocks.site_counts()], int))
        rows = dict(zip(blocks.site_counts(), starmap(slice, pairwise(starts)), strict=True))
        job = partial(_tabulate_batch, entry, study, flow, selection)
        tasks = {
            batch: partial(job, batch, {name: rows[name] for name in names})
            for batch, names in blocks.batches().items()
        }
        total_kwh: Counter[str] = Counter()
        for task_result in work.runner.build(entry, "write tables", tasks).values():
            total_kwh.update(task_result)
        if not counts:
            _save(
                entry, "empty", [_no_tables(study, blocks.grid, selection.decisions(), flow.series)]
            )
        entry.finish(parts=list(tasks) if counts else ["empty"], theoretical_kwh=total_kwh)
    return Tables(entry)


def _save(entry: CacheEntry, name: str, of_blocks: list[dict[str, pa.Table]]) -> None:
    for table in ORDER:
        rows = pa.concat_tables(tables[table] for tables in of_blocks)
        save_geoparquet(entry, f"{table}/{name}.parquet", rows, nullable=("intake_site_id",))


def _tabulate_batch(
    entry: CacheEntry,
    study: Study,
    stored_flow: StoredFlow,
    selection: Selection,
    batch: str,
    rows: dict[str, slice],
) -> dict[str, int]:
    """Write one part of each table, and return the blocks' theoretical kWh by country.

    `rows` says where each block's candidates stand among all.
    """
    candidates, decisions = selection.candidates, selection.decisions()
    blocks, model = candidates.sites.blocks, design_model(study)
    tables, kwh, countries = [], [], []
    for name, own_rows in rows.items():
        network, own = blocks.network(name), blocks.own(name)
        flow = stored_flow.of(network.reaches["number"]).flow
        if len(own["nodes"]):
            stored = candidates.designs(name) | candidates.footprints(name)
            stored |= {key: values[own_rows] for key, values in decisions.items()}
            stored["touched"] = candidates.landmarks.touched(stored["runs"], stored["run_count"])
            sites = load_table(candidates.sites.entry, f"sites/{name}.parquet")
            block = sites, network, flow, stored
            tables.append(_tables(model, blocks.grid, *block, stored_flow.series))
        kwh.append(own_theoretical_kwh(flow, own))
        countries.append(candidates.sites.reach_countries(name))
    if tables:
        _save(entry, batch, tables)
    country = pd.concat(countries, ignore_index=True).fillna("")
    return pd.Series(np.concatenate(kwh)).groupby(country).sum().to_dict()


def block_candidates(
    study: Study, stored_flow: StoredFlow, candidates: Candidates, name: str
) -> gpd.GeoDataFrame:
    """Read a block's candidates as they are before selection, in the order of the store."""
    network = candidates.sites.blocks.network(name)
    sites = load_table(candidates.sites.entry, f"sites/{name}.parquet")
    sites = _with_flow(sites, network, stored_flow.of(network.reaches["number"]).flow)
    designs = candidates.designs(name)["designs"]
    return _unselected(design_model(study), sites, network, designs, candidates.touched(name))


def no_candidates(study: Study) -> gpd.GeoDataFrame:
    """Return a frame with the columns of `block_candidates`, and no rows."""
    model = design_model(study)
    sites = _with_flow(pa.table(no_sites().to_wkb()), NO_NETWORK, np.empty(0, FLOW))
    return _unselected(model, sites, NO_NETWORK, np.empty(0, model.dtype), np.empty(0, int))


def _unselected(
    model: DesignModel,
    sites: pa.Table,
    network: BlockNetwork,
    designs: np.ndarray,
    touched: np.ndarray,
) -> gpd.GeoDataFrame:
    table = _candidates(model, sites, network, designs, np.zeros(len(designs), bool))
    table = _flagged(table, touched).drop_columns(["selected", "geometry"])
    frame = table.to_pandas(types_mapper={pa.large_string(): pd.StringDtype()}.get)
    intakes = table["intake_site_id"].to_pandas(types_mapper=lambda _: pd.Int64Dtype())
    return as_points(frame.assign(intake_site_id=intakes))


def _with_flow(sites: pa.Table, network: BlockNetwork, flow: np.ndarray) -> pa.Table:
    reaches = network.nodes["reach"][sites["node"].to_numpy()]
    return sites.append_column("mean_flow_m3s", pa.array(flow["mean_m3s"][reaches]))


def own_theoretical_kwh(flow: np.ndarray, own: dict[str, np.ndarray]) -> np.ndarray:
    """Return the potential of a block's own reaches, in whole kWh so that sums are exact."""
    kwh = theoretical_kwh(flow["mean_m3s"][own["reaches"]], own["drop_m"])
    return np.nan_to_num(kwh).round().astype(np.int64)


def _no_tables(
    study: Study, grid: Grid, decisions: dict[str, np.ndarray], series: StoredSeries
) -> Any:
    model, stored = design_model(study), {key: values[:0] for key, values in decisions.items()}
    stored |= {"designs": np.empty(0, model.dtype), "runs": np.empty((0, 3), int)}
    stored |= dict.fromkeys(("kind", "run_count", "touched"), np.empty(0, int))
    stored |= dict.fromkeys(("outcome", "exclusion"), np.empty((0, len(KINDS)), int))
    return _tables(
        model, grid, pa.table(no_sites().to_wkb()), NO_NETWORK, np.empty(0, FLOW), stored, series
    )


def _tables(
    model: DesignModel,
    grid: Grid,
    sites: pa.Table,
    network: BlockNetwork,
    flow: np.ndarray,
    stored: dict[str, np.ndarray],
    series: StoredSeries,
) -> dict[str, pa.Table]:
    nodes = network.nodes[sites["node"].to_numpy()]
    sites = _with_flow(sites, network, flow)
    candidates = _candidates(model, sites, network, stored["designs"], stored["kept"])
    candidates = _flagged(candidates, stored["touched"])
    if model.simulates:
        plants = _simulated_plants(model, series, sites, network, stored["designs"][stored["kept"]])
        plants = _flagged(plants, stored["touched"][stored["kept"]])
    else:
        plants = candidates.filter(stored["kept"])
    plants = plants.drop_columns("selected")
    drawn = shapes(in_lonlat(_shapes(model, nodes, network, stored), grid))
    about_site = {
        column: sites[column] for column in (*_FROM_SITE, "drainage_km2", *_LAYERS_AT_SITE)
    }
    return {
        "sites": pa.table(
            about_site | _outcome_columns(model.study, stored) | {"geometry": sites["geometry"]}
        ),
        "candidates": candidates,
        "plants": plants,
        "footprints": plants.select(_OF_FOOTPRINT).append_column("geometry", drawn),
    }


def _flagged(designs: pa.Table, touched: np.ndarray) -> pa.Table:
    place = designs.column_names.index("flags")
    joined = pa.array(with_landmarks(designs["flags"].to_pandas(), touched), designs["flags"].type)
    return designs.set_column(place, "flags", joined)


def _simulated_plants(
    model: DesignModel,
    series: StoredSeries,
    sites: pa.Table,
    network: BlockNetwork,
    designs: np.ndarray,
) -> pa.Table:
    """Tabulate the selected designs with the figures of their simulation, and not the search's."""
    numbers = network.reaches["number"][network.nodes["reach"][designs["intake"]]]
    at_sites, parts = site_records(sites)[designs["site"]], []
    for first in range(0, max(len(designs), 1), PLANTS_AT_ONCE):
        some = slice(first, first + PLANTS_AT_ONCE)
        daily_m3s = series.daily(numbers[some])
        parts.append(model.simulate(designs[some], at_sites[some], daily_m3s, series.days))
    plants = _candidates(model, sites, network, designs, np.ones(len(designs), bool))
    for name in parts[0]:
        values = np.concatenate([part[name] for part in parts])
        plants = plants.add_column(plants.column_names.index("profitable"), name, [values])
    return plants


def _candidates(
    model: DesignModel,
    sites: pa.Table,
    network: BlockNetwork,
    designs: np.ndarray,
    selected: np.ndarray,
) -> pa.Table:
    at_site, is_dam = sites.take(designs["site"]), designs["pipe_km"] == 0
    described = model.describe(designs)
    last = {name: described.pop(name) for name in ("profitable", "flags")}
    return pa.table(
        {
            "site_id": at_site["site_id"],
            "kind": texts(KINDS).take((~is_dam).astype(int)),
            **{column: at_site[column] for column in _FROM_SITE},
            **described,
            "intake_site_id": pa.array(network.nodes["site_id"][designs["intake"]], mask=is_dam),
            **{column: at_site[column] for column in _LAYERS_AT_SITE},
            **last,
            "selected": selected,
            "geometry": at_site["geometry"],
        }
    )


def _outcome_columns(study: Study, stored: dict[str, np.ndarray]) -> dict[str, pa.Array]:
    """Return the columns that give each site's outcome by kind, and why it has no plant."""
    columns: dict[str, pa.Array] = {}
    for number, kind in enumerate(KINDS):
        outcome, why = reasons.word_arrays(
            stored["outcome"][:, number], stored["exclusion"][:, number], study
        )
        of_kind = np.flatnonzero(stored["kind"] == number)
        site, first = np.unique(stored["designs"]["site"][of_kind], return_index=True)
        rivals = (stored[key][of_kind[first]].tolist() for key in ("rival_kind", "rival_site_id"))
        outcome[site] = reasons.OVERLAP
        why[site] = [
            f"overlaps the {KINDS[rival_kind]} at site {rival_site}"
            for rival_kind, rival_site in zip(*rivals, strict=True)
        ]
        built = stored["designs"]["site"][of_kind[stored["kept"][of_kind]]]
        outcome[built], why[built] = reasons.PLANT, None
        columns |= {f"{kind}_outcome": texts(outcome), f"why_no_{kind}": texts(why)}
    return columns


def _shapes(
    model: DesignModel, nodes: np.ndarray, network: BlockNetwork, stored: dict[str, np.ndarray]
) -> np.ndarray:
    """Draw each plant's reservoir, its waterway or both, in columns and rows."""
    designs, starts = stored["designs"], offsets(stored["run_count"])
    plants = np.flatnonzero(stored["kept"])
    ends = np.stack([network.nodes[designs["intake"][plants]], nodes[designs["site"][plants]]], 1)
    shapes = shapely.linestrings(np.stack([ends["col"], ends["row"]], axis=-1))
    has_wall, reservoir_runs = model.walls(designs[plants])
    dams, counts = plants[has_wall], reservoir_runs[has_wall]
    reservoirs = outlines(stored["runs"][spans(starts[dams], counts)], counts)
    if (piped := stored["kind"][dams] > 0).any():
        parts = np.column_stack([reservoirs[piped], shapes[has_wall][piped]])
        reservoirs[piped] = shapely.geometrycollections(parts)
    shapes[has_wall] = reservoirs
    return shapes
