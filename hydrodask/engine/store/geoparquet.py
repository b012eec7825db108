"""GeoParquet in longitude and latitude, straight from arrays.

GeoPandas takes some 15 ms for the smallest table, and a large study writes tens of thousands.
"""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from hydrodask.core.grid import LONLAT, parse_crs
from hydrodask.engine.store.folder import Folder

_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])


def points(lon: Any, lat: Any) -> pa.Array:
    """Encode coordinates as points in well-known binary (WKB)."""
    wkb = np.ones(len(lon), _POINT)
    wkb["x"], wkb["y"] = lon, lat
    packed = pa.Array.from_buffers(pa.binary(_POINT.itemsize), len(wkb), [None, pa.py_buffer(wkb)])
    return packed.cast(pa.binary())


def shapes(geometries: np.ndarray) -> pa.Array:
    return pa.array(shapely.to_wkb(geometries), pa.binary())


def save_geoparquet(
    folder: Folder, name: str, columns: Mapping[str, Any] | pa.Table, nullable: tuple[str, ...] = ()
) -> None:
    """Write a table whose `geometry` is from `points` or `shapes`.

    The integer columns named in `nullable` may hold nulls.
    """
    table = pa.table(columns)
    table = table.replace_schema_metadata(_metadata(table.schema.remove_metadata(), nullable))
    texts = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
    stream = pa.BufferOutputStream()
    pq.write_table(
        table, stream, use_dictionary=texts, write_statistics=False, write_page_checksum=True
    )
    folder.write(name, stream.getvalue().to_pybytes())


def texts(values: Any) -> pa.Array:
    """Make an Arrow column of strings, in which None is null."""
    return pa.array(values, pa.large_string(), from_pandas=True)


@lru_cache(maxsize=16)
def _metadata(schema: pa.Schema, nullable: tuple[str, ...]) -> dict[bytes, bytes]:
    """Build the metadata by which pandas and GeoPandas give every column its type."""
    empty = schema.empty_table().to_pandas(types_mapper={pa.large_string(): pd.StringDtype()}.get)
    empty = empty.astype({name: "Int64" for name in nullable if name in empty})
    geometry = {"encoding": "WKB", "geometry_types": [], "crs": parse_crs(LONLAT).to_json_dict()}
    geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
    pandas = pa.Schema.from_pandas(empty, preserve_index=False).metadata
    return pandas | {b"geo": json.dumps(geo).encode()}
