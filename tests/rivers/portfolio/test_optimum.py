"""The optimum, against exhaustive search on small random cases."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import hydrodask
from hydrodask.config.method import Method
from hydrodask.methods.rivers.kernels.conflicts import Groups
from hydrodask.methods.rivers.kernels.independent_set import cover_with_cliques
from hydrodask.methods.rivers.portfolio.problem import Problem
from hydrodask.methods.rivers.stages.independent_set import (
    adjacency,
    as_lists,
    max_weight_independent_set,
    membership,
)
from hydrodask.methods.rivers.stages.optimum import Worth, best_plants
from tests import cases, plain

COUNT = 12
EVERY_SET = np.array(list(itertools.product([False, True], repeat=COUNT)))


def random_case(seed):
    """A graph of rivals, every set without rivals in it, and a generator for more."""
    random = np.random.default_rng(seed)
    shared = random.random((random.integers(4, 22), COUNT)) < 0.2
    allowed = EVERY_SET[(EVERY_SET.astype(int) @ shared.T <= 1).all(axis=1)]
    return adjacency(sparse.csr_array(shared)), allowed, random


def among(allowed, chosen):
    return (allowed == chosen).all(axis=1).any()


@pytest.mark.parametrize("selection", ["max-energy", "max-surplus"])
def test_both_stages_equal_exhaustive_search(selection):
    for seed in range(80):
        graph, allowed, random = random_case(seed)
        energy, lcoe = random.uniform(1, 100, COUNT), np.sort(random.uniform(0.03, 0.17, COUNT))
        chosen, stages = best_plants(graph, Worth(energy, lcoe, 0), Method(selection=selection))
        assert among(allowed, chosen)
        assert [slack for _, slack in stages] == [0, 0]
        for threshold, members in ((0.1, lcoe < 0.1), (0.5, lcoe >= 0.1)):
            weights = members * energy * (threshold - lcoe if selection == "max-surplus" else 1)
            assert weights @ chosen == pytest.approx((allowed @ weights).max())
            allowed = allowed[(allowed[:, members] == chosen[members]).all(axis=1)]


def test_of_two_plants_with_the_same_energy_the_cheaper_wins():
    graph = adjacency(sparse.csr_array(np.ones((1, 2), bool)))
    method = Method(selection="max-energy")
    assert best_plants(graph, Worth(np.ones(2), np.array([0.09, 0.08]), 0), method)[0].tolist() == [
        False,
        True,
    ]


def test_with_no_time_it_is_never_worse_than_greedy_and_its_bound_holds():
    unproven = 0
    for seed in range(80):
        graph, allowed, random = random_case(seed)
        weights = random.uniform(1, 100, COUNT)
        chosen, slack = max_weight_independent_set(graph, weights, seconds=0)
        assert among(allowed, chosen)
        greedy = allowed[-1]  # the sets are in lexical order
        assert weights @ greedy <= weights @ chosen + 1e-9
        assert weights @ chosen + slack >= (allowed @ weights).max() - 1e-9
        unproven += slack > 0
    assert unproven > 10


def test_the_cliques_say_the_same_as_the_graph():
    for seed in range(40):
        graph = random_case(seed)[0]
        cliques = membership(Groups(*cover_with_cliques(*as_lists(graph))), COUNT)
        assert (adjacency(cliques) != graph).nnz == 0


def test_limits_and_targets_equal_exhaustive_search():
    for seed in range(30):
        graph, allowed, random = random_case(seed)
        columns = {
            "energy_gwh": (energy := random.uniform(1, 100, COUNT)),
            "lcoe_usd_kwh": (lcoe := random.uniform(0.03, 0.5, COUNT)),
            "capital_usd": random.uniform(1e7, 1e9, COUNT),
            "flooded_km2": random.uniform(0, 9, COUNT) * (random.random(COUNT) < 0.6),
        }
        forced = np.arange(COUNT) < seed % 2
        limits = {"flooded_km2": columns["flooded_km2"] @ forced + 4 * (seed % 3)}
        if seed % 5:
            limits["capital_usd"] = 1.6e9
        for column, limit in limits.items():
            allowed = allowed[
                (allowed @ columns[column] <= limit) & (allowed >= forced).all(axis=1)
            ]
        problem, most = Problem(graph, columns, forced, 60, limits), (allowed @ energy).max()

        fullest, cheapest = problem.most_energy(), problem.cheapest(0.6 * most)
        assert among(allowed, fullest.chosen)
        assert energy @ fullest.chosen == pytest.approx(most)
        enough = allowed[allowed @ energy >= 0.6 * most]
        assert among(enough, cheapest.chosen)
        assert (energy * lcoe) @ cheapest.chosen == pytest.approx((enough @ (energy * lcoe)).min())
        assert max(fullest.gap, cheapest.gap) < 1e-6
        with pytest.raises(hydrodask.InputError, match=f"the most is {most:,.1f} GWh/yr"):
            problem.cheapest(1.01 * most)


def test_more_designs_are_the_next_cheapest_and_no_two_plants_share_a_cell(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr("hydrodask.methods.rivers.stages.optimum.CANDIDATES_PER_TASK", 20)
    case = cases.rough_country(1)
    study = case.write(tmp_path, "[method]\nsite_spacing_km = 0.5\nmax_dam_height_m = 60")
    settings = {"method.designs_per_site": 3, "method.selection": "max-energy"}
    results = run(study, settings)
    method = plain.Method(case, cases.FLOW_M3S, cases.GAUGE_KM2, 500, range(10, 61, 10), offers=3)
    expected = sorted(method.candidates(), key=lambda c: (c.site_id, c.kind, c.lcoe))
    found = results.candidates.sort_values(["site_id", "kind", "lcoe_usd_kwh"])
    np.testing.assert_allclose(found["lcoe_usd_kwh"], [c.lcoe for c in expected], rtol=1e-5)

    plants = list(itertools.compress(expected, found["selected"]))
    assert len(set().union(*(p.cells for p in plants))) == sum(len(p.cells) for p in plants)
    greedy = run(study, settings | {"method.selection": "greedy"}, "greedy").summary
    assert results.summary["greedy_profitable_gwh"] == greedy["profitable_gwh"]
    assert results.summary["profitable_gwh"] > greedy["profitable_gwh"]
    assert results.summary["selection_gap"] == 0
    cases.assert_same_results(results, run(study, settings | {"compute.block_size": 20}, "cut"))


def test_on_the_himalaya_it_beats_greedy_by_a_fifth(run, shared):
    summary = run(shared / "data/himalaya/study.toml", {"method.selection": "max-energy"}).summary
    assert summary["profitable_gwh"] == pytest.approx(170_930, abs=1)
    assert summary["greedy_profitable_gwh"] == pytest.approx(141_232, abs=1)
    assert summary["selection_gap"] == 0
