import numpy as np
import pytest

import glfr
from oracles import minrank_over_T, random_problem, worst_case_by_sets


@pytest.mark.parametrize(("q", "symbols", "count"), [(2, 4, 60), (3, 3, 30), (4, 2, 15)])
def test_worst_case_agrees_with_brute_force(q, symbols, count):
    rng = np.random.default_rng(q)
    for _ in range(count):
        caches, _, F = random_problem(rng, q, 6, symbols)
        L = int(rng.integers(1, 3))
        hardest = glfr.worst_case(caches, L=L, q=q, F=F)
        assert hardest.lower == hardest.upper == worst_case_by_sets(caches, F, L, q)
        assert max(map(len, hardest.demands)) <= L
        assert minrank_over_T(caches, hardest.demands, F, q) == hardest.lower


def test_what_a_user_lacks_is_no_upper_bound():
    caches = [[[1, 0]], [[0, 1]], [[1, 1]]]
    assert [glfr.worst_case(caches, L=1, q=q).upper for q in (2, 3)] == [2, 1]


def test_it_finds_the_demand_that_sampling_misses():
    symbols = np.eye(24, dtype=int)
    caches = [symbols[:9], symbols[9:18]]
    hardest = glfr.worst_case(caches, L=6, q=2)
    assert (hardest.lower, hardest.upper) == (12, 12)
    assert glfr.minrank(hardest).lower == 12
    sample = np.random.default_rng(0).integers(2, size=(2, 6, 24))
    assert glfr.minrank(caches, sample, q=2).upper <= 9


def test_large_caches_get_an_open_interval_with_a_demand_behind_it():
    caches = np.random.default_rng(0).integers(2, size=(6, 18, 40))
    hardest = glfr.worst_case(caches, L=2, q=2, time_limit=2)
    assert hardest.status == "open"
    assert "too big" in hardest.advice
    assert glfr.minrank(hardest, time_limit=1).upper >= hardest.lower


def test_context_travels_with_a_result():
    best = glfr.solve(K=3, F=4, L=2, M=1, q=3)
    hardest = glfr.worst_case(best)
    assert (hardest.q, hardest.L, hardest.upper) == (3, 2, best.upper)
    with pytest.raises(glfr.InputError, match="q = 2 contradicts"):
        glfr.worst_case(best, q=2)
    with pytest.raises(glfr.InputError, match="give L"):
        glfr.worst_case(best.caches, q=3)
    with pytest.raises(glfr.InputError, match="give F"):
        glfr.worst_case([[], []], L=1, q=2)
    with pytest.raises(glfr.InputError, match="needs demands"):
        glfr.minrank(best)
