from collections import Counter
from contextlib import nullcontext

import numpy as np
import pytest

import glfr
from glfr.algebra.field import field_of
from glfr.checker import traces_rule
from glfr.checker.errors import Rejected
from glfr.checker.upper import upper_bound
from glfr.instances.instance import Instance
from glfr.runtime.budgets import WorstCase
from glfr.runtime.steps import finish
from glfr.search.placement.families import families
from glfr.search.worst_case import by_cover as module
from glfr.search.worst_case.by_cover import ByCover, _sweep
from glfr.search.worst_case.cover_layout import _scope, _tiers
from glfr.search.worst_case.cover_sweep import DEPTH, go_on
from glfr.search.worst_case.deciders import exact_decider, judge
from glfr.search.worst_case.hiding import KNOWN
from glfr.search.worst_case.outcomes import Breach, Served
from oracles import minrank_over_T, span, subspaces
from provers import claim_of, plain, small_cases

GF2 = field_of(2)


def test_it_agrees_with_brute_force():
    verdicts = Counter()
    for kernels, caches, F, L, load in small_cases(2, 5, 50):
        for r in range(L, F) if len(kernels) > 1 else ():
            outcome = finish(ByCover(2, kernels, L, r).decide(""))
            verdicts[r >= load] += 1
            if r >= load:
                assert outcome == Served()
                proof = plain(finish(ByCover(2, kernels, L, r).prove("")))
                assert upper_bound(claim_of(caches, F, L, 2), proof) == r
            else:
                assert minrank_over_T(caches, outcome.demands(), F, 2) > r
    assert min(verdicts.values()) > 10


def vectors_of(basis):
    sums = {0}
    for vector in basis:
        sums |= {other ^ int(vector) for other in sums}
    return frozenset(sums)


def numbers(rows):
    return np.array(list(rows)) @ 2 ** np.arange(len(next(iter(rows))))


@pytest.mark.parametrize(
    ("F", "L", "r", "sizes", "widths"),
    [
        (6, 1, 3, (4, 4, 4, 4), (4, 4, 3, 3)),
        (5, 1, 2, (3, 3, 3, 2), (3, 3, 3, 1)),
        (6, 2, 3, (4, 4, 4), (4, 4, 3)),
        (6, 1, 3, (5, 5, 4), (5, 4, 2)),
        (6, 2, 4, (5, 5, 5), (3, 5, 4)),
    ],
)
def test_every_layout_stops_at_exactly_the_unserved_cases(F, L, r, sizes, widths):
    """A wrong shortcut would pass over some of them, which a verdict alone would seldom show."""
    rng = np.random.default_rng(F + r + L)
    kernels = [GF2.random_full_rank(rng, n, F) for n in sizes]
    hidden = [set(numbers(Z).tolist()) for Z in subspaces(F, F - r, 2)]
    cases, served = [], np.ones(len(hidden), bool)
    for N, width in zip(kernels, widths, strict=True):
        inside = (np.array(list(U)) @ N[:width] % 2 for U in subspaces(width, width - L, 2))
        cases.append([frozenset(numbers(U).tolist()) for U in inside])
        lacked = set(numbers(span(N, F, 2)).tolist())
        served = served[..., None, :] & [[Z & lacked <= U for Z in hidden] for U in cases[-1]]
    unserved = np.argwhere(~served.any(axis=-1))
    expected = Counter(tuple(own[i] for own, i in zip(cases, at, strict=True)) for at in unserved)
    assert 0 < len(expected) < served[..., 0].size
    scopes = tuple(_scope(w, L, max(n - r, 0)) for w, n in zip(widths, sizes, strict=True))
    for layout in _tiers(scopes):
        sweep, stops = _sweep(kernels, r, layout, ()), Counter()
        while sweep.cursor[DEPTH] >= 0:
            if go_on(sweep, 1000):
                stops[tuple(vectors_of(row[: row[KNOWN]]) for row in sweep.users)] += 1
        assert stops == expected, layout


