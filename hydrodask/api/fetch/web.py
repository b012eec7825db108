"""Downloads through fsspec: mirrored, retried, counted, and kept for resuming."""

import hashlib
import io
import os
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode, urljoin
from xml.etree import ElementTree

import aiohttp
from fsspec.implementations.http import HTTPFileSystem

from hydrodask.core.urls import storage_options
from hydrodask.io.remote import FetchError, next_wait_s

RETRY_AFTER_S = (0.25, 1.0, 2.0, 4.0)
LONGEST_WAIT_S = 60  # whatever a server's Retry-After says
AT_ONCE = 8
PIECE_BYTES = 8 * 2**20  # the most that a cut connection loses of a file
MAX_WHOLE_BYTES = 200 * 10**6  # taken in place of a part, from a server that ignores ranges
MAX_REDIRECTS = 5
_AGAIN = "Run the command again later: finished work is kept."

Item = TypeVar("Item")
Value = TypeVar("Value")


class NotFound(FetchError):
    """HTTP 404."""


class Forbidden(FetchError):
    """HTTP 403, which a bucket that cannot be listed also answers for a missing file."""


class _Moved(Exception):
    pass


class _RangeIgnored(Exception):
    pass


class Remote(NamedTuple):
    url: str
    size: int | None
    version: str  # its ETag or date, so that pieces of two versions are never joined


