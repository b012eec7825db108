"""Pieces of unequal length, held end to end in one array."""

import numpy as np


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each of a row of pieces starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def spans(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges of `counts` integers from `starts`, end to end."""
    return np.repeat(starts - offsets(counts)[:-1], counts) + np.arange(counts.sum())
