from functools import cache, partial
from itertools import repeat

import galois
import numpy as np
import pytest

import glfr
from glfr.algebra.field import field_of
from glfr.instances.problem import compact
from glfr.results.delivery import Delivery
from glfr.runtime.steps import finish
from glfr.schemes.support.decoding import checked_code
from glfr.search.minrank.backtrack import backtrack, decide
from glfr.search.minrank.decomposition import first_interval
from glfr.search.minrank.engines import ENGINE_NAMES, ENGINES, engines
from glfr.search.minrank.formulas import cpsat, sat
from glfr.search.minrank.parts import Part
from glfr.search.minrank.receivers import receivers
from glfr.search.minrank.small_problems import settled
from glfr.search.minrank.trees import running
from glfr.search.minrank.trees.gf2_forms import Packing
from glfr.search.minrank.trees.gf2_search import PackedSearch
from glfr.search.minrank.trees.tabled_search import TabledSearch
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
    [("auto", 2), ("cpsat", 2), ("sat", 2), ("auto", 3), *(("backtrack", q) for q in (2, 3, 4, 5))],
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
            patch.setattr(Packing, "fits", lambda *_: False)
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
        assert "restarts" not in code.lower_reason.text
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


@pytest.mark.parametrize("engine", ["auto", "backtrack", "cpsat", "sat", "restarts"])
def test_a_time_limit_leaves_a_checked_open_interval(engine):
    rng = np.random.default_rng(0)
    caches, demands = rng.integers(2, size=(24, 16, 30)), rng.integers(2, size=(24, 1, 30))
    code = glfr.minrank(caches, demands, q=2, engine=engine, time_limit=0.3)
    assert code.status == "open"
    assert code.advice
    assert_serves(code)


@pytest.mark.parametrize("decider", [sat, partial(cpsat, seed=0)])
def test_the_encodings_decide_without_help_from_bounds(decider):
    for problem, expected in solved_problems(2):
        if expected > 1:
            users = receivers(field_of(2), compact(problem.caches), compact(problem.demands))
            part = Part(field_of(2), list(range(problem.F)), users)
            assert finish(decider(part, expected - 1)) is None
            assert_serves(
                Delivery.of(problem, checked_code(problem, finish(decider(part, expected))))
            )


@pytest.mark.parametrize("q", [2, 3, 4])
def test_two_users_need_no_search(q):
    rng = np.random.default_rng(q)
    for _ in range(30):
        caches, demands = (
            [rng.integers(q, size=(rng.integers(25), 40)) for _ in "ab"] for _ in "PD"
        )
        code = glfr.minrank(caches, demands, q=q, F=40)
        assert code.status == "optimal"
        assert "backtrack" not in code.lower_reason.text + code.upper_reason.text
        assert_serves(code)


def test_independent_parts_are_solved_apart():
    rng, (K, F, M) = np.random.default_rng(0), (7, 10, 4)
    blocks = [(rng.integers(2, size=(K, M, F)), rng.integers(2, size=(K, 1, F))) for _ in range(6)]
    caches, demands = [], []
    for i, block in enumerate(blocks):
        P, D = (np.pad(matrices, ((0, 0), (0, 0), (i * F, (5 - i) * F))) for matrices in block)
        caches += [np.concatenate([cache, np.eye(6 * F, dtype=int)[: i * F : 3]]) for cache in P]
        demands += list(D)
    code = glfr.minrank(caches, demands, q=2)
    assert code.lower == code.upper == sum(glfr.minrank(*block, q=2).upper for block in blocks)
    assert code.lower_reason.code == "parts"


@pytest.mark.parametrize(("q", "K", "F", "M"), [(2, 9, 12, 5), (2, 10, 14, 6), (3, 8, 9, 3)])
def test_workers_lose_no_branch(q, K, F, M, monkeypatch):
    rng, field, verdicts = np.random.default_rng(K), field_of(q), set()
    for _ in range(12):
        users = receivers(field, field.random(rng, K, M, F), field.random(rng, K, 1, F))
        for r in (3, 4):
            alone = finish(decide(field, users, r)) is None
            verdicts.add(alone)
            with monkeypatch.context() as patch:  # Tiny slices, so that the tree splits often.
                patch.setattr(running, "slices", lambda: repeat(3000))
                assert (finish(decide(field, users, r, workers=3)) is None) == alone
    assert verdicts == {False, True}


def uneven_users(rng, field, K, F):
    """Some caches and demands are sparse, so that decoders vanish and scales stay apart."""
    density = rng.choice([0.3, 0.6, 1])
    caches, demands = (
        [field.random(rng, m, F) * (rng.random((m, F)) < density) for m in sizes]
        for sizes in (rng.integers(F - 1, size=K), rng.choice([1, 1, 2, 3], size=K))
    )
    return glfr.Problem(caches, demands, q=field.q), receivers(field, caches, demands)


@pytest.mark.parametrize(
    ("q", "K", "F"), [(3, 6, 6), (3, 9, 5), (4, 6, 5), (5, 5, 5), (8, 5, 4), (9, 5, 4), (17, 5, 3)]
)
def test_guessing_no_scales_loses_no_broadcast(q, K, F):
    rng, field, verdicts = np.random.default_rng([q, K]), field_of(q), set()
    for _ in range(150):
        problem, users = uneven_users(rng, field, K, F)
        for r in range(1, F if users else 0):
            rows = finish(decide(field, users, r))
            plain = finish(running.explore(TabledSearch(field, users, r), 1, ""))
            assert (rows is None) == (plain is None)
            verdicts.add(rows is None)
            if rows is not None:
                assert len(checked_code(problem, rows).broadcast) <= r
                break
    assert verdicts == {False, True}


