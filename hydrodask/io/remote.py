"""Files at fsspec URLs. A request that fails is tried again, and never taken for a missing file."""

import hashlib
import io
import os
import posixpath
import time
from collections.abc import Callable
from typing import Any, TypeVar

from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs

from hydrodask.core.errors import InputError
from hydrodask.core.urls import is_http as is_http
from hydrodask.core.urls import storage_options

RETRY_AFTER_S = (0.2, 1.0, 3.0)
_VERSION_KEYS = ("ETag", "etag", "Last-Modified", "LastModified", "mtime", "updated", "created")

T = TypeVar("T")


class FetchError(InputError):
    """A request failed. That says nothing about the file, so no result may record it as damaged."""


def is_url(path: str) -> bool:
    return "://" in path


def name_of(path: str) -> str:
    """Return the last part of a path or URL."""
    return os.path.basename((path.partition("?")[0] if is_http(path) else path).rstrip("/"))


def beside(path: str, name: str) -> str:
    """Return the path or URL of another file in the same folder."""
    if not is_url(path):
        return os.path.join(os.path.dirname(path), name)
    address, mark, query = path.partition("?") if is_http(path) else (path, "", "")
    scheme, _, folder = address.rpartition("/")[0].partition("://")
    return f"{scheme}://{posixpath.normpath(f'{folder}/{name}')}{mark}{query}"


def inside(folder: str, name: str) -> str:
    """Return the path or URL of a folder's member. A URL's query stays at its end."""
    address, mark, query = folder.partition("?") if is_http(folder) else (folder, "", "")
    return f"{address.rstrip('/')}/{name}{mark}{query}"


def file_system(url: str) -> tuple[AbstractFileSystem, str]:
    try:
        system, path = url_to_fs(url, **storage_options(url))
    except (ImportError, ValueError) as error:
        remedy = "Check the URL, and install its fsspec driver (s3fs for s3://)."
        raise InputError(url, str(error), remedy) from error
    system.invalidate_cache()
    return system, path


def ask(url: str, request: Callable[[AbstractFileSystem, str], T]) -> T | None:
    """Run a request on a URL, with retries. Return None if nothing is there."""
    system, path = file_system(url)
    waits = list(RETRY_AFTER_S)
    while True:
        try:
            return request(system, path)
        except Exception as error:  # each driver has errors of its own
            reason = _reason(url, error)
            if getattr(reason, "status", None) == 404 or isinstance(reason, FileNotFoundError):
                return None
            failure = error
        time.sleep(next_wait_s(url, failure, waits))


def _reason(url: str, error: Exception) -> BaseException:
    # Over HTTP, fsspec reports any failure as a missing file.
    return (error.__cause__ or error) if is_http(url) else error


def next_wait_s(url: str, error: Exception, waits: list[float]) -> float:
    """Take the next pause before a retry off `waits`; raise FetchError if no retry can help.

    Call it outside the `except` block: a driver's error may not pickle, and chained to FetchError
    it would keep that from reaching the client.
    """
    status = getattr(reason := _reason(url, error), "status", None)
    if waits and status not in (401, 403) and not isinstance(reason, PermissionError):
        return waits.pop(0)
    why = f"HTTP {status}" if status else str(reason) or type(reason).__name__
    remedy = "Check the address and your access, and run again: finished work is kept."
    raise FetchError(url, f"it cannot be fetched ({why})", remedy)


def details(url: str) -> dict[str, Any] | None:
    return ask(url, lambda system, path: system.info(path))


def joint_version(files: list[dict[str, Any]]) -> str:
    """Hash the ETags or dates of remote files, so that a change to any of them shows."""
    said = [next((str(file[key]) for key in _VERSION_KEYS if key in file), "") for file in files]
    return hashlib.sha256(repr(sorted(said)).encode()).hexdigest()[:16]


class NoFile(InputError):
    """A path or URL names no file."""


def missing(path: str) -> NoFile:
    remedy = "Check the path; it is taken from the study file's folder."
    return NoFile(path, "there is no such file", "Check the URL." if is_url(path) else remedy)


class RemoteFile(io.RawIOBase):
    """Reads only the bytes that are asked for, unless the server can only send them all."""

    def __init__(self, url: str, size: int | None = None) -> None:
        if (found := {"size": size} if size else details(url)) is None:
            raise missing(url)
        self._url, self._position = url, 0
        self._whole = self._fetch() if found["size"] is None else b""
        self.size: int = found["size"] or len(self._whole)

    def anew(self) -> "RemoteFile":
        """Return another reader of the same file, with its own position."""
        return RemoteFile(self._url, self.size)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readall(self) -> bytes:
        return self.read(max(self.size - self._position, 0))

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, min(self._position + len(buffer), self.size)
        if stop <= start:
            return 0
        data = self._whole or self._fetch(start=start, end=stop)
        if len(data) == self.size:
            self._whole, data = data, data[start:stop]
        if len(data) != stop - start:
            raise FetchError(self._url, "it changed while it was read", "Run the command again.")
        buffer[: len(data)] = data
        self._position = stop
        return len(data)

    def _fetch(self, **span: int) -> bytes:
        if (data := ask(self._url, lambda system, path: system.cat_file(path, **span))) is None:
            raise FetchError(self._url, "it vanished while it was read", "Run the command again.")
        return data
