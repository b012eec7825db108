import numpy as np
import pytest

from hydrodask.core.grid import Window
from hydrodask.core.ragged import offsets
from hydrodask.methods.rivers.kernels.conflicts import UNDECIDED, Groups, conflict_groups
from hydrodask.methods.rivers.stages.select import ConflictGraph, settle_own, stitch
from tests import plain

SIDE = 48


def random_candidates(random, count):
    """Footprints of a few runs, which may repeat cells, with many equal prices."""
    candidates = []
    for number in range(count):
        top, left = random.integers(0, SIDE - 8, 2)
        firsts = left + random.integers(0, 4, 5)
        runs = np.column_stack(
            [top + random.integers(0, 6, 5), firsts, firsts + random.integers(0, 4, 5)]
        )
        cells = {(row, col) for row, a, b in runs.tolist() for col in range(a, b + 1)}
        kind = ("dam", "diversion")[number % 2]
        candidate = plain.Candidate(random.integers(12) / 10, number // 2, kind, 0, 0, cells)
        candidates.append((candidate, runs.astype("i4")))
    return candidates


def select_by_blocks(candidates, size):
    homes = [tuple(runs[0, :2] // size * size) for _, runs in candidates]
    runs = np.concatenate([runs for _, runs in candidates])
    owners = np.repeat(np.arange(len(candidates)), 5)
    ranks = {
        "lcoe_usd_kwh": np.array([c.lcoe for c, _ in candidates]),
        "site_id": np.array([c.site_id for c, _ in candidates]),
        "kind": np.array([c.kind == "diversion" for c, _ in candidates]),
    }
    statuses, sizes, members, first = [], [], [], 0
    for block in Window(0, 0, SIDE, SIDE).squares(size):
        own = slice(first, first + homes.count(block[:2]))
        leaves = [not block.holds(*np.transpose(list(c.cells))).all() for c, _ in candidates[own]]
        starts, found = conflict_groups(runs, owners, *block)
        facts = {key: values[own] for key, values in ranks.items()} | {
            "leaves": np.array(leaves, bool)
        }
        statuses.append(settle_own(facts, Groups(starts, found - first)))
        sizes.append(np.diff(starts))
        members.append(found)
        first = own.stop
    groups = Groups(offsets(np.concatenate(sizes)), np.concatenate(members))
    conflict_graph = ConflictGraph(**ranks, status=np.concatenate(statuses), groups=groups)
    return conflict_graph, stitch(conflict_graph)


@pytest.mark.parametrize("size", [4, 13, 24, SIDE])
def test_blocks_and_stitch_equal_one_sequential_pass(size):
    random, undecided = np.random.default_rng(size), []
    for count in random.integers(1, 150, 25):
        candidates = random_candidates(random, count)
        candidates.sort(key=lambda item: tuple(item[1][0, :2] // size))
        conflict_graph, kept = select_by_blocks(candidates, size)
        plants = [candidates[number][0] for number in conflict_graph.ranked(kept)]
        assert plants == plain.select([candidate for candidate, _ in candidates])
        assert len(set().union(*(p.cells for p in plants))) == sum(len(p.cells) for p in plants)
        undecided.extend(conflict_graph.status == UNDECIDED)
    assert any(undecided) == (size < SIDE)
    assert size < 13 or not all(undecided)
