"""Convert a file's time steps to days: shorter steps are averaged, and longer ones repeated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError

VALUES_AT_ONCE = 2**25


@dataclass(frozen=True)
class Timeline:
    """Maps steps to days: `days[i]` is the mean of the steps from `first[i]` up to `stop[i]`."""

    days: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    step_s: float

    @property
    def coarse(self) -> bool:
        return self.step_s > DAY_S

    @property
    def step(self) -> str:
        days = self.step_s / DAY_S
        if days < 1:
            hours = days * 24
            return "hourly" if hours == 1 else f"{hours:g}-hourly" if hours > 1 else "sub-hourly"
        names = {1: "daily", 7: "weekly"} | dict.fromkeys(range(28, 32), "monthly")
        return (names | {365: "yearly", 366: "yearly"}).get(round(days), f"{days:.0f}-day")

    def between(self, start: date | None, end: date | None) -> "Timeline":
        kept = within(self.days, start, end)
        return replace(self, days=self.days[kept], first=self.first[kept], stop=self.stop[kept])

    def daily(
        self, read: Callable[[slice], np.ndarray], days: slice, values_per_step: int = 1
    ) -> np.ndarray:
        """Return daily means, series × days. `read` gives series × steps; gaps are left out."""
        first, stop = self.first[days], self.stop[days]
        steps_per_day = int((stop - first).max(initial=1))
        at_once = max(VALUES_AT_ONCE // (values_per_step * steps_per_day), 1)
        parts = []
        for start in range(0, len(first), at_once):
            begins, ends = first[start : start + at_once], stop[start : start + at_once]
            values = read(slice(int(begins[0]), int(ends[-1])))
            parts.append(_means(values, begins - begins[0], ends - begins[0]))
        return parts[0] if len(parts) == 1 else np.hstack(parts)


def _means(values: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    if (stop - first == 1).all():
        return values if np.array_equal(first, np.arange(values.shape[1])) else values[:, first]
    total, count = np.zeros((2, len(values), len(first)))
    for offset in range(int((stop - first).max())):
        step = values[:, np.minimum(first + offset, stop - 1)]
        known = ~np.isnan(step) & (first + offset < stop)
        total += np.where(known, step, 0)
        count += known
    with np.errstate(invalid="ignore"):
        return (total / count).astype(values.dtype)


def within(days: np.ndarray, start: date | None, end: date | None) -> np.ndarray:
    return (days >= np.datetime64(start or date.min)) & (days <= np.datetime64(end or date.max))


def usual_step_s(times: np.ndarray) -> float:
    return float(np.median(np.diff(times).astype(float))) if len(times) > 1 else DAY_S


def timeline_of(times: np.ndarray) -> Timeline:
    """Map rising datetime64[s] to days. A month or year may be dated anywhere within it."""
    step_s, dates = usual_step_s(times), times.astype("M8[D]")
    step_days = step_s / DAY_S
    if step_days > 1:
        for unit, shortest, longest in (("M8[M]", 28, 31), ("M8[Y]", 365, 366)):
            periods = times.astype(unit)
            if shortest <= step_days <= longest and len(np.unique(periods)) == len(periods):
                return _repeated(periods.astype("M8[D]"), (periods + 1).astype("M8[D]"), step_s)
        gaps = np.diff(dates).astype(int)
        regular = np.abs(gaps / step_days - 1) <= 0.25
        if step_days >= 5 and regular.mean() >= 0.8 and gaps.all():
            lengths = np.append(
                np.where(regular, gaps, np.minimum(gaps, round(step_days))), round(step_days)
            )
            return _repeated(dates, dates + lengths, step_s)
        step_s = DAY_S  # readings on single days
    days, first, counts = np.unique(dates, return_index=True, return_counts=True)
    # A record may begin or end with a scrap of a day, which would weigh as much as a whole one.
    whole = np.ones(len(days), bool)
    if len(days) > 1:
        whole[[0, -1]] = 2 * counts[[0, -1]] >= min(DAY_S / step_s, counts.max())
    first, stop = first.astype(np.int32), (first + counts).astype(np.int32)
    return Timeline(days[whole], first[whole], stop[whole], step_s)


def _repeated(starts: np.ndarray, ends: np.ndarray, step_s: float) -> Timeline:
    days = np.arange(starts[0], ends[-1])
    step = (np.searchsorted(starts, days, "right") - 1).astype(np.int32)
    covered = days < ends[step]
    return Timeline(days[covered], step[covered], step[covered] + 1, step_s)


def nothing_between(name: str, days: np.ndarray) -> InputError:
    cause = "it has no flow between discharge.start and discharge.end"
    return InputError(name, cause, f"Choose dates from {days[0]} to {days[-1]}, or leave them out.")


def step_note(timeline: Timeline) -> str:
    """Describe the time step and the period, for the results."""
    note = f"{timeline.step}, {timeline.days[0]} to {timeline.days[-1]}"
    if timeline.coarse:
        return f"{note}; floods and low flows are smoothed away"
    return note + "; averaged by day" * (timeline.step_s < DAY_S)
