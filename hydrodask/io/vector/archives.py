"""Find the vector files in a zip archive, as GDAL names them."""

import zipfile
from contextlib import suppress
from typing import IO

import pyogrio
from pyogrio.errors import DataSourceError

from hydrodask.core.errors import InputError
from hydrodask.io.files import REFETCH, local_copy
from hydrodask.io.remote import name_of

# Beside these, a .json or .kml file is more often metadata or a preview than the data.
_MAIN = (".shp", ".gpkg", ".gdb", ".fgb")
_OTHER = (".geojson", ".gml", ".kml", ".json")

Member = tuple[str, ...]  # a name in the archive, after that of any archive inside it


def members(path: str) -> list[Member]:
    """List the vector files in an archive. Any other file is its own only member, `()`."""
    if not name_of(path).lower().endswith(".zip"):
        return [()]
    try:
        found = _listed(local_copy(path), nested=True)
    except (zipfile.BadZipFile, OSError, RuntimeError) as error:
        raise InputError(path, f"it cannot be read as a zip archive ({error})", REFETCH) from error
    for suffixes in (_MAIN, *_OTHER):
        if chosen := sorted({member for member in found if member[-1].lower().endswith(suffixes)}):
            return chosen
    with suppress(DataSourceError):  # GDAL knows other formats, and a geodatabase's bare files
        if len(pyogrio.list_layers(local_copy(path))):
            return [()]
    cause = "it holds no shapefile, GeoPackage, geodatabase or GeoJSON"
    raise InputError(path, cause, "Unzip it, and name the file that you mean.")


def _listed(file: str | IO[bytes], nested: bool) -> list[Member]:
    found: list[Member] = []
    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            if name_of(name).startswith(".") or name.startswith("__MACOSX/"):
                continue
            if (end := name.lower().find(".gdb/")) >= 0:
                found.append((name[: end + len(".gdb")],))
            elif nested and name.lower().endswith(".zip"):
                with archive.open(name) as inner:
                    found += [(name, *member) for member in _listed(inner, nested=False)]
            else:
                found.append((name,))
    return found


def gdal_path(path: str, member: Member) -> str:
    local = local_copy(path)
    for name in member:
        local = f"/vsizip/{{{local}}}/{name}"
    return local
