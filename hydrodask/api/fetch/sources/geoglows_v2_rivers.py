"""Rivers: the lines of GEOGLOWS v2. They come in VPUs, each a set of whole basins."""

import io
from functools import cache
from importlib.resources import files
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from hydrodask.api.fetch.reaches import NO_RIVERS, SEARCH_M, pick_reaches
from hydrodask.api.fetch.region import touching
from hydrodask.api.fetch.shapes import write_shapes
from hydrodask.api.fetch.source import RIVERS_FILE, Download, Job, Source
from hydrodask.api.fetch.web import NotFound, Remote, Web
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Bounds, project
from hydrodask.io.remote import FetchError
from hydrodask.io.vector.vectors import widened

BUCKET = "https://geoglows-v2.s3.us-west-2.amazonaws.com"
ERA5_DEGREES = 0.25
KB_PER_REACH = 3
_COLUMNS = {"linkno": "reach_id", "dslinkno": "next_id", "dscontarea": "drainage_km2"}


@cache
def vpus() -> pd.DataFrame:
    """Return each VPU's box, and its `first` place and number of `reaches` on the id axis."""
    text = (files(__package__) / "geoglows_v2_vpus.csv").read_text("utf-8")
    table = pd.read_csv(io.StringIO(text), comment="#", index_col="vpu")
    return table.assign(first=table["reaches"].cumsum() - table["reaches"])


def vpus_near(box: Bounds) -> pd.DataFrame:
    return vpus()[touching(vpus()[["west", "south", "east", "north"]].to_numpy().T, box)]


class Rivers(Source):
    name, files, required = "rivers", (RIVERS_FILE,), True
    title = "GEOGLOWS River Forecast System v2, rivers"
    licence = "CC BY-SA 4.0: lines that are published stay under it"
    credit = "TDX-Hydro © 2023 National Geospatial-Intelligence Agency, as modified by GEOGLOWS."

    def estimate_mb(self, job: Job) -> float:
        """Give the most that it can be. `download` announces the true size."""
        return float(vpus_near(job.region.box)["reaches"].sum()) * KB_PER_REACH / 1e3

    def download(self, job: Job, into: Path) -> Download:
        box, wanted, absent = widened(job.region.box, SEARCH_M), [], []
        for vpu in vpus_near(box).index:  # their boxes overlap
            if (drains := _drains(job.web, vpu, box)) is not False:
                try:
                    wanted.append(
                        job.web.find(f"{BUCKET}/hydrography/vpu={vpu}/streams_{vpu}.gpkg")
                    )
                except NotFound as error:
                    if drains:
                        raise
                    absent.append((vpu, error))
        if not wanted:
            if absent:
                raise absent[0][1]
            raise InputError(job.region, "there is no modelled flow there", NO_RIVERS)
        job.announce({self.name: sum(file.size or 0 for file in wanted) / 1e6})
        try:
            write_shapes(into / RIVERS_FILE, pick_reaches(_Streams(job.web, wanted), job.region))
        except InputError as error:
            if absent and error.args[2] == NO_RIVERS:  # they may be in the file that is missing
                raise absent[0][1] from None
            raise
        warnings = [
            f"The server lacks VPU {vpu} of GEOGLOWS. Any rivers that it has here are missing."
            for vpu, _ in absent
        ]
        return Download("v2", [file.url for file in wanted], warnings)

    def study_lines(self, folder: Path) -> dict[str, str]:
        return {"terrain": f'rivers = "{RIVERS_FILE}"  # snapped to the DEM if they climb on it'}


def _drains(web: Web, vpu: int, box: Bounds) -> bool | None:
    """Tell from a VPU's small table of runoff cells whether it reaches a box. None if unknown."""
    try:
        data = web.get(f"{BUCKET}/routing-configs/vpu={vpu}/weight_era5_721x1440.csv", "")
        cells = pd.read_csv(io.BytesIO(data), usecols=["lon", "lat"], dtype=float).dropna()
    except (FetchError, ValueError):
        return None
    lon, lat, pad = cells["lon"], cells["lat"], ERA5_DEGREES
    found = touching((lon - pad, lat - pad, lon + pad, lat + pad), box)
    return bool(found.any()) if len(cells) else None


class _Streams:
    """Some VPUs' files as one `Network`. Its rows are indexed by file and feature."""

    def __init__(self, web: Web, remotes: list[Remote]) -> None:
        self._paths = [str(web.whole(file)) for file in remotes]
        self.table = pd.concat(dict(enumerate(map(_attributes, self._paths))))

    def near(self, box: Bounds) -> pd.Index:
        edges = self.table[["west", "south", "east", "north"]].to_numpy().T
        return self.table.index[touching(edges, box)]

    def lines(self, rows: pd.Index) -> gpd.GeoDataFrame:
        table, lines = self.table.loc[rows, list(_COLUMNS.values())], np.empty(len(rows), object)
        for number, path in enumerate(self._paths):
            if (own := rows.get_level_values(0) == number).any():
                fids = rows.get_level_values(1)[own].to_numpy()
                found = pyogrio.read_dataframe(path, columns=[], fids=fids, force_2d=True)
                lines[own] = found.geometry.to_crs(LONLAT).to_numpy()
        return gpd.GeoDataFrame(table.reset_index(drop=True), geometry=lines, crs=LONLAT)


def _attributes(path: str) -> pd.DataFrame:
    info = pyogrio.read_info(path)
    names = {name: _COLUMNS[name.lower()] for name in info["fields"] if name.lower() in _COLUMNS}
    if len(names) < len(_COLUMNS) or not info["crs"]:
        raise ValueError("the lines lack LINKNO, DSLINKNO, DSContArea or a CRS")
    table = pyogrio.read_dataframe(
        path, columns=list(names), read_geometry=False, fid_as_index=True
    )
    table = table.rename(columns=names).fillna({"next_id": -1})
    table = table.astype({"reach_id": "i8", "next_id": "i8"})
    fids, (left, bottom, right, top) = pyogrio.read_bounds(path)
    west, south = project(left, bottom, info["crs"], LONLAT)
    east, north = project(right, top, info["crs"], LONLAT)
    boxes = pd.DataFrame({"west": west, "south": south, "east": east, "north": north}, fids)
    return table.assign(drainage_km2=table["drainage_km2"] / 1e6).join(boxes)
