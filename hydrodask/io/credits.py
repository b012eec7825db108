"""The record that `hydrodask fetch` leaves beside its files, and the credits in it."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hydrodask.io.remote import is_url

RECORD = "sources.json"
RECORD_VERSION = 1
_SHOWN = ("title", "release", "fetched", "licence", "credit", "caveat", "warnings")


def read_record(folder: Path) -> dict[str, Any] | None:
    """Return a folder's record; None if it has none, or another file of that name."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return record if record["hydrodask_fetch"] == RECORD_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def credits_of(paths: Iterable[str]) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the credits of those inputs that were fetched, and warnings of sources that failed."""
    names = defaultdict(set)
    for path in (Path(path) for path in paths if not is_url(path)):
        for inside in (path, path.parent):  # a file, or a glob in a folder of tiles
            names[inside.parent].add(inside.name)
    found, warnings = [], []
    for folder, used in names.items():
        record = read_record(folder) or {"sources": {}}
        own = [
            {key: source[key] for key in _SHOWN}
            for source in record["sources"].values()
            if used & {file.partition("/")[0] for file in source["files"]}
        ]
        found += own
        if own and record["failed"]:
            warnings.append(
                f"`hydrodask fetch` could not get {', '.join(record['failed'])}. Unless the study "
                "has that from elsewhere, the potential is likely overstated: fetch again."
            )
    return found, warnings
