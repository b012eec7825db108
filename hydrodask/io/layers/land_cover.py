"""Land cover in any legend, as the ESA CCI classes that the cost presets are written in."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hydrodask.config.layers import LandCover
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.grid import Grid, Window
from hydrodask.io.raster.rasters import Raster, open_raster
from hydrodask.io.raster.resampling import values_on
from hydrodask.io.remote import name_of
from hydrodask.io.table.tables import read_table

_KINDS = {"farm": 10, "forest": 50, "shrub": 120, "grass": 130, "wetland": 180, "city": 190}
_KINDS |= {"bare": 200, "other": 200, "water": 210, "ice": 220}
_CCI = (*range(10, 230, 10), 11, 12, 61, 62, 71, 72, 81, 82, 121, 122, 151, 152, 153, 201, 202)
_IGBP = (70, 50, 80, 60, 90, 120, 120, 100, 110, 130, 180, 10, 190, 30, 220, 200, 210)
_NALCMS = (70, 70, 50, 60, 60, 90, 120, 120, 130, 130, 120, 140, 200, 180, 10, 200, 190, 210, 220)
_WORLDCOVER = {10: 50, 20: 120, 30: 130, 40: 10, 50: 190, 60: 200, 70: 220, 80: 210, 90: 180}
LEGENDS = {
    "esa-cci": dict(zip(_CCI, _CCI, strict=True)),
    "esa-worldcover": _WORLDCOVER | {95: 170, 100: 140},
    "modis-igbp": dict(enumerate(_IGBP, 1)),
    "nalcms": dict(enumerate(_NALCMS, 1)),
}
NO_CLASS = (0, 255)
FINER_THAN_CCI_M = 100


@dataclass(frozen=True)
class LandCoverMap:
    raster: Raster
    legend: str
    to_cci: dict[int, int]
    stated: bool  # whether the study names the legend
    files: list[str]

    def on(self, grid: Grid, window: Window) -> np.ndarray:
        """Return the ESA CCI class of each cell; 0 for none."""
        return self.translated(values_on(self.raster, grid, window))

    def translated(self, values: np.ndarray) -> np.ndarray:
        classes = _classes(values)
        known = dict.fromkeys(NO_CLASS, 0) | self.to_cci
        lookup = np.full(max(known) + 2, -1, np.int16)
        lookup[list(known)] = list(known.values())
        cci = np.where(np.isnan(values), 0, lookup.take(classes, mode="clip"))
        if (unknown := (cci < 0) | (np.nan_to_num(values) % 1 != 0)).any():
            raise self._misfit(values, unknown)
        return cci.astype(np.uint8)

    def legend_warnings(self, values: np.ndarray) -> list[str]:
        """Warn if a raster read as ESA CCI may be WorldCover, which reuses its numbers."""
        self.translated(values)
        found = set(np.unique(_classes(values)).tolist()) - set(NO_CLASS)
        fine = self.raster.grid.cell_sizes().height_m[0] < FINER_THAN_CCI_M
        if self.stated or not (fine and len(found) > 2 and found <= set(LEGENDS["esa-worldcover"])):
            return []
        return [
            f"{self.raster.name} is read as ESA CCI, where 10 is cropland, but may be ESA "
            'WorldCover, where it is trees. Say which: legend = "esa-cci" or "esa-worldcover".'
        ]

    def _misfit(self, values: np.ndarray, unknown: np.ndarray) -> InputError:
        classes = some(f"{value:g}" for value in np.unique(values[unknown]))
        cause = f"its classes {classes} are not in the legend '{self.legend}'"
        if (values[unknown] % 1 != 0).any():
            return InputError(self.raster.name, cause, "Resample classes by nearest cell only.")
        found = set(np.unique(_classes(values)).tolist()) - set(NO_CLASS)
        fitting = [name for name, legend in LEGENDS.items() if found <= set(legend)]
        names = "".join(f'legend = "{name}", or ' for name in fitting)
        remedy = f'Name its own in the study: {names}legend = {{ 1 = "forest", 2 = "farm", … }}.'
        return InputError(self.raster.name, cause, remedy)


def _classes(values: np.ndarray) -> np.ndarray:
    # Signed bytes turn the classes above 127 negative. Lower values are untagged nodata.
    classes = np.clip(np.nan_to_num(values), -256, 2**30).astype(np.int32)
    return np.where(classes < 0, (classes + 256) * (classes >= -128), classes)


def open_land_cover(source: LandCover, priced: Iterable[int]) -> LandCoverMap:
    """Open a land cover raster. `priced` lists the classes that the study's costs name."""
    raster, given = open_raster(source), source.legend
    named_so = "worldcover" in name_of(raster.files[0]).lower()
    legend = given or ("esa-worldcover" if named_so else "esa-cci")
    cci = LEGENDS["esa-cci"] | {number: number for number in priced}
    if isinstance(legend, str) and legend in LEGENDS:
        to_cci = cci if legend == "esa-cci" else LEGENDS[legend]
        return LandCoverMap(raster, legend, to_cci, bool(given) or named_so, raster.files)
    name, files = (legend, [legend]) if isinstance(legend, str) else ("of the study", [])
    to_cci = {}
    for number, meaning in (_read_legend(legend) if isinstance(legend, str) else legend).items():
        text = str(meaning).strip().lower()
        to_cci[number] = int(text) if text.isdecimal() else _KINDS.get(text, -1)
        if not 0 <= number < 2**16 or (to_cci[number] and to_cci[number] not in cci):
            cause = f"class {number} is given as '{meaning}', which is no ESA CCI class or kind"
            raise InputError(name if files else source.path, cause, suggestion(text, _KINDS))
    return LandCoverMap(raster, name, to_cci, True, raster.files + files)


def _read_legend(path: str) -> dict[int, int | str]:
    """Read a legend: the raster's class in the first column, and its meaning in the last."""
    table = read_table(path)
    first = table.cells.columns[0]
    numbers = table.numbers(first)
    if (wrong := ~(numbers % 1 == 0) | table.cells[first].duplicated()).any():
        raise table.wrong(first, wrong, "is not a class, or comes twice", "Give each class once.")
    return dict(zip(numbers.astype(int).tolist(), table.cells.iloc[:, -1], strict=True))