class Web:
    """The services' files, by their public addresses.

    Args:
        mirror: Where `https://HOST/PATH` is read instead, as `mirror/HOST/PATH`.
        folder: Where downloads are kept until `discard`.
    """

    def __init__(self, mirror: str | None, folder: Path) -> None:
        self.mirror, self.folder = mirror and mirror.rstrip("/"), folder
        self.on_bytes: Callable[[int], None] = lambda count: None
        timeout = aiohttp.ClientTimeout(total=None, sock_connect=30, sock_read=120)
        options = storage_options("https://")["client_kwargs"] | {"timeout": timeout}
        self._system = HTTPFileSystem(client_kwargs=options, skip_instance_cache=True)
        self._locks: dict[str, threading.Lock] = {}

    def address(self, url: str) -> str:
        if not self.mirror or url.split("/")[2] == self.mirror.split("/")[2]:
            return url
        return f"{self.mirror}/{url.partition('://')[2]}"

    def get(self, url: str, version: str | None = None) -> bytes:
        """Read a whole answer. With a `version`, it is kept for a fetch that resumes."""

        def request() -> bytes:
            data = self._ask(url, self._system.cat_file)
            self.on_bytes(len(data))
            return data

        return request() if version is None else self._kept((url, version), request)

    def find(self, url: str) -> Remote:
        """Ask for a file's size and version, with its first byte: signed addresses refuse HEAD."""
        said: dict[str, str] = {}
        with suppress(_RangeIgnored):
            first_byte = partial(self._system.cat_file, start=0, end=1)
            self._ask(url, first_byte, Remote(url, None, ""), said)
        size = said.get("content-range", said.get("content-length", "")).rpartition("/")[2]
        version = said.get("etag") or said.get("last-modified", "")
        known = size.isdecimal() and "content-encoding" not in said
        return Remote(url, int(size) if known else None, version)

    def part(self, file: Remote, start: int, stop: int) -> bytes:
        """Read some bytes of a file."""
        if not self._path(file).exists():
            with suppress(_RangeIgnored):
                return self._kept((file, start, stop), lambda: self._range(file, start, stop))
            if file.size is None or file.size > MAX_WHOLE_BYTES:
                cause = "the server ignores range requests, and the whole file is too large"
                raise FetchError(file.url, cause, "Use a mirror or proxy that honours them.")
        with self.whole(file).open("rb") as stream:
            stream.seek(start)
            return stream.read(stop - start)

    def whole(self, file: Remote) -> Path:
        """Download a file, going on from where an earlier try ended."""
        path = self._path(file)
        unfinished = path.with_suffix(".part")
        with self._locks.setdefault(path.name, threading.Lock()):
            if path.exists():
                return path
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                if file.size is None or file.size <= PIECE_BYTES:
                    raise _RangeIgnored
                with unfinished.open("ab") as stream:
                    for start in range(stream.tell(), file.size, PIECE_BYTES):
                        stream.write(self._range(file, start, min(start + PIECE_BYTES, file.size)))
            except _RangeIgnored:
                self._in_one_piece(file, unfinished)
            return unfinished.replace(path)

    def list_bucket(self, bucket: str, prefix: str) -> list[str]:
        """List the keys and folders directly under a prefix of an S3 bucket."""
        query, names = {"list-type": "2", "prefix": prefix, "delimiter": "/"}, []
        while True:
            page = ElementTree.fromstring(self.get(f"{bucket}/?{urlencode(query)}"))
            if not page.tag.endswith("ListBucketResult"):
                raise FetchError(bucket, "its answer is not a list of files", _AGAIN)
            for kind in ("{*}Contents/{*}Key", "{*}CommonPrefixes/{*}Prefix"):
                names += [element.text or "" for element in page.iterfind(kind)]
            if not (token := page.findtext("{*}NextContinuationToken")):
                return names
            if token == query.get("continuation-token"):
                raise FetchError(bucket, "its list of files never ends", _AGAIN)
            query["continuation-token"] = token

    def discard(self) -> None:
        """Remove what was kept for resuming."""
        for path in self.folder.glob("*"):
            if re.fullmatch(r"[0-9a-f]{64}(\.part|\.\d+)?", path.name):
                path.unlink()
        for folder in (self.folder, self.folder.parent):
            with suppress(OSError):
                folder.rmdir()

    def _path(self, key: object) -> Path:
        return self.folder / hashlib.sha256(repr((self.mirror, key)).encode()).hexdigest()

    def _kept(self, key: object, request: Callable[[], bytes]) -> bytes:
        if (path := self._path(key)).exists():
            return path.read_bytes()
        data, unfinished = request(), path.with_suffix(f".{threading.get_ident()}")
        self.folder.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(data)
        unfinished.replace(path)
        return data

    def _range(self, file: Remote, start: int, stop: int) -> bytes:
        def request(address: str, **options: Any) -> bytes:
            data = self._system.cat_file(address, start=start, end=stop, **options)
            if len(data) != stop - start:
                raise ConnectionError("the answer was cut short")
            return data

        data = self._ask(file.url, request, part_of=file)
        self.on_bytes(len(data))
        return data

    def _in_one_piece(self, file: Remote, path: Path) -> None:
        def request(address: str, **options: Any) -> None:
            self._system.get_file(address, str(path), **options)
            if file.size not in (None, path.stat().st_size):
                raise ConnectionError("the answer was cut short")

        self._ask(file.url, request)
        self.on_bytes(path.stat().st_size)

    def _ask(
        self,
        url: str,
        request: Callable[..., Value],
        part_of: Remote | None = None,
        headers: dict[str, str] | None = None,
    ) -> Value:
        """Run a request with retries, and put its answer's headers into `headers`."""

        async def inspect(answer: aiohttp.ClientResponse) -> None:
            # Before the body is read, which may be 10 GB.
            problem: Exception | None = None
            if headers is not None and answer.status in (200, 206):
                headers.update((name.lower(), text) for name, text in answer.headers.items())
            if 300 <= answer.status < 400 and "Location" in answer.headers:
                problem = _Moved(urljoin(str(answer.url), answer.headers["Location"]))
            elif part_of and answer.status == 200:
                problem = _RangeIgnored()
            elif part_of and answer.status == 206 and _changed(part_of, answer):
                problem = FetchError(url, "it changed while it was read", _AGAIN)
            if problem:
                answer.close()
                raise problem
            answer.raise_for_status()

        address, waits, redirects = self.address(url), list(RETRY_AFTER_S), 0
        while True:
            try:
                # Redirects are followed here, so that they too stay on the mirror.
                return request(address, allow_redirects=False, raise_for_status=inspect)
            except (_RangeIgnored, FetchError):
                raise
            except (_Moved, ConnectionError, TimeoutError, aiohttp.ClientError) as error:
                failure = error
            status = getattr(failure, "status", None)
            if isinstance(failure, _Moved) and (redirects := redirects + 1) <= MAX_REDIRECTS:
                address = self.address(failure.args[0])
            elif status in (403, 404):
                kind = NotFound if status == 404 else Forbidden
                raise kind(url, f"it cannot be fetched (HTTP {status})", _AGAIN)
            else:
                asked = (getattr(failure, "headers", None) or {}).get("Retry-After", "")
                asked_s = min(int(asked), LONGEST_WAIT_S) if asked.isdecimal() else 0
                time.sleep(max(next_wait_s(url, failure, waits), asked_s))
                address, redirects = self.address(url), 0  # a redirect may have lapsed


def _changed(file: Remote, answer: aiohttp.ClientResponse) -> bool:
    return file.version.startswith('"') and answer.headers.get("ETag", file.version) != file.version


class PartReader(io.RawIOBase):
    """A remote file that downloads only the bytes that are read."""

    def __init__(self, web: Web, file: Remote) -> None:
        if file.size is None:
            raise FetchError(file.url, "the server does not say how large it is", _AGAIN)
        self._web, self._file, self._size, self._position = web, file, file.size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, min(self._position + len(buffer), self._size)
        if stop <= start:
            return 0
        buffer[: stop - start] = self._web.part(self._file, start, stop)
        self._position = stop
        return stop - start


def each(function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """Map over items a few at a time, in order. Few results wait in memory."""
    items = iter(items)
    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        running = [pool.submit(function, item) for item in islice(items, 2 * AT_ONCE)]
        while running:
            yield running.pop(0).result()
            running += [pool.submit(function, item) for item in islice(items, 1)]
    finally:
        pool.shutdown(cancel_futures=True)
