"""The ways in which programs code D8 flow directions, and which of them fits a DEM."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import Grid

D8_NODATA = 247
# Rows and columns to the east, and on round the compass, clockwise.
CODED_STEPS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
SAMPLED_ROWS = 256
# Directions of the steepest descent fit by 1, those turned by 45° by about 0.7, and random ones 0.
POOR_FIT, CLEARLY_BETTER = 0.5, 0.05


class Coding(NamedTuple):
    codes: tuple[int, ...]  # of `CODED_STEPS`
    outlets: tuple[int, ...]  # as unsigned bytes

    def allows(self, held: np.ndarray) -> bool:
        return bool(np.isin(held, (*self.codes, *self.outlets, D8_NODATA)).all())


CODINGS = {
    "esri": Coding((1, 2, 4, 8, 16, 32, 64, 128), (0, 255)),
    "whitebox": Coding((2, 4, 8, 16, 32, 64, 128, 1), (0, 255)),
    "taudem": Coding((1, 8, 7, 6, 5, 4, 3, 2), (0, 255)),
    "grass": Coding((8, 7, 6, 5, 4, 3, 2, 1), (0, *range(248, 256))),  # -1 to -8 leave the map
    "saga": Coding((2, 3, 4, 5, 6, 7, 0, 1), (255,)),
    "pcraster": Coding((6, 3, 2, 1, 4, 7, 8, 9), (5, 0, 255)),
}


def no_codes(name: str, values: np.ndarray) -> InputError:
    found = some((f"{code:g}" for code in values), 12)
    remedy = f"Give D8 directions, with one of these as their coding: {', '.join(CODINGS)}."
    return InputError(name, f"it holds {found}: no D8 codes", remedy)


def choose_coding(
    held: np.ndarray, slopes: Callable[[str], Sequence[float]], stated: str | None, name: str
) -> tuple[str, list[str]]:
    """Choose a coding by the codes that are `held`, and by its `slope_sums`; and warn."""
    held = held[held != D8_NODATA]
    sums = {coding: slopes(coding) for coding in CODINGS if CODINGS[coding].allows(held)}
    fits = {coding: along / most if most else 1.0 for coding, (along, most) in sums.items()}
    fitting = any(fit >= POOR_FIT for fit in fits.values())
    if (stated or "esri") not in fits and (stated or not fitting):
        raise no_codes(name, np.setdiff1d(held, np.concatenate(CODINGS[stated or "esri"])))
    best = max(fits, key=lambda coding: fits[coding] + CLEARLY_BETTER * (coding == "esri"))
    chosen, warnings = stated or best, []
    if fits[chosen] < max(POOR_FIT, fits[best] - CLEARLY_BETTER):
        remedy = f'coding = "{best}" fits' if best != chosen else "Check that it is of this DEM"
        warnings.append(
            f"The directions of {name} disagree with the DEM: they fall only "
            f"{max(fits[chosen], 0):.0%} as steeply as its steepest descent. {remedy}."
        )
    elif not stated and chosen != "esri":
        warnings.append(
            f"The directions of {name} are not coded as in MERIT Hydro. They fit the DEM's slopes "
            f'with coding = "{chosen}", and are read so.'
        )
    return chosen, warnings


def slope_sums(
    d8: np.ndarray, elevation_m: np.ndarray, grid: Grid, codes: tuple[int, ...]
) -> tuple[float, float]:
    """Add up the slopes along the directions, and those of the steepest descent, in some rows."""
    rows = np.arange(1, grid.rows - 1, grid.rows // SAMPLED_ROWS + 1)
    cols, sizes = np.arange(1, grid.cols - 1), grid.cell_sizes()
    here_m, given = elevation_m[np.ix_(rows, cols)], d8[np.ix_(rows, cols)]
    along, steepest = np.full(here_m.shape, np.nan), np.zeros(here_m.shape)
    for code, (down, across) in zip(codes, CODED_STEPS, strict=True):
        length_m = np.hypot(down * sizes.height_m[rows], across * sizes.width_m[rows])
        slope = (here_m - elevation_m[np.ix_(rows + down, cols + across)]) / length_m[:, None]
        along, steepest = np.where(given == code, slope, along), np.fmax(steepest, slope)
    known = np.isfinite(along)
    return float(along[known].sum()), float(steepest[known].sum())
