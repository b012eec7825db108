"""Stored bytes: Blosc, then a CRC-32C, as the Zarr codecs of those names have them."""

import io
import json

import google_crc32c
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numcodecs import blosc

from hydrodask.core.errors import HydrodaskError
from hydrodask.engine.store.folder import Folder

COMPRESSOR, LEVEL = "lz4", 5
MAX_LAYOUT_BYTES = 2**16
# Any bytes that are followed by their own CRC-32C have this one, which spares a copy.
_CRC_OF_ANY_WHOLE = 0x48674BC7

blosc.use_threads = False  # Dask has the cores


class Damaged(HydrodaskError):
    """A stored file is missing, or is not what was written."""


def damaged(folder: Folder, name: str, how: str) -> Damaged:
    remedy = "Run the same command again: what it belonged to will be rebuilt."
    return Damaged(f"{folder}/{name}", f"this stored file is damaged ({how})", remedy)


def encode(values: np.ndarray, level: int = LEVEL) -> bytes:
    packed = blosc.compress(values, COMPRESSOR.encode(), level, blosc.SHUFFLE)
    return packed + google_crc32c.value(packed).to_bytes(4, "little")


def decode(data: bytes, folder: Folder, name: str, out: np.ndarray | None = None) -> np.ndarray:
    """Verify and decompress stored bytes, into `out` or else into a new array of bytes."""
    if len(data) <= 4 or google_crc32c.value(data) != _CRC_OF_ANY_WHOLE:
        raise damaged(folder, name, "its checksum is wrong")
    if out is None:
        out = np.empty(int.from_bytes(data[4:8], "little"), np.uint8)  # from Blosc's header
    blosc.decompress(memoryview(data)[:-4], out)
    return out


def read_stored(folder: Folder, name: str) -> bytes:
    try:
        return folder.read(name)
    except FileNotFoundError:
        raise damaged(folder, name, "it is missing") from None


def save_arrays(folder: Folder, name: str, **arrays: np.ndarray) -> None:
    """Write arrays to one file: a JSON list of names, types and shapes, then their bytes."""
    folder.write(name, encode(_packed(arrays)))


def save_uncompressed(folder: Folder, name: str, **arrays: np.ndarray) -> None:
    """Write as `save_arrays` does, but faster: for values that would hardly shrink."""
    folder.write(name, encode(_packed(arrays), 0))


def _packed(arrays: dict[str, np.ndarray]) -> np.ndarray:
    layout = [
        (key, np.lib.format.dtype_to_descr(array.dtype), array.shape)
        for key, array in arrays.items()
    ]
    parts = [json.dumps(layout).encode() + b"\n", *(array.tobytes() for array in arrays.values())]
    padded = b"".join(piece for part in parts for piece in (part, bytes(-len(part) % 8)))
    return np.frombuffer(padded, np.uint32)


def load_arrays(folder: Folder, name: str) -> dict[str, np.ndarray]:
    data = decode(read_stored(folder, name), folder, name)
    offset = int(np.argmax(data[:MAX_LAYOUT_BYTES] == ord("\n"))) + 1
    arrays = {}
    for key, described, shape in json.loads(data[:offset].tobytes()):
        offset += -offset % 8
        dtype = np.dtype(described if isinstance(described, str) else list(map(tuple, described)))
        arrays[key] = np.ndarray(shape, dtype, data, offset)
        offset += arrays[key].nbytes
    return arrays


def parquet_bytes(frame: pd.DataFrame) -> bytes:
    """Encode a frame as Parquet, or a GeoDataFrame as GeoParquet."""
    stream = io.BytesIO()
    frame.to_parquet(stream, index=False, write_page_checksum=True)
    return stream.getvalue()


def save_frame(folder: Folder, name: str, frame: pd.DataFrame) -> None:
    folder.write(name, parquet_bytes(frame))


def load_table(folder: Folder, name: str, columns: list[str] | None = None) -> pa.Table:
    data = pa.BufferReader(read_stored(folder, name))
    try:
        file = pq.ParquetFile(data, page_checksum_verification=True)
        return file.read(columns, use_threads=False)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise damaged(folder, name, "it is not valid Parquet") from error
