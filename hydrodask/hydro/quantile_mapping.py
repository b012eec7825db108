"""Give a modelled series the shape of an observed flow-duration curve."""

import numpy as np

# Shares of the days, closer together toward the extremes.
LEVELS = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
# Curves are compared with this share of the mean added, so that dry days have a ratio too.
OFFSET = 0.05


def shape_ratios(observed: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    """Return the ratio of two duration curves at `LEVELS`, each relative to its own mean."""
    if not (observed.any() and modelled.any()):
        return np.ones(len(LEVELS))
    ours, theirs = (quantiles(flow) / flow.mean(dtype=float) for flow in (observed, modelled))
    return (ours + OFFSET) / (theirs + OFFSET)


def reshaped(flow: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """Apply `shape_ratios` to a series, whose mean and gaps stay as they are."""
    known = flow[~np.isnan(flow)]
    if not (known.any() and ratios.any()):
        return flow
    mean = known.mean(dtype=float)
    before = quantiles(known) / mean
    after = np.maximum.accumulate(np.maximum((before + OFFSET) * ratios - OFFSET, 0))
    values, tied = np.unique(before, return_inverse=True)
    shares = np.gradient(LEVELS)
    mapped = np.interp(
        flow / mean, values, np.bincount(tied, after * shares) / np.bincount(tied, shares)
    )
    mapped[np.isnan(flow)] = np.nan
    return mapped * (mean / total) if (total := np.nanmean(mapped)) else flow


def quantiles(flow: np.ndarray, levels: np.ndarray = LEVELS) -> np.ndarray:
    return np.interp(levels * (len(flow) - 1), np.arange(len(flow)), np.sort(flow))
