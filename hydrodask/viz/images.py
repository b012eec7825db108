"""Shade terrain, colour arrays, and encode them as images for a page."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

_FLAT_LIGHT = np.float32(np.sqrt(0.5))  # sin 45°


def hillshade(
    elevation_m: np.ndarray, width_m: float, height_m: float, mean_slope: float | None = None
) -> np.ndarray:
    """Light a terrain from the north-west, 45° above the horizon.

    By Lambert's cosine law, light = (sin 45° + (p + q) / 2) / √(1 + p² + q²), where p and q are
    the slopes towards the east and the south, in m/m.

    Args:
        elevation_m: Heights, with north at the top. Cells beside a NaN count as flat.
        width_m: A cell's size from west to east.
        height_m: A cell's size from north to south.
        mean_slope: Scale the terrain to this mean slope, so that a plain shows as well as a
            mountain. By default the slopes are the true ones.

    Returns:
        Each cell's light, from 0 (in shadow) to 1 (facing the sun). Flat ground has 0.71.
    """
    padded = np.pad(elevation_m.astype(np.float32), 1, "edge")
    east = (padded[1:-1, 2:] - padded[1:-1, :-2]) / np.float32(2 * width_m)
    south = (padded[2:, 1:-1] - padded[:-2, 1:-1]) / np.float32(2 * height_m)
    unknown = ~np.isfinite(east + south)
    east[unknown] = south[unknown] = 0
    if mean_slope and (total := np.sqrt(east**2 + south**2).sum()):
        scale = np.float32(mean_slope * (~unknown).sum() / total)
        east, south = east * scale, south * scale
    return np.clip((_FLAT_LIGHT + (east + south) / 2) / np.sqrt(1 + east**2 + south**2), 0, 1)


def ramp(colours: Sequence[str], shares: np.ndarray) -> np.ndarray:
    """Return the RGB bytes that lie at `shares`, from 0 to 1, of the way along `colours`."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    along = np.linspace(0, 1, len(stops))
    palette = np.stack([np.interp(np.linspace(0, 1, 256), along, c) for c in stops.T], axis=-1)
    steps = (np.clip(np.nan_to_num(shares), 0, 1) * 255).astype(np.uint8)
    return palette.astype(np.uint8).take(steps, axis=0)


def elevation_tints(colours: Sequence[str], elevation_m: np.ndarray) -> np.ndarray:
    """Return RGB bytes that run along `colours` from the lowest cell to the highest."""
    known = np.isfinite(elevation_m)
    above_m = np.where(known, elevation_m - elevation_m.min(where=known, initial=1e9), 0)
    return ramp(colours, above_m / max(above_m.max(), 1))


def jpeg_url(pixels: np.ndarray) -> str:
    """Encode rows × columns × RGB values, from 0 to 255, as the data URL of a JPEG."""
    return _data_url(Image.fromarray(pixels.clip(0, 255).astype(np.uint8)), "jpeg", quality=82)


def jpeg_pixels(url: str) -> np.ndarray:
    """Decode what `jpeg_url` returned."""
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))))


def mask_url(mask: np.ndarray, colour: str) -> str:
    """Return the data URL of a PNG that has `colour` where `mask` is true, and is else clear."""
    image = Image.fromarray(mask.astype(np.uint8))
    image.putpalette(bytes.fromhex(2 * colour[1:]))
    return _data_url(image, "png", transparency=0, bits=1, compress_level=4)


def _data_url(image: Image.Image, kind: str, **options: int) -> str:
    stream = io.BytesIO()
    image.save(stream, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(stream.getvalue()).decode()}"