@pytest.mark.parametrize("most_known", [3, 2**23])
def test_narrow_scopes_and_the_tree_agree_with_the_table(monkeypatch, most_known):
    monkeypatch.setattr(WorstCase, "FIRST_TREE_CREDIT", 10**15)
    monkeypatch.setattr(WorstCase, "MOST_KNOWN_BROADCASTS", most_known)
    instance, r, rng, verdicts = Instance(4, 8, 2, 4, 2), 3, np.random.default_rng(0), set()
    finish((table := exact_decider(instance, r)).prepare())
    layouts = list(_tiers(tuple(_scope(width, 2, 1) for width in (4, 4, 3, 3))))
    for layout in layouts:
        kernels = list(families(instance)[0].draw(rng))
        if all(GF2.rank(N) == 4 for N in kernels):
            outcome = finish(ByCover(2, kernels, 2, r)._attempt(_sweep(kernels, r, layout, ()), ""))
            assert type(outcome) is type(finish(judge(table, kernels, "")))
            verdicts.add(type(outcome))
    assert verdicts == {Served, Breach}


def test_scopes_that_leave_too_much_to_the_tree_are_widened(monkeypatch):
    narrow, whole = (min(_tiers((_scope(width, 2, 1),) * 4)) for width in (3, 4))
    monkeypatch.setattr(WorstCase, "FIRST_TREE_CREDIT", 0)
    monkeypatch.setattr(module, "symmetries_of", lambda *_: [])
    monkeypatch.setattr(module, "layouts", lambda *_: [narrow, whole])
    kernels = [GF2.kernel(P.astype(np.uint8)) for P in glfr.atlas(K=4, F=8, L=2, M=4)[0].caches]
    assert finish(ByCover(2, kernels, 2, 3)._attempt(_sweep(kernels, 3, narrow, ()), "")) is None
    assert finish(ByCover(2, kernels, 2, 3).decide("")) == Served()


def test_worst_case_settles_six_users_past_the_table():
    best = glfr.worst_case(glfr.atlas(K=6, F=12, L=2, M=8)[0].caches, L=2, q=2, time_limit=120)
    assert (best.lower, best.upper) == (3, 3)


def spread_proof():
    caches = [P.astype(np.uint8) for P in glfr.atlas(K=4, F=8, L=2, M=4)[0].caches]
    proof = plain(finish(ByCover(2, list(map(GF2.kernel, caches)), 2, 3).prove("")))
    return claim_of(caches, 8, 2, 2), proof


@pytest.mark.parametrize("at_once", [1, 2**10, 2**21])
def test_the_checker_misses_no_choice_of_cases(monkeypatch, at_once):
    """The last broadcast was found for a choice of cases that no other one serves."""
    monkeypatch.setattr(traces_rule, "AT_ONCE", at_once)
    claim, proof = spread_proof()
    assert upper_bound(claim, proof) == 3
    with pytest.raises(Rejected, match="miss some demand"):
        upper_bound(claim, proof | {"rows": proof["rows"][:-3]})


def test_the_checker_trusts_neither_symmetries_nor_scopes():
    claim, proof = spread_proof()
    assert proof["symmetries"]
    shear = [3, 2, 4, 8, 16, 32, 64, 128]
    for change, fault in [
        ({"symmetries": []}, "miss some demand"),
        ({"symmetries": [*proof["symmetries"], shear]}, "keep each kernel"),
        ({"symmetries": [[0] * 8]}, "invertible"),
        ({"widths": [3, 4, 4, 4]}, "first scope"),
        ({"widths": [4, 2, 4, 4]}, "miss some demand"),
        ({"widths": [4, 5, 4, 4]}, "a width"),
        ({"length": 2, "rows": proof["rows"][:600]}, "miss some demand"),
        ({"rows": [1, 2, True]}, "whole numbers"),
        ({"rows": [1, 2, 256]}, "from 0 to 255"),
    ]:
        with pytest.raises(Rejected, match=fault):
            upper_bound(claim, proof | change)


@pytest.mark.parametrize("at_once", [1, 30, 2**23])
def test_the_checkers_table_agrees_with_trying_every_choice(monkeypatch, at_once):
    monkeypatch.setattr(traces_rule, "AT_ONCE", at_once)
    rng, verdicts, claim = np.random.default_rng(at_once), Counter(), spread_proof()[0]
    for _ in range(200):
        shapes = rng.integers([1, 2], [6, 12], size=(rng.integers(2, 6), 2))
        serves = [rng.random(shape) < 0.7 for shape in shapes]
        traces = rng.integers(shapes[:, 1:], size=(len(shapes), rng.choice([5, 20, 80])))
        served = np.ones(traces.shape[1], bool)
        for own, places in zip(serves, traces, strict=True):
            served = served[..., None, :] & own[:, places]
        verdicts[is_covered := served.any(axis=-1).all()] += 1
        with nullcontext() if is_covered else pytest.raises(Rejected):
            traces_rule._require_covered(claim, serves, traces)
    assert min(verdicts.values()) > 30
