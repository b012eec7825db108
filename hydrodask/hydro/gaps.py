"""Extend gauges' records to a common period, each from the nearest gauge that has the day."""

import numpy as np

# With fewer days in common, two gauges are compared by their means in the same seasons.
MIN_COMMON_DAYS = 90
# A month's ratio is drawn to that of the year, as if by this many more days at the mean flows.
PRIOR_DAYS = 10


def fill_gaps(flow: np.ndarray, days: np.ndarray, places: np.ndarray) -> None:
    """Fill the NaN of gauges × days in place. Some gauge must have a value on each day.

    A donor's flow is scaled by the ratio of the two records in that calendar month.
    """
    known, months = ~np.isnan(flow), months_of(days)
    flowing = np.fmax.reduce(flow, axis=1) > 0
    for gauge in np.flatnonzero(~known.all(axis=1)):
        missing = np.flatnonzero(~known[gauge])
        distance = np.linalg.norm(places - places[gauge], axis=1)
        nearest = np.lexsort((distance, ~flowing))
        for group in np.split(nearest, [4, 32, 256]):  # most gaps are filled by the first few
            if not (len(group) and len(missing)):
                break
            has_day = known[np.ix_(group, missing)]
            donors = np.where(has_day.any(axis=0), group[has_day.argmax(axis=0)], -1)
            for donor in np.unique(donors[donors >= 0]):
                pair, lent = [gauge, donor], missing[donors == donor]
                if flowing[donor]:
                    ratios = _monthly_ratios(flow[pair], known[pair], months)
                    flow[gauge, lent] = flow[donor, lent] * ratios[months[lent]]
                else:
                    flow[gauge, lent] = flow[gauge, known[gauge]].mean(dtype=float)
            missing = missing[donors < 0]


def months_of(days: np.ndarray) -> np.ndarray:
    """Return the calendar month of each day, from 0 for January."""
    return days.astype("M8[M]").astype(int) % 12


def same_seasons(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Mark the calendar months that two records both cover, given the month of each of their days.

    A summer's record must not be compared with whole years. If they share no month, all count.
    """
    counts = [np.bincount(months, minlength=12) for months in (ours, theirs)]
    both = np.all([days >= days[days > 0].mean() / 2 for days in counts], axis=0)
    return both | ~both.any()


def _monthly_ratios(flow: np.ndarray, known: np.ndarray, months: np.ndarray) -> np.ndarray:
    common = known.all(axis=0)
    if common.sum() < MIN_COMMON_DAYS or not flow[1, common].any():
        alike = known & same_seasons(months[known[0]], months[known[1]])[months]
        alike = alike if flow[1, alike[1]].any() else known
        ours, theirs = (row[has].mean(dtype=float) for row, has in zip(flow, alike, strict=True))
        return np.full(12, ours / theirs)
    ours, theirs = (np.bincount(months[common], row[common], 12) for row in flow)
    prior = PRIOR_DAYS / common.sum()
    return (ours + prior * ours.sum()) / (theirs + prior * theirs.sum())
