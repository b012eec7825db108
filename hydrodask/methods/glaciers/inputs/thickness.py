"""Ice thickness: one raster for all glaciers, or a file for each, named after its id."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from hydrodask.config.base import Source
from hydrodask.core.errors import InputError
from hydrodask.io.files import find_files, remote_glob
from hydrodask.io.raster.rasters import SUFFIXES, Raster, open_raster
from hydrodask.io.remote import is_url, name_of
from hydrodask.methods.glaciers.inputs.outlines import RGI_ID, rgi_number

_SUFFIX = re.compile(r"[_-]thickness$", re.IGNORECASE)
# RGI 5 and 6 number most glaciers alike. RGI 7 numbers them anew.
_ALIKE = ("RGI50", "RGI60")


@dataclass(frozen=True)
class Thickness:
    source: Source
    whole: Raster | None = None
    by_id: dict[str, str] = field(default_factory=dict)

    @property
    def files(self) -> list[str]:
        return self.whole.files if self.whole else list(self.by_id.values())

    def only(self, ids: Iterable[str]) -> "Thickness":
        """Return a copy that lists only these glaciers' files, to send with a task."""
        keys = filter(None, map(self._key, ids))
        return replace(self, by_id={key: self.by_id[key] for key in keys})

    def of(self, glacier_id: str) -> Raster | None:
        if key := self._key(glacier_id):
            return open_raster(self.source.model_copy(update={"path": self.by_id[key]}))
        return self.whole

    def is_borrowed(self, glacier_id: str) -> bool:
        """Return whether a glacier's file comes from another version of the inventory."""
        return self._key(glacier_id) not in (None, glacier_id.upper())

    def _key(self, glacier_id: str) -> str | None:
        keys = [glacier_id.upper()]
        if keys[0].startswith(_ALIKE):
            keys += [f"{version}-{rgi_number(glacier_id)}" for version in _ALIKE]
        return next((key for key in keys if key in self.by_id), None)


def open_thickness(source: Source) -> Thickness:
    paths = _rasters(source.path)
    ids = [_id_of(path) for path in paths]
    if paths == [source.path] or not any(ids):
        return Thickness(source, open_raster(source))
    # Beside a glacier's thickness there may be its surface or an error estimate.
    named = [
        (key, path) for key, path in zip(ids, paths, strict=True) if key and _says_thickness(path)
    ]
    by_id: dict[str, str] = {}
    for key, path in named or zip(ids, paths, strict=True):
        if key and by_id.setdefault(key, path) != path:
            remedy = 'Pick one kind of file with a pattern, as in "folder/*_thickness.tif".'
            raise InputError(path, f"it and {by_id[key]} are both for glacier {key}", remedy)
    return Thickness(source, None, by_id)


def _rasters(path: str) -> list[str]:
    """List the rasters at a path, and in its subfolders: published sets have one a region."""
    if os.path.isdir(path):
        found = (
            os.path.join(folder, name)
            for folder, _, names in os.walk(path)
            for name in names
            if name.lower().endswith(SUFFIXES) and name[0] != "."
        )
        if named := sorted(filter(_id_of, found)):
            return named
    elif is_url(path) and not os.path.splitext(name_of(path))[1]:
        pattern = f"{path.rstrip('/')}/**/*RGI*.tif"
        if named := sorted(remote_glob(pattern)):
            return named
    return find_files(path, SUFFIXES)


def _id_of(path: str) -> str | None:
    """Return the RGI id in a file's or its folder's name, or the text before `_thickness`."""
    stem = os.path.splitext(name_of(path))[0]
    if found := RGI_ID.search(stem) or RGI_ID.fullmatch(os.path.basename(os.path.dirname(path))):
        return found[0].upper()
    return _SUFFIX.sub("", stem).upper() if _SUFFIX.search(stem) else None


def _says_thickness(path: str) -> bool:
    return os.path.splitext(name_of(path))[0].lower().endswith("thickness")
