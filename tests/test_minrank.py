from functools import cache

import galois
import numpy as np
import pytest

import glfr
from glfr.algebra.field import field_of
from glfr.algebra.steps import finish
from glfr.search.demand import backtrack_gf2
from glfr.search.demand.backtrack import decide
from glfr.search.demand.receivers import receivers
from oracles import assert_serves, minrank_over_T, random_problem

TRIANGLE = [[[1, 0]], [[0, 1]], [[1, 1]]]


@cache
def solved_problems(q):
    rng = np.random.default_rng(q)
    count, users, symbols = {2: (150, 6, 5), 3: (60, 5, 4)}.get(q, (40, 5, 3))
    drawn = [random_problem(rng, q, users, symbols) for _ in range(count)]
    return [(glfr.Problem(P, D, q=q, F=F), minrank_over_T(P, D, F, q)) for P, D, F in drawn]


@pytest.mark.parametrize(
    ("engine", "q"),
    [("auto", 2), ("cpsat", 2), ("auto", 3), *(("backtrack", q) for q in (2, 3, 4, 5))],
)
def test_exact_engines_agree_with_brute_force(engine, q):
    for problem, expected in solved_problems(q):
        code = glfr.minrank(problem, engine=engine)
        assert (code.lower, code.upper, len(code.broadcast)) == (expected,) * 3
        assert_serves(code)


@pytest.mark.parametrize("q", [2, 3, 4, 5])
def test_the_tree_decides_every_load_without_help_from_bounds(q):
    field = field_of(q)
    for problem, expected in solved_problems(q):
        matrices = [
            [m.astype(np.uint8) for m in role] for role in (problem.caches, problem.demands)
        ]
        if users := receivers(field, *matrices):
            found = [finish(decide(field, users, r)) is not None for r in range(1, problem.F + 1)]
            assert found == [r >= expected for r in range(1, problem.F + 1)]


@pytest.mark.parametrize(
    ("K", "F", "L", "M"),
    [(6, 9, 1, 4), (4, 12, 2, 6), (3, 14, 5, 5), (5, 70, 1, 52), (9, 12, 1, 1)],
)
def test_the_two_kernels_agree_on_many_words_and_many_decoders(K, F, L, M, monkeypatch):
    rng, field = np.random.default_rng(F), field_of(2)
    for _ in range(4):
        problem = glfr.Problem(field.random(rng, K, M, F), field.random(rng, K, L, F), q=2)
        packed = glfr.minrank(problem, engine="backtrack")
        with monkeypatch.context() as patch:
            patch.setattr(backtrack_gf2, "MOST_ROWS", 0)
            assert glfr.minrank(problem, engine="backtrack").upper == packed.upper
        assert_serves(packed)


@pytest.mark.parametrize(
    ("K", "F", "L", "M", "r"), [(14, 30, 1, 24, 3), (6, 40, 2, 30, 4), (16, 44, 1, 34, 4)]
)
def test_a_planted_broadcast_is_matched_when_the_unknowns_fill_several_words(K, F, L, M, r):
    rng, field = np.random.default_rng(F), field_of(2)
    for _ in range(10):
        caches, planted = rng.integers(2, size=(K, M, F)), rng.integers(2, size=(r, F))
        demands = (
            rng.integers(2, size=(K, L, r)) @ planted + rng.integers(2, size=(K, L, M)) @ caches
        ) % 2
        users = receivers(field, caches.astype(np.uint8), demands.astype(np.uint8))
        assert len(finish(decide(field, users, r))) <= r


def test_restarts_reach_the_optimum_and_prove_no_lower_bound():
    reached = 0
    for problem, expected in solved_problems(2):
        code = glfr.minrank(problem, engine="restarts")
        assert code.lower <= expected <= code.upper
        assert code.lower_reason.code == "chain"
        assert_serves(code)
        reached += code.upper == expected
    assert reached >= 0.95 * len(solved_problems(2))


def test_the_field_matters():
    both = [np.eye(2, dtype=int)] * 3
    assert [glfr.minrank(TRIANGLE, both, q=q).upper for q in (2, 3, 256)] == [2, 1, 1]


def test_galois_arrays_bring_their_field():
    caches, demands = galois.GF(3)(TRIANGLE), [np.eye(2, dtype=int)] * 3
    assert glfr.minrank(caches, demands).q == 3
    with pytest.raises(glfr.InputError, match=r"over GF\(3\), but q is 2"):
        glfr.minrank(caches, demands, q=2)
    with pytest.raises(glfr.InputError, match="field is not stated"):
        glfr.minrank(TRIANGLE, demands)
    with pytest.raises(glfr.InputError, match=r"GF\(2\) only"):
        glfr.minrank(caches, demands, engine="cpsat")


@pytest.mark.parametrize("engine", ["auto", "backtrack", "cpsat", "restarts"])
def test_a_time_limit_leaves_a_checked_open_interval(engine):
    rng = np.random.default_rng(0)
    caches, demands = rng.integers(2, size=(24, 16, 30)), rng.integers(2, size=(24, 1, 30))
    code = glfr.minrank(caches, demands, q=2, engine=engine, time_limit=0.3)
    assert code.status == "open"
    assert code.advice
    assert_serves(code)
