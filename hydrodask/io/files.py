"""Find, open and identify the files that a path or URL names."""

import asyncio
import glob
import html
import io
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

import pandas as pd
import pyarrow
from pyarrow import parquet

from hydrodask.core.errors import InputError, without_secrets
from hydrodask.core.urls import storage_options
from hydrodask.io import remote
from hydrodask.io.remote import beside, inside, is_http, is_url, missing, name_of

if TYPE_CHECKING:
    import xarray as xr

REFETCH = "If it is cut short or damaged, fetch it again."
DATASET_SUFFIXES = (".nc", ".nc4", ".cdf", ".zarr")
REQUESTS_AT_ONCE = 16
REMOTE_BUFFER_BYTES = 2**18

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_ZARR_MARKS = ("zarr.json", ".zgroup")
_VRT_SOURCE = re.compile(r"<Source(?:Filename|Dataset)([^>]*)>([^<]+)<", re.IGNORECASE)

# The netCDF library is not thread-safe, and xarray guards only some of its calls.
_NETCDF_LOCK = threading.RLock()
_DOWNLOAD_LOCKS: dict[str, threading.Lock] = {}  # by URL
_DOWNLOAD_FOLDER_LOCK = threading.Lock()

T = TypeVar("T")


def find_files(path: str, suffixes: tuple[str, ...]) -> list[str]:
    """Return a file, the matches of a glob, or a folder's files with one of the suffixes."""
    if is_url(path) and glob.has_magic(path.partition("?")[0] if is_http(path) else path):
        found = remote_glob(path)
    elif is_zarr(path):
        return [path]
    elif (listed := _listing(path)) is None:
        found = [path] if exists(path) else glob.glob(path, recursive=True)
    else:
        names = ((file, name_of(file).lower()) for file in listed)
        found = [file for file, name in names if name.endswith(suffixes) and name[:1] != "."]
        if not found:
            cause = f"this folder has no {' or '.join(suffixes)} file"
            raise InputError(path, cause, "Point the study at the folder that has them.")
    if not found:
        raise missing(path)
    # A loose glob also matches the side files of what it is after.
    return sorted({file for file in found if name_of(file).lower().endswith(suffixes)} or found)


def remote_glob(url: str) -> list[str]:
    """Return the URLs that match a pattern."""
    return remote.ask(url, lambda fs, name: list(map(fs.unstrip_protocol, fs.glob(name)))) or []


def _listing(path: str) -> list[str] | None:
    """List a folder; return None if the path is not one."""
    if not is_url(path):
        return [entry.path for entry in os.scandir(path)] if os.path.isdir(path) else None
    found = remote.details(path) or {}
    if found.get("type") != "directory" and found.get("mimetype") != "text/html":
        return None
    folder = inside(path, "")
    return remote.ask(folder, lambda fs, name: list(map(fs.unstrip_protocol, fs.ls(name, False))))


def exists(path: str) -> bool:
    return remote.details(path) is not None if is_url(path) else os.path.exists(path)


def is_zarr(path: str) -> bool:
    if is_url(path) and os.path.splitext(name_of(path))[1].lower() not in ("", ".zarr"):
        return False
    return any(exists(inside(path, name)) for name in _ZARR_MARKS)


def is_dataset(path: str) -> bool:
    """Return whether a path names a netCDF file or a Zarr store."""
    return name_of(path).lower().endswith(DATASET_SUFFIXES) or is_zarr(path)


def holds_dataset(path: str) -> bool:
    """Return whether a path is a netCDF file or a Zarr store, by its name or its first bytes."""
    if is_dataset(path):
        return True
    with open_binary(path) as stream:
        return stream.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def for_each(function: Callable[[str], T], paths: Iterable[str]) -> list[T]:
    """Map a function over paths, several at once if the files are remote."""
    paths = list(paths)
    if not any(map(is_url, paths)):
        return list(map(function, paths))
    pool = ThreadPoolExecutor(REQUESTS_AT_ONCE)
    try:
        return list(pool.map(function, paths))
    finally:
        pool.shutdown(cancel_futures=True)


