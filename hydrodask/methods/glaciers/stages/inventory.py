"""The glaciers of a study: a dask-geopandas frame whose partitions are groups of neighbours."""

from dataclasses import dataclass
from functools import partial

import dask
import dask.dataframe as dd
import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hydrodask.config.study import Study
from hydrodask.core.bbox import width_degrees
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Bounds
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_table, save_frame
from hydrodask.engine.workspace import Workspace
from hydrodask.io.vector.vectors import repaired
from hydrodask.methods.glaciers.inputs.load_inputs import GlacierInputs
from hydrodask.methods.glaciers.inputs.outlines import OutlineBatch
from hydrodask.methods.glaciers.stages.flags import Flag

SLAB_FEATURES = 2048
PARTITION_GLACIERS = 128
# No partition spans two of these squares, so the layers are read for a small box at a time.
SQUARE_DEGREES = 6

_JOINED = {"name": "first", "region": "first", "basin": "first", "outline_year": "max"}
_JOINED |= {"surging": "max", "tidewater": "max", "repaired": "max"}
_JOINED |= {"west": "min", "south": "min", "east": "max", "north": "max"}


@dataclass(frozen=True)
class Inventory:
    slabs: CacheEntry
    entry: CacheEntry

    def table(self) -> pd.DataFrame:
        """Load each glacier's attributes and `partition`, in the order of the ids."""
        return load_table(self.entry, "glaciers.parquet").to_pandas()

    def frame(self, partitions: list[str]) -> dask_geopandas.GeoDataFrame:
        meta = _outlines(pd.Series([], dtype="string"), np.empty(0, object), "")
        with dask.config.set({"dataframe.convert-string": False}):
            read = partial(Inventory.read, self)
            return dd.from_map(read, partitions, meta=meta, label="read_outlines")

    def read(self, partition: str) -> gpd.GeoDataFrame:
        """Load a partition's ids and outlines, joining the features of each glacier."""
        members = self.entry.task_result(partition)
        features = pd.concat(
            load_table(self.slabs, f"{slab}.parquet", ["id", "outline"]).take(rows).to_pandas()
            for slab, rows in members.items()
        )
        shapes: dict[str, shapely.Geometry | None] = {}
        for name, shape in zip(features["id"], shapely.from_wkb(features["outline"]), strict=True):
            if shapes.get(name):  # a change of projection may have spoilt a valid shape
                shape = shapely.union_all(repaired(np.array([shapes[name], shape], object)))
            shapes[name] = shape
        outlines = np.array(list(shapes.values()), object)
        return _outlines(pd.Series(list(shapes), dtype="string"), outlines, partition)

    def __dask_tokenize__(self) -> str:
        return self.entry.url


def _outlines(ids: pd.Series, shapes: np.ndarray, partition: str) -> gpd.GeoDataFrame:
    columns = {"id": ids, "partition": pd.Series(partition, ids.index, "string")}
    return gpd.GeoDataFrame(columns, geometry=gpd.array.from_shapely(shapes, crs=LONLAT))


def take_inventory(work: Workspace, study: Study, inputs: GlacierInputs) -> Inventory:
    """Read the outlines, drop the glaciers that the study leaves out, and partition the rest."""
    rules = inputs.rules
    slabs = work.store.entry(
        "glacier-outlines", source=rules.outlines, files=inputs.identities["outlines"]
    )
    entry = work.store.entry(
        "glacier-inventory",
        slabs=slabs,
        rules=[study.bbox, rules.min_area_km2, rules.dropped_regions, PARTITION_GLACIERS],
    )
    parts = inputs.outlines.slabs(SLAB_FEATURES)
    if not slabs.done:
        tasks = {name: partial(_store_slab, slab, slabs, name) for name, slab in parts.items()}
        work.runner.build(slabs, "read outlines", tasks)
        slabs.finish()
    if not entry.done:
        features = pd.concat([_attributes(slabs, name) for name in parts], ignore_index=True)
        table = _one_row_each(features)
        if study.bbox:
            table = table[_may_lie_in(table, study.bbox)]
        dropped = (table["area_km2"] < rules.min_area_km2) & table["west"].notna()
        dropped |= table["region"].isin(rules.dropped_regions)
        table = table[~dropped]
        if table["west"].isna().all():
            cause = f"none of its {len(features):,} features is a glacier outline to work on"
            remedy = "Check that they are polygons, and check bbox, where and min_area_km2."
            raise InputError(rules.outlines.path, cause, remedy)
        table = table.assign(partition=_partitions(table))
        features["partition"] = features["id"].map(table.set_index("id")["partition"])
        for name, members in features.groupby("partition"):
            rows = {slab: group["row"].tolist() for slab, group in members.groupby("slab")}
            entry.mark_done(str(name), rows)
        save_frame(entry, "glaciers.parquet", table)
        entry.finish(dropped=int(dropped.sum()))
    return Inventory(slabs, entry)


def _store_slab(slab: OutlineBatch, entry: CacheEntry, name: str) -> None:
    save_frame(entry, f"{name}.parquet", slab.read())


def _attributes(slabs: CacheEntry, name: str) -> pd.DataFrame:
    features = load_table(slabs, f"{name}.parquet", ["id", "area_km2", *_JOINED]).to_pandas()
    return features.assign(slab=name, row=np.arange(len(features)))


def _one_row_each(features: pd.DataFrame) -> pd.DataFrame:
    groups = features.groupby("id")
    # Files that overlap hold the same feature twice, and its area counts once.
    distinct = features.drop_duplicates(["id", "west", "south", "east", "north"]).groupby("id")
    table = groups.agg(_JOINED).assign(area_km2=distinct["area_km2"].sum(min_count=1))
    table["flags"] = table.pop("repaired").astype(int) * int(Flag.OUTLINE_REPAIRED)
    table["flags"] |= (groups.size() > 1).astype(int) * int(Flag.PARTS_JOINED)
    return table.reset_index()


def _may_lie_in(table: pd.DataFrame, box: Bounds) -> pd.Series:
    across = (table["east"] - box[0]) % 360 <= width_degrees(box) + table["east"] - table["west"]
    near = across & (table["north"] >= box[1]) & (table["south"] <= box[3])
    return near | table["west"].isna()


def _partitions(table: pd.DataFrame) -> pd.Series:
    lon, lat = (table[column].fillna(0).to_numpy() for column in ("west", "south"))
    lon = (lon + 180) % 360 - 180
    along = gpd.GeoSeries.from_xy(lon, lat).hilbert_distance((-180, -90, 180, 90)).to_numpy()
    squares = (lon + 180) // SQUARE_DEGREES * 100 + (lat + 90) // SQUARE_DEGREES
    places = pd.DataFrame({"square": squares.astype(int), "along": along}, table.index)
    places = places.sort_values(["square", "along"], kind="stable")
    number = places.groupby("square").cumcount() // PARTITION_GLACIERS
    return places["square"].astype(str) + "_" + number.astype(str)
