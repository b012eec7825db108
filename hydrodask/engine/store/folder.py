"""A folder, local or at an fsspec URL, whose files are written whole or not at all."""

from __future__ import annotations

import json
import os
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import PurePosixPath
from typing import Any, NamedTuple, TypeVar

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from hydrodask.core.errors import HydrodaskError, InputError, without_secrets

Item = TypeVar("Item")
Value = TypeVar("Value")
REMOTE_READS_AT_ONCE = 16


class FileStatus(NamedTuple):
    size: int
    version: str  # changes whenever the content does; empty if the file system cannot tell
    link: bool = False


@contextmanager
def write_errors(where: object) -> Iterator[None]:
    """Turn an `OSError` into a `HydrodaskError` that names `where`."""
    try:
        yield
    except OSError as error:
        remedy = "Free some space or choose another --output; finished work is kept."
        raise HydrodaskError(where, f"cannot write: {error.strerror or error}", remedy) from error


class Folder:
    def __init__(self, url: str) -> None:
        try:
            self.fs, self.path = url_to_fs(url)
        except (ImportError, ValueError) as error:
            remedy = "Check the URL, and install its fsspec driver (s3fs for s3://)."
            raise InputError(url, str(error), remedy) from error
        self.local = isinstance(self.fs, LocalFileSystem)
        self.url: str = self.path if self.local else url.rstrip("/")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.url,)

    def __str__(self) -> str:
        return without_secrets(self.url)

    def __truediv__(self, name: str) -> Folder:
        return Folder(f"{self.url}/{name}")

    def read(self, name: str) -> bytes:
        return self.fs.cat_file(f"{self.path}/{name}")

    def each(self, read: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """Apply `read` to each item: in turn on a local disk, concurrently on an object store."""
        if self.local:
            return list(map(read, items))
        with ThreadPoolExecutor(REMOTE_READS_AT_ONCE) as pool:
            return list(pool.map(read, items))

    def write(self, name: str, data: bytes) -> None:
        path = f"{self.path}/{name}"
        with write_errors(f"{self.url}/{name}"):
            if self.local:
                _write_then_rename(path, data)
            else:
                self.fs.pipe_file(path, data)  # an object appears only once it is whole

    def write_json(self, name: str, value: Any) -> None:
        self.write(name, json.dumps(value, indent=1, allow_nan=False).encode())

    def exists(self, name: str = "") -> bool:
        self.fs.invalidate_cache()  # another process may have written since
        return self.fs.exists(f"{self.path}/{name}")

    def names(self) -> list[str]:
        self.fs.invalidate_cache()
        try:
            paths = self.fs.ls(self.path, detail=False)
        except FileNotFoundError:
            return []
        names = (path.rstrip("/").rpartition("/")[2] for path in paths)
        return sorted(name for name in names if not name.endswith(".partial"))

    def remove(self, name: str = "") -> None:
        self.fs.invalidate_cache()
        with suppress(FileNotFoundError):
            self.fs.rm(f"{self.path}/{name}".rstrip("/"), recursive=True)

    def files(self, name: str) -> dict[str, FileStatus]:
        """List the file `name`, or every file under it, by relative path. Links count as files."""
        path = f"{self.path}/{name}"
        if not self.local:
            self.fs.invalidate_cache()
            listed = self.fs.find(path, detail=True)
            return {
                file.removeprefix(f"{self.path}/"): FileStatus(info["size"], _etag(info))
                for file, info in listed.items()
                if info["type"] == "file" and not file.endswith("/")
                if file == path or file.startswith(f"{path}/")
            }
        try:
            found = os.lstat(path)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        if stat.S_ISDIR(found.st_mode):
            inside = (self.files(f"{name}/{child}") for child in sorted(os.listdir(path)))
            return {file: status for files in inside for file, status in files.items()}
        version = f"{found.st_mtime_ns}-{found.st_ctime_ns}"
        return {name: FileStatus(found.st_size, version, not stat.S_ISREG(found.st_mode))}

    def remove_files(self, names: Iterable[str]) -> None:
        """Remove these files, and the folders that this leaves empty."""
        names = list(names)

        def remove(name: str) -> None:
            with suppress(FileNotFoundError):
                self.fs.rm_file(f"{self.path}/{name}")

        self.each(remove, names)
        parents = {str(parent) for name in names for parent in PurePosixPath(name).parents[:-1]}
        for parent in sorted(parents, reverse=True) if self.local else ():
            with suppress(OSError):
                os.rmdir(f"{self.path}/{parent}")

    def move(self, name: str, target: Folder) -> None:
        """Move a file to the same name in `target`, which must be on the same file system."""
        source, path = f"{self.path}/{name}", f"{target.path}/{name}"
        if not self.local:
            self.fs.cp_file(source, path)
            self.fs.rm_file(source)
            return
        for empty, _, _ in os.walk(path, topdown=False):  # a folder of parts was here
            os.rmdir(empty)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        os.replace(source, path)


def _etag(info: dict[str, Any]) -> str:
    return str(info.get("ETag") or info.get("etag") or "")


def _write_then_rename(path: str, data: bytes) -> None:
    folder, name = os.path.split(path)
    os.makedirs(folder, exist_ok=True)
    partial = os.path.join(folder, f".{name}.{uuid.uuid4().hex}.partial")
    try:
        with open(partial, "wb") as stream:
            stream.write(data)
        os.replace(partial, path)
    except BaseException:
        with suppress(OSError):
            os.remove(partial)
        raise