def identify(paths: Iterable[str]) -> list[dict[str, object]]:
    """Return each file's size and change time or server version, for use in cache keys."""
    return for_each(_identity, paths)


def _identity(path: str) -> dict[str, object]:
    parts = _parts(path)
    stats = [os.stat(part) for part in parts if not is_url(part)]
    served = [found for part in parts if is_url(part) for found in _served(part)]
    size = sum(stat.st_size for stat in stats) + sum(found["size"] or 0 for found in served)
    identity: dict[str, object] = {"path": without_secrets(path), "bytes": size}
    if stats:
        identity["changed_ns"] = max(max(stat.st_mtime_ns, stat.st_ctime_ns) for stat in stats)
    if served:
        identity["version"] = remote.joint_version(served)
    return identity


def _served(url: str) -> list[dict[str, Any]]:
    if not is_zarr(url):
        found = [remote.details(url)]
    elif is_http(url):  # which need not list folders
        found = [remote.details(inside(url, name)) for name in _ZARR_MARKS]
    else:
        found = list((remote.ask(url, lambda fs, name: fs.find(name, detail=True)) or {}).values())
    if not any(found):
        raise missing(url)
    return [part for part in found if part]


def _parts(path: str) -> list[str]:
    """Return the files that make up one input: itself, its sidecars and a VRT's sources."""
    if os.path.isdir(path):
        return [os.path.join(root, name) for root, _, names in os.walk(path) for name in names]
    if not (is_url(path) or os.path.exists(path)):
        raise missing(path)
    stem, suffix = os.path.splitext(name_of(path))
    names = [] if is_url(path) else [f"{stem}{suffix}.aux.xml", f"{stem}.tfw"]
    if suffix.lower() in (".shp", ".asc", ".bil"):
        parts = (*_SHAPEFILE_PARTS, ".hdr") if suffix.lower() == ".bil" else _SHAPEFILE_PARTS
        names += [stem + (part.upper() if suffix.isupper() else part) for part in parts]
    sources = _vrt_sources(path) if suffix.lower() == ".vrt" else []
    sidecars = filter(exists, (beside(path, name) for name in names))
    return [path, *sidecars, *(part for source in sources for part in _parts(source))]


def _vrt_sources(path: str) -> list[str]:
    with open_binary(path) as stream:
        text = stream.read().decode(errors="replace")
    sources = set()
    for attributes, name in _VRT_SOURCE.findall(text):
        name = html.unescape(name).removeprefix("/vsicurl/")
        if not (name.startswith("/vsi") or '"' in name):  # those only GDAL can resolve
            sources.add(beside(path, name) if "1" in attributes and not is_url(name) else name)
    return sorted(sources - {path})


@contextmanager
def open_binary(path: str) -> Iterator[BinaryIO]:
    with ExitStack() as stack:
        stream: BinaryIO
        try:
            if is_url(path):
                stream = io.BufferedReader(remote.RemoteFile(path), REMOTE_BUFFER_BYTES)
            else:
                stream = stack.enter_context(open(path, "rb"))
        except FileNotFoundError:
            raise missing(path) from None
        except OSError as error:
            cause = f"it cannot be read ({error.strerror})"
            raise InputError(path, cause, "Give a file that you may read.") from error
        yield stream


def read_parquet(path: str, check_size: Callable[[int], object] = int) -> pd.DataFrame:
    """Read a Parquet table, with its index as a column and no geometry.

    `check_size` gets the number of values before any is read.
    """
    try:
        with open_binary(path) as stream:
            file = parquet.ParquetFile(stream)
            check_size(file.metadata.num_rows * file.metadata.num_columns)
            frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(path, f"it cannot be read as Parquet ({error})", REFETCH) from error
    frame = frame.reset_index(drop=not frame.index.name and frame.index.dtype.kind == "i")
    return frame.drop(columns="geometry", errors="ignore").rename(columns=str)


