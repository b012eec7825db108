"""A commented study file to start from."""

import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template

from hydrodask.config.terrain import Box, check_box, whole_degrees
from hydrodask.core.errors import InputError

_TILE = "Copernicus_DSM_COG_30_{lat}_00_{lon}_00_DEM"
COPERNICUS_GLO_90 = f"https://copernicus-dem-90m.s3.amazonaws.com/{_TILE}/{_TILE}.tif"

_SITES = "  # west, south, east, north: sites inside it only"
_COPERNICUS = """\
# The public Copernicus GLO-90 tiles, fetched on the first run; credit ESA, DLR and Airbus.
# Widen this bbox until it holds the whole catchment of your rivers, or their flow is too low.
dem.path = "{url}"
dem.bbox = {tiles}"""


def init(
    study: str | os.PathLike[str] = "study.toml", *, bbox: Sequence[float] | None = None
) -> Path:
    """Write a commented study file. Nothing is fetched.

    Args:
        study: The file to write, or a folder for a `study.toml`.
        bbox: West, south, east and north in degrees. The terrain is then the public Copernicus
            GLO-90 tiles of that box, so that the study lacks only a flow.

    Returns:
        The path of the file.

    Raises:
        InputError: The box is wrong, or the file exists. It is never replaced.
    """
    if "://" in os.fspath(study):
        raise InputError(study, "a study is written to a local file", "Copy it there afterwards.")
    path, text = Path(study), _text(checked_bbox(bbox) if bbox is not None else None)
    if path.is_dir() or not (path.suffix or path.exists()):
        path /= "study.toml"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        unwritable = f"it cannot be written: {error.strerror}"
        cause = "it is there already" if path.exists() else unwritable
        raise InputError(path, cause, "Name another file: hydrodask init other.toml.") from error
    return path


def checked_bbox(bbox: Sequence[float]) -> Box:
    try:
        west, south, east, north = map(float, bbox)
        return check_box((west, south, east, north))
    except ValueError:
        remedy = "Give west, south, east and north in degrees, as in -116.6 50.9 -115.5 51.8."
        raise InputError("bbox", f"{list(bbox)} is not a box on the Earth", remedy) from None


def template_text() -> str:
    return (files("hydrodask.api") / "template.toml").read_text("utf-8")


def _text(box: Box | None) -> str:
    template = Template(template_text())
    if box is None:
        dem = 'dem = "dem.tif"  # GeoTIFF, .hgt, netCDF or Zarr; or a folder of tiles'
        return template.substitute(bbox=f"# bbox = [-116.6, 50.9, -115.5, 51.8]{_SITES}", dem=dem)
    west, south, east, north = whole_degrees(box)
    tiles = west, south, east - 360 * (east > 360), north
    dem = _COPERNICUS.format(url=COPERNICUS_GLO_90, tiles=list(tiles))
    return template.substitute(bbox=f"bbox = {list(box)}{_SITES}", dem=dem)
