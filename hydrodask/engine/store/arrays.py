"""Zarr arrays, read and written a whole chunk at a time.

zarr-python writes the metadata, and zarr-python or xarray can open the result. Chunks go
straight through their codecs: that is several times faster (docs/performance.md), and it can tell
a chunk that was lost from one that was left out because it is empty.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from hydrodask.engine.store import codec
from hydrodask.engine.store.folder import Folder

Index = tuple[int, ...]


@dataclass(frozen=True)
class Array:
    folder: Folder
    dimensions: tuple[str, ...]
    shape: Index
    chunks: Index
    dtype: str
    fill: float = 0

    def write(self, index: Index, values: np.ndarray) -> None:
        """Write one chunk. `values` may stop short of its far edges."""
        if values.shape != self.chunks:
            whole = np.full(self.chunks, self.fill, self.dtype)
            whole[tuple(map(slice, values.shape))] = values
            values = whole
        self.folder.write(_key(index), codec.encode(np.ascontiguousarray(values, self.dtype)))

    def finish(self, written: Iterable[Sequence[int]], **attributes: Any) -> None:
        """Write the metadata, and the list of the chunks that exist."""
        import zarr  # slow to import, and workers never need it
        from zarr.codecs import BloscCodec, Crc32cCodec

        metadata: dict[str, Any] = {}
        zarr.create_array(
            metadata,
            shape=self.shape,
            chunks=self.chunks,
            dtype=self.dtype,
            fill_value=self.fill,
            compressors=[
                BloscCodec(cname="lz4", clevel=codec.LEVEL, shuffle="shuffle"),
                Crc32cCodec(),
            ],
            dimension_names=self.dimensions,
            attributes=attributes,
        )
        exists = np.zeros([-(-n // c) for n, c in zip(self.shape, self.chunks, strict=True)], bool)
        for index in written:
            exists[tuple(index)] = True
        codec.save_arrays(self.folder, "written", exists=exists)
        self.folder.write("zarr.json", metadata["zarr.json"].to_bytes())

    def write_whole(self, values: np.ndarray) -> None:
        """Write and finish an array that is chunked along its first dimension alone."""
        rest, step = (0,) * (len(self.shape) - 1), self.chunks[0]
        indices = [(chunk, *rest) for chunk in range(-(-len(values) // step))]
        for index in indices:
            self.write(index, values[index[0] * step :][:step])
        self.finish(indices)

    def written(self) -> np.ndarray:
        """Return a mask of the chunks that exist."""
        return _written(self.folder.url)

    def read(self, index: Index, out: np.ndarray | None = None) -> np.ndarray:
        """Read one whole chunk, into `out` if given."""
        if out is None:
            out = np.empty(self.chunks, self.dtype)
        if self.written()[index]:
            key = _key(index)
            codec.decode(codec.read_stored(self.folder, key), self.folder, key, out)
        else:
            out[...] = self.fill
        return out

    def rows(self, rows: np.ndarray) -> np.ndarray:
        """Read some rows of an array that is chunked along its first dimension alone."""
        values = np.empty((len(rows), *self.shape[1:]), self.dtype)
        chunks, within = np.divmod(rows, self.chunks[0])
        order = np.argsort(chunks, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(chunks[order])) + 1)
        for wanted in filter(len, groups):
            index = (chunks[wanted[0]],) + (0,) * (len(self.shape) - 1)
            values[wanted] = self.read(index)[within[wanted]]
        return values


def _key(index: Index) -> str:
    return "c/" + "/".join(map(str, index))


@lru_cache(maxsize=32)
def _written(url: str) -> np.ndarray:
    # Safe to cache: a cache entry's folder is named after all that its content depends on.
    return codec.load_arrays(Folder(url), "written")["exists"]
