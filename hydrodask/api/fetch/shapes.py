"""Vector files: those that are fetched whole, and those that a fetch writes."""

import logging
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import pandas as pd
import pooch
import pyogrio

from hydrodask.api.fetch.region import either_side
from hydrodask.api.fetch.web import Web
from hydrodask.core.grid import LONLAT, Bounds
from hydrodask.io.vector.where import matches


@contextmanager
def archive(web: Web, url: str, checksum: str | None = None) -> Iterator[Path]:
    """Download a zip archive that never changes, once for all of a user's studies.

    A mirror's may be another file, so it is neither kept nor held to the checksum.
    """

    def downloader(url: str, target: str, _: object) -> None:
        downloaded = web.whole(web.find(url))
        zipfile.ZipFile(downloaded).close()  # an error page must not be kept
        shutil.copyfile(downloaded, target)

    pooch.get_logger().setLevel(logging.WARNING)
    name = url.partition("://")[2].replace("/", "_").removesuffix(".zip") + ".zip"
    with TemporaryDirectory() as scratch:
        folder = scratch if web.mirror else pooch.os_cache("hydrodask") / "downloads"
        known = None if web.mirror else checksum
        yield Path(pooch.retrieve(url, known, name, folder, downloader=downloader))


def read_zipped(path: Path, shapefile: str, box: Bounds) -> gpd.GeoDataFrame:
    """Read the features in a box from a lon/lat shapefile, in whatever folder of the archive."""
    with zipfile.ZipFile(path) as opened:
        members = [
            n for n in opened.namelist() if n.rpartition("/")[2].lower() == shapefile.lower()
        ]
    if not members:
        raise ValueError(f"the archive has no {shapefile}")
    frame = pd.concat(
        pyogrio.read_dataframe(f"/vsizip/{path}/{members[0]}", bbox=side, fid_as_index=True)
        for side in either_side(box)
    )
    return frame[~frame.index.duplicated()].set_crs(LONLAT, allow_override=True)


def write_shapes(path: Path, frame: gpd.GeoDataFrame) -> None:
    pyogrio.write_dataframe(frame.reset_index(drop=True), path, promote_to_multi=False)


def count(path: Path, where: str | None = None) -> int:
    rows = pyogrio.read_dataframe(path, read_geometry=False)
    return int(matches(rows, where, str(path)).sum()) if where and len(rows) else len(rows)


def exclusion(path: Path, name: str, where: str | None = None, more: str = "") -> str:
    """Return the lines of an exclusion; as comments, if it would exclude nothing here."""
    lines = ["[[exclusions]]", f'name = "{name}"', f'path = "{path.name}"']
    lines += [f'where = "{where}"'] * bool(where) + more.splitlines()
    if not count(path, where):
        lines = [f"# {line}" for line in ["The source has none of these here.", *lines]]
    return "\n".join(lines) + "\n"
