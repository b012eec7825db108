"""The sites, with what the layers say at each: a dask-geopandas frame, one partition a block."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import dask
import dask.dataframe as dd
import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.core.grid import LONLAT, parse_crs
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_table
from hydrodask.engine.store.geoparquet import points, save_geoparquet, texts
from hydrodask.engine.workspace import Workspace
from hydrodask.io.layers.load_layers import SiteLayers
from hydrodask.methods.rivers.inputs.load_inputs import Inputs
from hydrodask.methods.rivers.stages.blocks import Blocks

_COLUMNS = {
    **dict.fromkeys(("site_id", "reach_id", "node", "row", "col"), "int64"),
    **dict.fromkeys(("lon", "lat", "elevation_m", "drainage_km2"), "float64"),
    **dict.fromkeys(("grid_km", "pga_m_s2", "gdp_per_capita", "country_factor"), "float64"),
    "soft_rock": "bool",
    "country": "string",
}
FOR_KERNELS = ["node", "row", "col", "country_factor"]
_MAY_LACK = {"gdp_per_capita": "gdp_per_capita", "pga_m_s2": "seismic_pga"}  # column: layer
_IF_LACKING = {
    "countries": ("layers.countries", "are in no country"),
    "country_factor": ("costs.country_factor", "take a factor of 1"),
}


@dataclass(frozen=True)
class Sites:
    entry: CacheEntry
    blocks: Blocks

    def frame(self, names: list[str]) -> dask_geopandas.GeoDataFrame:
        """Return the sites of these blocks as a lazy frame, one partition a block."""
        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_map(
                partial(_read_sites, self), names, meta=no_sites(), label="read_sites"
            )

    def for_users(self, name: str) -> gpd.GeoDataFrame:
        """Read a block's sites, without the columns that only the kernels use."""
        return self.read(name).drop(columns=FOR_KERNELS)

    def read(self, name: str) -> gpd.GeoDataFrame:
        table = load_table(self.entry, f"sites/{name}.parquet", list(_COLUMNS))
        return as_points(table.to_pandas(use_threads=False))

    def reach_countries(self, name: str) -> pd.Series:
        """Read the country of each reach that is counted in a block."""
        return load_table(self.entry, f"reaches/{name}.parquet", ["country"])[0].to_pandas()


def _read_sites(sites: Sites, name: str) -> gpd.GeoDataFrame:
    return sites.read(name)


def as_points(frame: pd.DataFrame) -> gpd.GeoDataFrame:
    places = gpd.points_from_xy(frame["lon"], frame["lat"], crs=parse_crs(LONLAT))
    return gpd.GeoDataFrame(frame, geometry=places)


def no_sites() -> gpd.GeoDataFrame:
    return as_points(pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS))


def describe_sites(work: Workspace, study: Study, inputs: Inputs, blocks: Blocks) -> Sites:
    layers = inputs.layers.at_sites
    given = dict(study.layers) | {
        "country_factor": layers.country_factor and layers.country_factor.values
    }
    cache_key = {name: [given[name], inputs.identities.get(name)] for name in vars(layers)}
    sites = Sites(work.store.entry("sites", blocks=blocks.entry, layers=cache_key), blocks)
    if not sites.entry.done:
        tasks = {
            name: partial(_describe_block, sites, name, layers) for name in blocks.site_counts()
        }
        lacking: Counter[str] = Counter()
        for task_result in work.runner.build(sites.entry, "read layers at sites", tasks).values():
            lacking += task_result
        sites.entry.finish(lacking=lacking)
    for layer, count in sites.entry.manifest["lacking"].items():
        total = sum(blocks.site_counts().values())
        key, outcome = _IF_LACKING.get(layer, (f"layers.{layer}", "count as 0"))
        work.warn(
            f"{key} has no value at {count:,} of {total:,} sites ({count / total:.0%}); "
            f"they {outcome}."
        )
    return sites


def _describe_block(sites: Sites, name: str, layers: SiteLayers) -> dict[str, int]:
    network, own, grid = sites.blocks.network(name), sites.blocks.own(name), sites.blocks.grid
    nodes = network.nodes[own["nodes"]]
    lon, lat = grid.lonlat(nodes["row"], nodes["col"])
    read = layers.at(lon, lat)
    columns = {
        **{column: read[column].to_numpy() for column in read},
        **{field: nodes[field] for field in ("site_id", "row", "col", "elevation_m")},
        "reach_id": network.reaches["reach_id"][nodes["reach"]],
        "node": own["nodes"],
        "drainage_km2": own["area_km2"],
        "lon": lon,
        "lat": lat,
    }
    lacking = {layer: int(np.isnan(columns[column]).sum()) for column, layer in _MAY_LACK.items()}
    lacking["countries"] = int(read["country"].isna().sum()) if layers.countries else 0
    lacking["country_factor"] = int(read["country_factor"].isna().sum())
    columns["country_factor"] = np.nan_to_num(columns["country_factor"], nan=1.0)
    columns |= {column: np.nan_to_num(columns[column]) for column in _MAY_LACK}
    typed = {
        column: texts(columns[column]) if dtype == "string" else columns[column].astype(dtype)
        for column, dtype in _COLUMNS.items()
    }
    save_geoparquet(sites.entry, f"sites/{name}.parquet", typed | {"geometry": points(lon, lat)})
    lon, lat = grid.lonlat(*own["middle"].T)
    middles = {"country": texts(layers.country_at(lon, lat)), "geometry": points(lon, lat)}
    save_geoparquet(sites.entry, f"reaches/{name}.parquet", middles)
    return lacking
