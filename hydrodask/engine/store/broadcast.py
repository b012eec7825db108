"""An object that many tasks need, handed to them through the store instead of in each task."""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from hydrodask.engine.store.codec import damaged, read_stored
from hydrodask.engine.store.folder import Folder

_NAME = "parcel"


@dataclass(frozen=True)
class Broadcast:
    url: str
    sha256: str

    def open(self) -> Any:
        return _load(self)


@contextmanager
def broadcast(folder: Folder, content: Any) -> Iterator[Broadcast]:
    """Pickle `content` into a folder, and yield a small handle by which tasks load it."""
    data = pickle.dumps(content)
    folder.write(_NAME, data)
    try:
        yield Broadcast(folder.url, hashlib.sha256(data).hexdigest())
    finally:
        folder.remove(_NAME)


@lru_cache(maxsize=1)
def _load(broadcast: Broadcast) -> Any:
    folder = Folder(broadcast.url)
    data = read_stored(folder, _NAME)
    # A pickle can run code, so only the very bytes that this run wrote are opened.
    if hashlib.sha256(data).hexdigest() != broadcast.sha256:
        raise damaged(folder, _NAME, "its checksum is wrong")
    return pickle.loads(data)
