"""GeoTIFF, VRT, SRTM .hgt and the other rasters that GDAL reads, also zipped or by URL."""

import io
import math
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from hydrodask.config.base import Source
from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import Window
from hydrodask.io.files import REFETCH, REMOTE_BUFFER_BYTES, local_copy
from hydrodask.io.raster.base import NAME_THE_CRS, RasterFile, ValueEncoding, north_up
from hydrodask.io.remote import RemoteFile, beside, is_url, name_of

SUFFIXES = (".tif", ".tiff", ".vrt", ".hgt", ".asc", ".bil", ".img")
_STREAMED = (".tif", ".tiff", ".vrt")  # other remote files are fetched whole


@dataclass(frozen=True)
class GdalFile(RasterFile):
    member: str | None  # of a zip archive
    band: int
    masked: bool

    def _stored(self, window: Window) -> np.ndarray:
        span = (window.top, window.bottom), (window.left, window.right)
        with _opened(self.path, self.member) as file:
            return file.read(self.band, window=span, masked=self.masked)


def open_gdal_files(path: str, source: Source) -> list[RasterFile]:
    """Describe one raster file, or each raster in a zip archive."""
    if not name_of(path).lower().endswith(".zip"):
        return [_describe(path, None, source)]
    try:
        with zipfile.ZipFile(local_copy(path)) as archive:
            names = [name for name in archive.namelist() if not name_of(name).startswith(".")]
    except zipfile.BadZipFile as error:
        raise InputError(path, "it cannot be read as a zip archive", REFETCH) from error
    members = sorted(name for name in names if name.lower().endswith(SUFFIXES))
    return [_describe(path, member, source) for member in members]


def _describe(path: str, member: str | None, source: Source) -> GdalFile:
    with _opened(path, member) as file:
        step = file.transform
        if not (source.crs or file.crs):
            raise InputError(path, "it has no coordinate reference system (CRS)", NAME_THE_CRS)
        if step.is_identity:
            remedy = "Export it again with its georeferencing, or put its .tfw file beside it."
            raise InputError(path, "it does not say where its cells lie", remedy)
        if step.b or step.d:
            raise InputError(path, "its grid is rotated", "Warp it with gdalwarp.")
        band = _band(file, path, source.variable)
        if not is_url(path):
            # The last cell is the first to go when a download is cut short.
            file.read(band, window=((file.height - 1, file.height), (file.width - 1, file.width)))
        crs = source.crs or sys.intern(file.crs.to_wkt())  # so that a pickle holds it once
        nodata = file.nodatavals[band - 1]
        tags = {key.lower(): value for key, value in (file.tags() | file.tags(band)).items()}
        return GdalFile(
            path,
            north_up(path, crs, (step.c, step.a), (step.f, step.e), file.shape),
            south_up=step.e > 0,
            east_first=step.a < 0,
            encoding=ValueEncoding(
                () if nodata is None or math.isnan(nodata) else (nodata,),
                file.scales[band - 1],
                file.offsets[band - 1],
            ),
            units=file.units[band - 1] or tags.get("units"),
            member=member,
            band=band,
            masked=MaskFlags.per_dataset in file.mask_flag_enums[band - 1],
        )


def _band(file: rasterio.DatasetReader, path: str, wanted: str | None) -> int:
    kinds = [kind.name for kind in file.colorinterp]
    bands = [band for band in file.indexes if kinds[band - 1] != "alpha"]
    names = {file.descriptions[band - 1] or str(band): band for band in bands}
    if len(bands) == 1:
        return bands[0]
    if band := (names | {str(band): band for band in bands}).get(str(wanted)):
        return band
    remedy = f'Choose one: {{ path = "…", variable = "{next(iter(names), 1)}" }}.'
    raise InputError(path, f"it has {len(bands)} bands ({some(names)})", remedy)


@contextmanager
def _opened(path: str, member: str | None) -> Iterator[rasterio.DatasetReader]:
    server = _Server(path)
    options: dict[str, Any] = {"GDAL_CACHEMAX": 64 * 2**20}
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            if is_url(path) and name_of(path).lower().endswith(_STREAMED):
                stack.enter_context(
                    rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", **options)
                )
                yield stack.enter_context(rasterio.open(name_of(path), opener=server.open))
            else:
                local = f"/vsizip/{local_copy(path)}/{member}" if member else local_copy(path)
                stack.enter_context(rasterio.Env(**options))
                yield stack.enter_context(rasterio.open(local))
    except RasterioError as error:
        unreadable = _unreadable(path, member, error)
        error.__cause__ = error.__context__ = None  # GDAL's errors cannot come back from a worker
        raise unreadable from error
    finally:
        if server.failure:  # whatever else went wrong follows from the bytes that never came
            raise server.failure


def _unreadable(path: str, member: str | None, error: Exception) -> InputError:
    name = name_of(member or path)
    if ".hgt" in name.lower() and not re.match(r"[ns]\d\d[ew]\d\d\d", name, re.IGNORECASE):
        cause = "only its name can say where an .hgt tile lies, and this name does not"
        return InputError(path, cause, "Give it back its name, such as N37W120.hgt.")
    if name.lower().endswith(".hgt"):
        return InputError(path, "it is not an .hgt tile of 1201 or 3601 cells square", REFETCH)
    return InputError(path, f"it cannot be read as a raster ({error.__cause__ or error})", REFETCH)


class _Server:
    """Lets GDAL read a URL, and the files beside it, through fsspec.

    An exception cannot pass through GDAL, so it waits in `failure`.
    """

    def __init__(self, url: str) -> None:
        self.url = url
        self.failure: InputError | None = None
        self._files: dict[str, RemoteFile | None] = {}

    def _file(self, name: str) -> RemoteFile | None:
        if name not in self._files:
            self._files[name] = None
            if name.lower().endswith((*SUFFIXES, ".hdr", ".prj")):
                try:
                    self._files[name] = RemoteFile(beside(self.url, name))
                except InputError as error:
                    self.failure = error
        return self._files[name]

    def open(self, path: str, mode: str = "rb", **options: Any) -> io.BufferedReader:
        if (file := self._file(path)) is None:
            raise FileNotFoundError(path)
        return _Stream(file.anew(), self)


class _Stream(io.BufferedReader):
    def __init__(self, file: RemoteFile, server: _Server) -> None:
        super().__init__(file, REMOTE_BUFFER_BYTES)
        self._server = server

    def read(self, size: int | None = -1) -> bytes:
        try:
            return b"" if self._server.failure else super().read(size)
        except InputError as error:
            self._server.failure = error
            return b""