def local_copy(path: str) -> str:
    """Return a path on disk, downloading a URL once for each version and process."""
    if not is_url(path):
        return path
    with _DOWNLOAD_LOCKS.setdefault(path, threading.Lock()):
        return _download(path, repr(_identity(path)))


@cache
def _download(url: str, identity: str) -> str:
    with _DOWNLOAD_FOLDER_LOCK:  # a second folder would replace the first, and so delete it
        folder = tempfile.mkdtemp(dir=_downloads().name)
    for part in _parts(url):
        with open_binary(part) as source, open(os.path.join(folder, name_of(part)), "wb") as copy:
            shutil.copyfileobj(source, copy, 2**24)
    return os.path.join(folder, name_of(url))


@cache
def _downloads() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="hydrodask-")


@contextmanager
def open_dataset(path: str, **options: Any) -> Iterator["xr.Dataset"]:
    """Open a netCDF file or Zarr group lazily, with raw times. `options` go to xarray."""
    import xarray as xr  # slow to import, and many studies never need it

    def unreadable(error: Exception) -> InputError:
        reason = str(getattr(error, "strerror", None) or error).partition("\n")[0]
        return InputError(path, f"it cannot be read as netCDF or Zarr ({reason})", REFETCH)

    options = {"decode_times": False, "decode_timedelta": False, "cache": False} | options
    with ExitStack() as stack:
        source: Any
        classic = False
        if is_zarr(path):
            source = _remote_store(path) if is_url(path) else path
            # Over HTTP only the consolidated metadata can list the arrays.
            options = {"engine": "zarr", "consolidated": None if is_http(path) else False} | options
        else:
            stream = stack.enter_context(open_binary(path))
            classic = stream.read(3) == b"CDF"
            size = stream.seek(0, os.SEEK_END)
            stream.seek(0)
            streamed = is_url(path) and not classic
            source = stream if streamed else local_copy(path)
            options = {"engine": "h5netcdf" if streamed else "netcdf4"} | options
            if not streamed:
                stack.enter_context(_NETCDF_LOCK)
        try:
            dataset = stack.enter_context(xr.open_dataset(source, **options))
        except (OSError, ValueError, KeyError, RuntimeError, OverflowError) as error:
            raise unreadable(error) from error
        # The netCDF library reads zeros past the end of a file in the classic format.
        if classic and size < sum(map(_stored_bytes, dataset.variables.values())):
            raise InputError(path, "it is shorter than its header says", REFETCH)
        try:
            yield dataset
        except (OSError, RuntimeError) as error:
            raise unreadable(error) from error


def _remote_store(url: str) -> Any:
    """Return a Zarr store whose failed requests are retried, and then raise FetchError."""
    from zarr.storage import FsspecStore  # slow to import

    class RetryingStore(FsspecStore):
        async def get(self, *arguments: Any, **options: Any) -> Any:
            waits = list(remote.RETRY_AFTER_S)
            while True:
                try:
                    return await super().get(*arguments, **options)
                except Exception as error:  # each driver has errors of its own
                    failure = error
                await asyncio.sleep(remote.next_wait_s(url, failure, waits))

    address, _, query = url.partition("?")
    if not (is_http(url) and query):
        return RetryingStore.from_url(url, storage_options(url), read_only=True)
    from fsspec.implementations.http import HTTPFileSystem  # slow to import

    class WithQuery(HTTPFileSystem):
        """Zarr appends each key to the address, so the query must follow that."""

        cachable = False

        def encode_url(self, url: str) -> Any:
            return super().encode_url(f"{url}?{query}")

    system = WithQuery(asynchronous=True, **storage_options(url))
    return RetryingStore(system, read_only=True, path=address.rstrip("/"))


def _stored_bytes(variable: Any) -> int:
    return variable.size * getattr(variable.encoding.get("dtype"), "itemsize", 0)
