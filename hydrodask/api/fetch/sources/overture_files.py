"""Find an Overture release that still exists, and read a box from its GeoParquet parts."""

import io
import json
import re
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import quote, unquote

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hydrodask.api.fetch.region import touching
from hydrodask.api.fetch.source import Download
from hydrodask.api.fetch.web import Forbidden, NotFound, PartReader, Remote, Web, each
from hydrodask.core.grid import LONLAT, Bounds
from hydrodask.io.remote import FetchError

CATALOGUE = "https://stac.overturemaps.org"
BUCKET = "https://overturemaps-us-west-2.s3.us-west-2.amazonaws.com"
_EDGES = ("xmin", "ymin", "xmax", "ymax")
_RELEASE = r"\d{4}-\d\d-\d\d\.\d+"

_Part = tuple[str, list[float] | None]  # its address and box
# Marks the wanted rows of a frame with `subtype`, `class` and the four edges.
Wanted = Callable[[pd.DataFrame], pd.Series]


def read_features(
    web: Web, kind: str, box: Bounds, wanted: Wanted
) -> tuple[gpd.GeoDataFrame, Download]:
    """Read the features of a type of the base theme whose boxes touch `box`.

    The frame has `id`, `name`, `subtype`, `class`, `tags` (a dict) and `geometry`.
    """
    problem: Exception = FetchError(BUCKET, f"it has no release of {kind}", "Try again later.")
    for release, urls in _releases(web, kind, box):
        try:
            parts = list(each(web.find, urls))
        except (NotFound, Forbidden) as error:  # releases are deleted after 60 days
            problem = error
            continue
        footers = each(lambda part: pq.read_metadata(PartReader(web, part)), parts)
        groups = [
            (part, footer, number)
            for part, footer in zip(parts, footers, strict=True)
            for number in range(footer.num_row_groups)
            if _may_touch(footer.row_group(number), box)
        ]
        found = each(lambda group: _read_group(web, *group, box, wanted), groups)
        columns = ["id", "name", "subtype", "class", "tags", "geometry"]
        rows = pd.DataFrame([row for some in found for row in some], columns=columns)
        rows = rows.astype(dict.fromkeys(columns[:4], "string"))
        shapes = gpd.GeoSeries.from_wkb(rows.pop("geometry").to_numpy(object), crs=LONLAT)
        return gpd.GeoDataFrame(rows, geometry=shapes), Download(release, urls)
    raise problem


def _releases(web: Web, kind: str, box: Bounds) -> Iterator[tuple[str, list[str]]]:
    """Yield releases with the parts to read: the catalogue's, then the bucket's from the newest."""
    catalogued: dict[str, int] = {}
    latest, others = _catalogue(web)
    if parts := _catalogued_parts(web, latest, kind) if latest else []:
        catalogued[latest] = len(parts)
        yield latest, _near(parts, box)
    try:
        folders = " ".join(web.list_bucket(BUCKET, "release/"))
    except (Forbidden, NotFound):  # it cannot be listed, which leaves the catalogue's older ones
        for release in others:
            if parts := _catalogued_parts(web, release, kind):
                yield release, _near(parts, box)
        raise
    for release in _newest_first(folders):
        keys = web.list_bucket(BUCKET, f"release/{release}/theme=base/type={kind}/")
        keys = [key for key in keys if key.endswith(".parquet")]
        if len(keys) >= catalogued.get(release, 1):  # or it is half deleted
            yield release, [f"{BUCKET}/{quote(key, safe='/=')}" for key in keys]


def _near(parts: list[_Part], box: Bounds) -> list[str]:
    near = [url for url, edges in parts if not edges or touching(edges, box)]
    return near or [parts[0][0]]  # only a release that is still there can say "nothing here"


def _newest_first(text: str) -> list[str]:
    names = set(re.findall(_RELEASE, text))
    return sorted(names, key=lambda name: (name[:10], int(name[11:])), reverse=True)


def _catalogue(web: Web) -> tuple[str, list[str]]:
    """Return the latest release and the others; none if the catalogue fails."""
    try:
        catalogue = json.loads(web.get(f"{CATALOGUE}/catalog.json"))
        latest = catalogue["latest"]
    except (FetchError, ValueError, KeyError):
        return "", []
    return latest, [name for name in _newest_first(str(catalogue.get("links"))) if name != latest]


def _catalogued_parts(web: Web, release: str, kind: str) -> list[_Part]:
    try:
        data = web.get(f"{CATALOGUE}/{release}/collections.parquet")
        rows = pq.read_table(io.BytesIO(data), columns=["assets", "bbox"]).to_pylist()
        found = [
            (((row["assets"] or {}).get("aws") or {}).get("href"), row["bbox"]) for row in rows
        ]
        # By address, since the column `collection` has been null.
        return [
            (url, edges and [edges[edge] for edge in _EDGES])
            for url, edges in found
            if url and f"/type={kind}/" in unquote(url)
        ]
    except (FetchError, pa.ArrowException, KeyError, TypeError, AttributeError):
        return []


def _may_touch(group: pq.RowGroupMetaData, box: Bounds) -> bool:
    columns = map(group.column, range(group.num_columns))
    known = {c.path_in_schema: c.statistics for c in columns if c.path_in_schema[:5] == "bbox."}
    edges: list[Any] = [known.get(f"bbox.{edge}") for edge in _EDGES]
    if not all(edge is not None and edge.has_min_max for edge in edges):
        return True
    west, south, east, north = edges
    if west.max > east.max or east.min < west.min:  # a row's box runs across the antimeridian
        return bool(touching((-180, south.min, 180, north.max), box))
    return bool(touching((west.min, south.min, east.max, north.max), box))


def _read_group(
    web: Web, part: Remote, footer: pq.FileMetaData, number: int, box: Bounds, wanted: Wanted
) -> list[tuple]:
    file = pq.ParquetFile(PartReader(web, part), metadata=footer, pre_buffer=False)
    # The light columns first: most groups hold nothing that is wanted.
    light = file.read_row_group(number, ["bbox", "subtype", "class"], use_threads=False)
    rows = light.flatten().to_pandas().rename(columns=lambda name: name.removeprefix("bbox."))
    edges = [rows[edge].astype(float) for edge in _EDGES]
    picked = np.flatnonzero(wanted(rows).to_numpy(bool) & touching(edges, box))
    if not len(picked):
        return []
    columns = ["id", "names.primary", "source_tags", "geometry"]
    heavy = file.read_row_group(number, columns, use_threads=False).take(picked).to_pylist()
    return [
        (
            row.get("id"),
            (row.get("names") or {}).get("primary"),
            *kinds,
            dict(row.get("source_tags") or ()),
            row["geometry"],
        )
        for row, kinds in zip(heavy, rows[["subtype", "class"]].to_numpy()[picked], strict=True)
    ]
