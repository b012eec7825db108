"""Tell the numbers that mark gaps from flows, by how they stand in their record."""

import re

import numpy as np

NEVER_A_FLOW = 1e15  # in any units; netCDF's and models' fill values lie above it
OUT_OF_LINE = 3  # times the flows before and after it
FAR_ABOVE = 20  # times the largest other flow
MOST_MARKS = 3  # different ones, in one record
MIN_DIFFERENT_FLOWS = 20  # to judge by
_INTEGER_LIMITS = (32_767, 65_535, 2_147_483_647)
_MARK_DIGITS = re.compile(r"9{3,}8?|([1-8])\1{3,}")


def high_marks(values: np.ndarray) -> list[float]:
    """Return the positive values of a series, in the order of time, that are no flows.

    One that looks like a mark (9999, 8888.8, 32767) is one if it lies far above the rest, or
    breaks the series wherever it stands. Any other is one if it recurs far above the rest.
    """
    flows = values[values >= 0]
    distinct, counts = np.unique(flows, return_counts=True)
    marks = distinct[distinct >= NEVER_A_FLOW].tolist()
    suspects = [value for value in _near_repeated_digits(distinct) if _digits(value)]
    rest = distinct[~np.isin(distinct, marks + suspects)]
    for value in suspects:
        sure = _digits(value) > 3  # 999 is often a flow
        above = value > (2 if sure else OUT_OF_LINE) * rest[-1] if len(rest) else value >= 9999
        if (above and (value >= 9999 or len(rest) >= MIN_DIFFERENT_FLOWS)) or _breaks(
            flows, value, 1 if sure else 3
        ):
            marks.append(value)
    recurring = distinct[counts > 1]
    marks += [float(value) for value in _above(rest, FAR_ABOVE) if value in recurring]
    repeated = recurring[(recurring < 1000) & (recurring % 111 == 0)]  # such as 888
    marks += [float(value) for value in _above(rest, OUT_OF_LINE) if value in repeated]
    return sorted(set(marks))


def _above(distinct: np.ndarray, times: float) -> np.ndarray:
    """Return the few largest of sorted values, if they are so many `times` all the others."""
    for count in range(min(MOST_MARKS, len(distinct) - MIN_DIFFERENT_FLOWS), 0, -1):
        if distinct[-count] > times * distinct[-count - 1]:
            return distinct[-count:]
    return distinct[:0]


def low_marks(values: np.ndarray) -> np.ndarray:
    """Return the negative values that mark gaps in a model's flows, which may dip just below 0."""
    distinct, counts = np.unique(values[values <= -1], return_counts=True)
    return distinct[(distinct <= -99) | (counts > 1) | (distinct == np.round(distinct))]


def _near_repeated_digits(distinct: np.ndarray) -> list[float]:
    """Narrow the search: the digits of a mark make it nearly a whole number of ninths."""
    large = distinct[(distinct >= 99) & (distinct < NEVER_A_FLOW)]
    ninths = 9 * large / 10 ** np.floor(np.log10(large))
    return large[
        (np.abs(ninths - np.round(ninths)) < 0.1) | np.isin(large, _INTEGER_LIMITS)
    ].tolist()


def _digits(value: float) -> int:
    """Return how many digits make a value look like a mark; 0 if it does not."""
    digits = f"{value:.7e}"[:9].replace(".", "").rstrip("0")
    rounded = f"{value:.5e}"[:7].replace(".", "").rstrip("0")  # as 32-bit floats spoil it
    if value in _INTEGER_LIMITS or (rounded == "1" and value > 99_000):
        return 5
    return max(len(text) * bool(_MARK_DIGITS.fullmatch(text)) for text in (digits, rounded))


def _breaks(flows: np.ndarray, value: float, least_runs: int) -> bool:
    """Return whether most runs of a value are out of line with the flows on both sides."""
    edges = np.flatnonzero(np.diff(flows == value, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    if not np.log10(value) % 1:  # gates are set to round figures
        return False
    if len(starts) < least_runs or len(flows) - (stops - starts).sum() < MIN_DIFFERENT_FLOWS:
        return False
    padded = np.concatenate([[np.nan], flows, [np.nan]])
    before, after = padded[starts], padded[stops + 1]
    apart = (value > OUT_OF_LINE * np.fmax(before, after)) | (
        value * OUT_OF_LINE < np.fmin(before, after)
    )
    # A flood may peak on 1111 once, by chance; and no river holds 9999 for a week.
    nines = f"{value:.7e}".startswith("9.999")
    chance = (stops - starts).sum() == 1 and not (nines and value > 999)
    return bool(np.mean(apart | (nines & (stops - starts >= 7))) > 0.5) and not chance


def doubts(values: np.ndarray, name: str) -> list[str]:
    """Warn of values that are kept as flows, and yet may be marks."""
    distinct = np.unique(values[values >= 0])
    if len(distinct) <= MIN_DIFFERENT_FLOWS:
        return []
    warnings = []
    far = _above(distinct, FAR_ABOVE)
    if not len(far) and (values == distinct[-1]).sum() > 2:
        far = _above(distinct, OUT_OF_LINE)[-1:]
    for value in far:
        top, times = f"{value:.10g}", value / distinct[-len(far) - 1]
        warnings.append(
            f"{name} has a value, {top}, that is {times:,.0f} times its next largest. If it is no "
            f"flow, set gap_marks = [{top}]."
        )
    # A river that dries up dwindles first, through the smallest flows that are written.
    if distinct[0] == 0 and distinct[1] > max(
        10 * np.diff(distinct[1:]).min(), np.median(values[values > 0]) / 20
    ):
        warnings.append(
            f"{name} has {(values == 0).sum():,} flows of 0, and no other below {distinct[1]:.4g}. "
            "If they mark gaps, set gap_marks = [0]."
        )
    return warnings
