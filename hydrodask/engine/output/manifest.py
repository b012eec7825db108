"""Which files of an output folder hydrodask wrote, and the only way to change them.

The manifest lists each file with its size and SHA-256. A file is ours while it matches its entry
and is no input. Any other file is never removed or replaced.

    manifest.require_writable(["table.csv"])  # before the work
    transaction = OutputTransaction(manifest)
    transaction.file("table.csv", data)
    transaction.commit()
"""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

from hydrodask.core.errors import InputError, some
from hydrodask.engine.output.unlisted import recognised_files
from hydrodask.engine.store.folder import FileStatus, Folder, write_errors

MANIFEST = ".hydrodask-manifest.json"
MANIFEST_VERSION = 1
_STAGING = ".hydrodask-staging-"
# Small files are always read, as an edit within one tick of the clock leaves their times alone.
ALWAYS_READ_BYTES = 2**20

Entry = dict[str, Any]  # bytes, sha256 and, once the file is in place, its `FileStatus.version`


class Manifest:
    """The list of the files in a folder that hydrodask wrote.

    Args:
        folder: The output folder.
        inputs: Paths or globs that are never hydrodask's to change.
        require_lock: Called before the folder is changed. It raises if the lock has been lost.
    """

    def __init__(
        self,
        folder: Folder,
        inputs: Iterable[str] = (),
        require_lock: Callable[[], None] = lambda: None,
    ) -> None:
        self.folder, self.require_lock = folder, require_lock
        self._inputs: set[str] = set()
        self.protect(inputs)
        # During a commit a name has two entries, so that a kill leaves either content ours.
        self.entries: dict[str, list[Entry]] = {}
        if not self.load():
            self.adopt(recognised_files(folder))

    def load(self) -> bool:
        """Read the manifest, and return whether the folder has one."""
        if not self.folder.exists(MANIFEST):
            return False
        try:
            stored = json.loads(self.folder.read(MANIFEST))
            if stored["manifest_version"] == MANIFEST_VERSION:
                self.entries |= stored["files"]
                return True
        except (OSError, ValueError, KeyError, TypeError):
            pass
        cause = "this is not a manifest that this version of hydrodask can read"
        remedy = "Upgrade hydrodask, move the file away, or choose another --output."
        raise InputError(f"{self.folder}/{MANIFEST}", cause, remedy)

    def save(self) -> None:
        stored = {"manifest_version": MANIFEST_VERSION, "files": self.entries}
        self.folder.write(MANIFEST, json.dumps(stored, sort_keys=True).encode())

    def adopt(self, files: dict[str, FileStatus]) -> None:
        """Add files to the manifest that are known by other evidence to be ours."""
        for name, digest in zip(files, self.folder.each(self._sha256, files), strict=True):
            size, version, _ = files[name]
            self.entries[name] = [{"bytes": size, "sha256": digest, "version": version}]

    def protect(self, inputs: Iterable[str]) -> None:
        """Declare further inputs. Only those inside the folder matter."""
        root = (os.path.realpath(self.folder.path) if self.folder.local else self.folder.url) + "/"
        for path in inputs:
            resolved = path if "://" in path else os.path.realpath(path)
            if resolved.startswith("file://"):
                resolved = os.path.realpath(resolved.removeprefix("file://"))
            resolved, inside = (text.replace(os.sep, "/") for text in (resolved, root))
            if resolved.startswith(inside):
                self._inputs.add(resolved.removeprefix(inside).rstrip("/"))

    def is_input(self, name: str) -> bool:
        """Return whether `name` is a declared input, lies in one, or holds one."""
        paths = [name, *map(str, PurePosixPath(name).parents[:-1])]
        return any(
            given.startswith(f"{name}/") or any(p == given or fnmatchcase(p, given) for p in paths)
            for given in self._inputs
        )

    def own_files(self, name: str) -> list[str]:
        """List the files at or under `name` that hydrodask may remove."""
        return [file for file, ours in self._ownership(name).items() if ours]

    def require_writable(self, names: Iterable[str]) -> set[str]:
        """Return the files at or under `names`, having checked that all are ours to replace.

        Raises:
            InputError: One is not, or a file stands where a folder is needed.
        """
        names = list(dict.fromkeys(names))
        parents = {str(parent) for name in names for parent in PurePosixPath(name).parents[:-1]}
        foreign = [p for p in sorted(parents) if self.folder.fs.isfile(f"{self.folder.path}/{p}")]
        files = {file: ours for name in names for file, ours in self._ownership(name).items()}
        foreign += [file for file, ours in files.items() if not ours]
        if not foreign:
            return set(files)
        first, *others = foreign
        if self.is_input(first):
            cause = "a result would replace this input"
        elif first in self.entries:
            cause = "a result would replace this file, which has changed since hydrodask wrote it"
        else:
            cause = "a result would replace this file, which hydrodask did not write"
        if others:
            cause += f" (also in the way: {some(others)})"
        remedy = "Move or rename it, or choose another --output."
        raise InputError(f"{self.folder}/{first}", cause, remedy)

    def clear_staging(self) -> None:
        """Remove what unfinished transactions left. Call it with the folder locked."""
        self.require_lock()
        for name in self.folder.names():
            if re.fullmatch(re.escape(_STAGING) + "[0-9a-f]{32}", name):
                self.folder.remove(name)

    def _ownership(self, name: str) -> dict[str, bool]:
        files = self.folder.files(name)
        return dict(zip(files, self.folder.each(self._is_ours, files.items()), strict=True))

    def _is_ours(self, file: tuple[str, FileStatus]) -> bool:
        name, status = file
        entries = [entry for entry in self.entries.get(name, ()) if entry["bytes"] == status.size]
        if not entries or status.link or self.is_input(name):
            return False
        untouched = status.version and any(e.get("version") == status.version for e in entries)
        if untouched and (status.size > ALWAYS_READ_BYTES or not self.folder.local):
            return True
        return self._sha256(name) in {entry["sha256"] for entry in entries}

    def _sha256(self, name: str) -> str:
        with self.folder.fs.open(f"{self.folder.path}/{name}", "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


class OutputTransaction:
    """Files gather in a staging folder, and `commit` moves them into the output folder."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest, self._output = manifest, manifest.folder
        self._staging = self._output / f"{_STAGING}{uuid.uuid4().hex}"
        self._staged: dict[str, Entry] = {}

    def file(self, name: str, data: bytes) -> None:
        self._staging.write(name, data)
        self._staged[name] = {"bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()}

    def json(self, name: str, value: Any) -> None:
        self.file(name, json.dumps(value, indent=1, allow_nan=False).encode())

    def copy(self, path: str | Path) -> None:
        """Stage a local file or folder, which may be too large for memory."""
        path, fs = Path(path), self._staging.fs
        for file in filter(Path.is_file, [path, *path.rglob("*")]):
            name = file.relative_to(path.parent).as_posix()
            target = f"{self._staging.path}/{name}"
            with write_errors(f"{self._output}/{name}"), file.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
                if self._staging.local:
                    os.makedirs(os.path.dirname(target), exist_ok=True)
                fs.put_file(str(file), target)
            self._staged[name] = {"bytes": file.stat().st_size, "sha256": digest}

    def commit(self, *, remove: Iterable[str] = (), last: str | None = None) -> None:
        """Move the staged files in, or raise `InputError` and change nothing.

        Args:
            remove: Files or folders that are out of date. Only our own files in them go.
            last: The file that marks the others as whole: it goes first and comes back last.
        """
        try:
            self._commit(remove, last)
        finally:
            self._staging.remove()

    def _commit(self, remove: Iterable[str], last: str | None) -> None:
        manifest, output, staged = self._manifest, self._output, self._staged
        manifest.require_lock()
        manifest.load()  # `price` takes no lock, and may have added to it
        stale = {file for name in remove for file in manifest.own_files(name)}
        # A file of ours may give way to a folder of parts.
        targets = {top if (top := name.partition("/")[0]) in stale else name for name in staged}
        stale = (stale | manifest.require_writable(sorted(targets))) - staged.keys()

        for name, entry in staged.items():
            known = manifest.entries.get(name, [])
            manifest.entries[name] = [*(old for old in known if old != entry), entry]
        manifest.save()
        with write_errors(output):
            output.remove_files([last] if last in staged else [])
            output.remove_files(stale)
            others = [name for name in staged if name != last]
            for names in (others, staged.keys() - others):
                output.each(lambda name: self._staging.move(name, output), names)

        for name in stale:
            del manifest.entries[name]
        for top in {name.partition("/")[0] for name in staged}:
            for name, status in output.files(top).items():
                if name in staged:
                    manifest.entries[name] = [staged[name] | {"version": status.version}]
        manifest.save()
