"""Which candidates share cells, and the greedy choice among them.

Conflicts are groups of candidates that all hold one cell, so at most one of a group can be built.
Group g is `members[starts[g]:starts[g + 1]]`.
"""

from typing import NamedTuple

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel

DROPPED, KEPT, UNDECIDED = 0, 1, 2
REMEMBERED_GROUPS = 2**15  # one that is forgotten is merely listed again


# A run whose cells are counted through a window row after row: the first, and how many more.
_SPAN = np.dtype([("first", "i8"), ("more", "i4"), ("owner", "i4")], align=True)


class Groups(NamedTuple):
    starts: np.ndarray
    members: np.ndarray


@kernel
def _bucketed(keys: np.ndarray, order: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort `order` stably by `keys[order]`, and return it with the start of each key."""
    starts = np.zeros(count + 2, np.int64)
    for item in order:
        starts[keys[item] + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    ordered = np.empty(len(order), np.int64)
    for item in order:
        ordered[starts[keys[item] + 1]] = item
        starts[keys[item] + 1] += 1
    return ordered, starts[:-1]


@inner_kernel
def _scrambled(candidate: int) -> np.uint64:
    """Hash a candidate with SplitMix64. The sum over a group's members identifies the group."""
    bits = np.uint64(candidate + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _in_reading_order(
    runs: np.ndarray, owners: np.ndarray, top: int, left: int, bottom: int, right: int
) -> np.ndarray:
    """Return the runs in a window as _SPAN records, sorted by row and then by column."""
    height, width = bottom - top, right - left
    inside = np.empty(len(runs), np.bool_)
    col_starts, row_starts = np.zeros(width + 1, np.uint32), np.zeros(height + 1, np.uint32)
    for run in range(len(runs)):
        inside[run] = top <= runs[run, 0] < bottom and runs[run, 1] < right and runs[run, 2] >= left
        if inside[run]:
            col_starts[np.uint32(max(runs[run, 1] - left, 0) + 1)] += 1
            row_starts[np.uint32(runs[run, 0] - top + 1)] += 1
    for col in range(width):
        col_starts[col + 1] += col_starts[col]
    for row in range(height):
        row_starts[row + 1] += row_starts[row]
    by_col = np.empty(col_starts[width], np.uint32)
    for run in range(len(runs)):
        if inside[run]:
            key = np.uint32(max(runs[run, 1] - left, 0))
            by_col[col_starts[key]] = run
            col_starts[key] += 1
    spans = np.empty(len(by_col), _SPAN)
    for run in by_col:
        row = runs[run, 0] - top
        span = spans[row_starts[np.uint32(row)]]
        row_starts[np.uint32(row)] += 1
        first, last = max(runs[run, 1] - left, 0), min(runs[run, 2] - left, width - 1)
        span.first, span.more, span.owner = row * width + first, last - first, owners[run]
    return spans


@kernel
def conflict_groups(
    runs: np.ndarray, owners: np.ndarray, top: int, left: int, bottom: int, right: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find the groups of owners that share a cell of a window. A few may be listed twice."""
    spans = _in_reading_order(runs, owners, top, left, bottom, right)
    starts, members = np.empty(len(spans) + 2, np.int64), np.empty(len(spans), np.int32)
    seen = np.zeros(REMEMBERED_GROUPS, np.uint64)
    place = opened = groups = starts[0] = 0
    while True:
        place, opened, groups = _sweep(spans, seen, starts, members, place, opened, groups)
        if place > len(spans):
            return starts[: groups + 1], members[: starts[groups]]
        more = np.empty(2 * len(members), np.int32)
        for index in range(len(members)):
            more[index] = members[index]
        members = more


@inner_kernel
def _sweep(
    spans: np.ndarray,
    seen: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    start: int,
    opened: int,
    groups: int,
) -> tuple[int, int, int]:
    """Go on from span `start` until the end, or until `members` is full.

    The `opened` spans that hold the latest cell are kept at the front, over spans that are done
    with. They form a group as soon as one of them ends.
    """
    ends_at, mark = -1, np.uint64(0)
    for k in range(opened):
        mark += _scrambled(spans[k].owner)
    for place in range(start, len(spans) + 1):
        cell = spans[place].first if place < len(spans) else 2**62
        if cell > ends_at:
            slot = mark % np.uint64(REMEMBERED_GROUPS)
            if (opened > 1) & (seen[slot] != mark):
                if starts[groups] + opened > len(members):
                    return place, opened, groups
                seen[slot] = mark
                groups += _add_group(spans, opened, starts, members, groups)
            still_open, ends_at, mark = np.uint64(0), 2**62, np.uint64(0)
            for k in range(opened):
                last = spans[k].first + spans[k].more
                goes_on = last >= cell
                mark += _scrambled(spans[k].owner) * np.uint64(goes_on)
                ends_at = min(ends_at, last if goes_on else 2**62)
                spans[still_open] = spans[k]
                still_open += np.uint64(goes_on)
            opened = int(np.int64(still_open))
        if place < len(spans):
            ends_at = min(ends_at, cell + spans[place].more)
            mark += _scrambled(spans[place].owner)
            spans[opened] = spans[place]
            opened += 1
    return len(spans) + 1, opened, groups


@inner_kernel
def _add_group(
    spans: np.ndarray, opened: int, starts: np.ndarray, members: np.ndarray, groups: int
) -> bool:
    """Add the open spans' owners as a group, unless they are all one candidate."""
    stop = starts[groups]
    for k in range(opened):
        new = True
        for earlier in range(starts[groups], stop):
            new &= bool(members[earlier] != spans[k].owner)
        members[stop] = spans[k].owner
        stop += new
    starts[groups + 1] = stop
    return stop - starts[groups] > 1


@kernel
def among_only(groups: Groups, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reduce the groups to `chosen` candidates, and drop those with fewer than two left."""
    starts, members = np.empty(len(groups.starts), np.int64), np.empty_like(groups.members)
    count = stop = starts[0] = 0
    for group in range(len(groups.starts) - 1):
        for member in groups.members[groups.starts[group] : groups.starts[group + 1]]:
            members[stop] = member
            stop += chosen[member]
        if stop - starts[count] > 1:
            count += 1
            starts[count] = stop
        stop = starts[count]
    return starts[: count + 1], members[:stop]


@kernel
def greedy(order: np.ndarray, groups: Groups, unsure: np.ndarray) -> np.ndarray:
    """Take the candidates in `order`, keeping each that shares no group with one already kept.

    An `unsure` candidate has rivals that `groups` does not show. It is UNDECIDED, unless a kept
    one rules it out; and so is any that an undecided one before it may yet rule out.
    Candidates that are not in `order` are DROPPED.
    """
    group_of = np.empty(len(groups.members), np.int64)
    for group in range(len(groups.starts) - 1):
        for place in range(groups.starts[group], groups.starts[group + 1]):
            group_of[place] = group
    places, starts = _bucketed(groups.members, np.arange(len(groups.members)), len(unsure))

    status = np.zeros(len(unsure), np.int8)
    taken = np.zeros(len(groups.starts), np.bool_)
    claimed = np.zeros(len(groups.starts), np.bool_)
    for candidate in order:
        blocked, doubtful = False, unsure[candidate]
        for place in places[starts[candidate] : starts[candidate + 1]]:
            blocked |= bool(taken[group_of[place]])
            doubtful |= claimed[group_of[place]]
        if not blocked:
            status[candidate] = UNDECIDED if doubtful else KEPT
            for place in places[starts[candidate] : starts[candidate + 1]]:
                (claimed if doubtful else taken)[group_of[place]] = True
    return status


@kernel
def cheapest_blockers(kept_in_order: np.ndarray, groups: Groups, count: int) -> np.ndarray:
    """For each of `count` candidates, find the first kept one that it overlaps, or -1."""
    rank, met = np.full(count, count, np.int32), np.full(count, count, np.int32)
    for place in range(len(kept_in_order)):
        rank[kept_in_order[place]] = place
    for group in range(len(groups.starts) - 1):
        first = count
        for place in range(groups.starts[group], groups.starts[group + 1]):
            first = min(first, rank[groups.members[place]])
        for place in range(groups.starts[group], groups.starts[group + 1]):
            met[groups.members[place]] = min(met[groups.members[place]], first)
    blockers = np.full(count, -1, np.int64)
    for candidate in range(count):
        if met[candidate] < rank[candidate] == count:
            blockers[candidate] = kept_in_order[met[candidate]]
    return blockers
