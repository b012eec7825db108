"""The store: a set of cache entries, each in a folder named by the hash of its cache key.

A changed input, setting or formula gives another hash, so stale work is never reused. An entry
is made by tasks. Each leaves a done marker in `receipts/` once its files are whole, and the entry
gets a `manifest.json` when all have.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from typing import Any

from hydrodask.core.errors import InputError
from hydrodask.core.fingerprint import package_fingerprint
from hydrodask.core.version import FORMAT_VERSION
from hydrodask.engine.store.codec import damaged, read_stored
from hydrodask.engine.store.folder import Folder

OBJECT = "object"  # the kind of entry that holds the copy of an object in a study
_GROUP = {"zarr_format": 3, "node_type": "group"}
_ENTRY_NAME = re.compile(r"[a-z_-]+-[0-9a-f]{16}")
# Most of a cache entry's files are named by number, and need not be read to be known as ours.
_STORED_NAME = re.compile(
    r"\d+(_\d+)*(\.(\d+|parquet|designs|footprints|leaving|network|own|plan))?"
    r"|(empty|glaciers|termini)\.parquet|(manifest|zarr)\.json|parcel|\..+\.[0-9a-f]{32}\.partial"
)
# A copy is named after its key in the study. Zarr names the chunk of a single value `c`.
_COPY = re.compile(
    rf"{OBJECT}-\w+/(terrain|discharge|layers|..clusions|costs|glaciers|grid|retrofit)\.[\w.]+"
    r"\.(gpkg|parquet|zarr/.+/c)"
)


class CacheEntry(Folder):
    """The folder that holds one stage's output for one cache key."""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def done(self) -> bool:
        return self.exists("manifest.json")

    @property
    def manifest(self) -> dict[str, Any]:
        return self._read_checked("manifest.json")

    def finish(self, **manifest: Any) -> None:
        """Mark the entry as complete, and store these JSON values as its `manifest`."""
        self.write_json("zarr.json", _GROUP)
        self._write_checked("manifest.json", manifest)

    def pending(self, units: Iterable[str]) -> list[str]:
        """List the tasks among `units` that have no done marker."""
        done = set((self / "receipts").names())
        return [unit for unit in units if f"{unit}.json" not in done]

    def task_result(self, unit: str) -> Any:
        """Read what a task returned from its done marker."""
        return self._read_checked(f"receipts/{unit}.json")

    def task_results(self, units: Iterable[str]) -> dict[str, Any]:
        units = list(units)
        return dict(zip(units, self.each(self.task_result, units), strict=True))

    def mark_done(self, unit: str, task_result: Any) -> None:
        self._write_checked(f"receipts/{unit}.json", task_result)

    def _write_checked(self, name: str, value: Any) -> None:
        value = json.loads(json.dumps(value))
        self.write(name, json.dumps({"value": value, "digest": digest(value)}).encode())

    def _read_checked(self, name: str) -> Any:
        try:
            stored = json.loads(read_stored(self, name))
            if digest(stored["value"]) == stored["digest"]:
                return stored["value"]
        except (ValueError, KeyError, TypeError):
            pass
        raise damaged(self, name, "its checksum is wrong")


class Store:
    """The cache in an output folder: a Zarr group, with a subfolder for each entry."""

    def __init__(self, folder: Folder, is_input: Callable[[str], bool] = lambda _: False) -> None:
        self.folder, self._is_input = folder, is_input
        self._used: set[str] = set()
        self._code = package_fingerprint()[:4]  # starts each hash, so `prune` knows older code's
        if not folder.names():
            attributes = {"format_version": FORMAT_VERSION}
            folder.write_json("zarr.json", _GROUP | {"attributes": attributes})
        try:
            version = json.loads(folder.read("zarr.json"))["attributes"]["format_version"]
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            remedy = "Choose another --output, or delete this folder if it is a damaged store."
            raise InputError(folder, "this is not a hydrodask store", remedy) from None
        check_format(version, folder)

    def entry(self, kind: str, **cache_key: Any) -> CacheEntry:
        """Name an entry after our code and `cache_key`: settings, input files and other entries."""
        name = f"{kind}-{self._code}{digest([cache_key, package_fingerprint()])[:12]}"
        self._used.add(name)
        return CacheEntry(f"{self.folder.url}/{name}")

    def finished(self, kind: str) -> list[CacheEntry]:
        """List the finished entries of a kind, whatever code made them."""
        names = (name for name in self.folder.names() if name.rpartition("-")[0] == kind)
        entries = (CacheEntry(f"{self.folder.url}/{name}") for name in names)
        return [entry for entry in entries if entry.done]

    def keep(self, entry: CacheEntry) -> CacheEntry:
        """Mark an entry as in use, so that `prune` leaves it."""
        self._used.add(entry.name)
        return entry

    def discard(self, name: str, damaged_file: str | None = None) -> None:
        """Remove a cache entry, but no file that a user put in it, nor one that is an input."""
        if not _ENTRY_NAME.fullmatch(name) or self._is_input(name):
            return
        files = [file for file, status in self.folder.files(name).items() if not status.link]
        stored = zip(files, self.folder.each(self._is_stored, files), strict=True)
        ours = [file for file, is_ours in stored if is_ours or file == damaged_file]
        # Without the first two, what a kill leaves of the rest is just unfinished work.
        self.folder.remove_files(file for file in ours if file == f"{name}/manifest.json")
        self.folder.remove_files(file for file in ours if file.startswith(f"{name}/receipts/"))
        self.folder.remove_files(ours)

    def _is_stored(self, file: str) -> bool:
        name = file.rpartition("/")[2]
        if _STORED_NAME.fullmatch(name.removesuffix(".json") if "/receipts/" in file else name):
            return True
        if _COPY.fullmatch(file):
            return True
        path = f"{self.folder.path}/{file}"
        start = self.folder.fs.cat_file(path, 0, 16)
        if "/receipts/" in file:
            return start.startswith(b'{"value": ')
        # Blosc's header gives its length, and four bytes of checksum follow.
        size = int.from_bytes(start[12:], "little") + 4
        return len(start) == 16 and size == self.folder.fs.size(path)

    def prune(self) -> None:
        """Remove the cache entries that those now in use replace, and all that other code made."""
        kinds = {name.rpartition("-")[0] for name in self._used} | {OBJECT}  # inputs are kept
        # Derived rivers outlive the code that made them, so only a run of rivers replaces them.
        spared = ("routed", "terrain") if "blocks" not in kinds and self.finished("routed") else ()
        for name in self.folder.names():
            kind, _, key = name.rpartition("-")
            if kind in spared and not (kind in kinds and key.startswith(self._code)):
                continue
            if name not in self._used and (kind in kinds or not key.startswith(self._code)):
                self.discard(name)


def check_format(version: object, where: object) -> None:
    if version != FORMAT_VERSION:
        cause = f"its format version is {version}, and this hydrodask reads {FORMAT_VERSION}"
        raise InputError(where, cause, "Upgrade hydrodask, or choose another --output.")


def digest(value: Any) -> str:
    """Hash JSON values, settings and cache entries into 16 hexadecimal digits."""
    text = json.dumps(value, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    if isinstance(value, CacheEntry):
        return value.name
    return value.model_dump(mode="json") if hasattr(value, "model_dump") else repr(value)
