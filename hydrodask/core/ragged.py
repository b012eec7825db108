"""Ragged arrays: rows of unequal length, held end to end in one flat array."""

import numpy as np


def offsets(counts: np.ndarray) -> np.ndarray:
    """Return the start of each row of these lengths, followed by the end of the last."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def spans(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Concatenate `arange(start, start + count)` for each start and count."""
    return np.repeat(starts - offsets(counts)[:-1], counts) + np.arange(counts.sum())