@pytest.mark.parametrize(
    ("q", "K", "F", "L", "M", "r"),
    [(3, 5, 40, 1, 20, 2), (4, 20, 8, 1, 4, 3), (13, 9, 8, 2, 3, 3), (256, 6, 9, 1, 4, 2)],
)
def test_a_planted_broadcast_is_matched_in_other_fields(q, K, F, L, M, r):
    rng, field = np.random.default_rng(q), field_of(q)
    for _ in range(3):
        caches, planted = field.random(rng, K, M, F), field.random(rng, r, F)
        known = [np.concatenate([cache, planted]) for cache in caches]
        demands = [field.product(field.random(rng, L, M + r), rows) for rows in known]
        rows = finish(decide(field, receivers(field, caches, demands), r))
        assert len(checked_code(glfr.Problem(caches, demands, q=q), rows).broadcast) <= r


@pytest.mark.parametrize(("K", "F"), [(6, 6), (8, 9), (7, 11)])
def test_the_sieve_loses_no_broadcast(K, F):
    rng, field = np.random.default_rng(F), field_of(2)
    for _ in range(100):
        _, users = uneven_users(rng, field, K, F)
        for r in range(1, min(F, 8) if users else 0):
            plain = PackedSearch(Packing.of(users), r)
            plain.tree = plain.tree._replace(sieve_limit=-1)
            is_refuted = finish(running.explore(plain, 1, "")) is None
            assert (finish(decide(field, users, r)) is None) == is_refuted
            if not is_refuted:
                break


@pytest.mark.parametrize(
    ("K", "F", "L", "M", "r"),
    [
        (20, 14, 1, 6, 4),  # The sieve starts with as many unknowns as it can take.
        (16, 16, 2, 6, 5),  # There are two blocks of decoders.
        (8, 16, 3, 5, 6),
        (20, 21, 1, 3, 7),  # The users have more kernel vectors than the sieve looks at.
        (14, 40, 1, 24, 3),  # A form takes two words.
        (30, 12, 1, 6, 3),
    ],
)
def test_the_sieve_keeps_a_lone_planted_broadcast(K, F, L, M, r):
    """So many users leave hardly any other broadcast, so one lost point changes the verdict."""
    rng, field = np.random.default_rng(F), field_of(2)
    for _ in range(20):
        caches, planted = field.random(rng, K, M, F), field.random(rng, r, F)
        known = [np.concatenate([cache, planted]) for cache in caches]
        demands = [field.product(field.random(rng, L, M + r), rows) for rows in known]
        rows = finish(decide(field, receivers(field, caches, demands), r))
        assert len(checked_code(glfr.Problem(caches, demands, q=2), rows).broadcast) <= r


def test_the_short_cut_for_dense_caches_agrees_with_the_search_that_has_no_sieve():
    rng, field, loads = np.random.default_rng(0), field_of(2), []
    for K, L, M in [(9, 1, 5), (5, 2, 6), (4, 3, 4), (4, 1, 9), (12, 1, 8)] * 5:
        caches, demands = field.random(rng, K, M, 12), field.random(rng, K, L, 12)
        if known := settled(glfr.Problem(caches, demands, q=2)):
            plain = PackedSearch(Packing.of(receivers(field, caches, demands)), known.lower - 1)
            plain.tree = plain.tree._replace(sieve_limit=-1)
            assert finish(running.explore(plain, 1, "")) is None
            assert len(known.witness.broadcast) == known.upper == known.lower
            loads.append(known.lower)
    assert {2, 3, 4, 5} <= set(loads)  # The short cut has gone both up and down.


def sparse_part(q, seed):
    """Fourteen users who each cache one sparse row and want another."""
    rng, field, shape = np.random.default_rng(seed), field_of(q), (14, 1, 12)
    caches, demands = (rng.integers(1, q, size=shape) * (rng.random(shape) < 0.15) for _ in "PD")
    part = Part(field, list(range(12)), receivers(field, caches, demands))
    return glfr.Problem(caches, demands, q=q), part


@pytest.mark.parametrize("q", [3, 16])
def test_sparse_rows_in_any_field_are_settled_by_the_race_of_two_kernels(q):
    problem, part = sparse_part(q, seed=0)
    assert part.is_sparse
    code = glfr.minrank(problem)
    least = code.upper
    assert glfr.check(glfr.certify(code)).text.endswith(f"exactly {least}")
    assert finish(backtrack(part, least - 1, workers=1)) is None
    rows = finish(backtrack(part, least, workers=1))
    assert len(checked_code(problem, rows).broadcast) == least


def test_the_table_offers_the_documented_engines():
    assert ENGINE_NAMES == ("auto", "backtrack", "cpsat", "sat", "restarts")
    assert len({engine.name for engine in ENGINES}) == len(ENGINES)
    assert {choice for engine in ENGINES for choice in engine.runs_with} <= set(ENGINE_NAMES)


def test_a_budget_ends_every_engine():
    rng, field = np.random.default_rng(0), field_of(2)
    users = receivers(field, field.random(rng, 24, 16, 30), field.random(rng, 24, 1, 30))
    part = Part(field, list(range(30)), users)
    known = first_interval(part)
    work = [
        sum(step.work for step in rival.steps)
        for rival in engines("auto", part, known, seed=0, workers=1, budget=10**7)
    ]
    assert known.is_open and 10**7 <= max(work) < 10**8
