from collections import Counter

import numpy as np
import pytest

import glfr
from glfr.algebra.field import field_of
from glfr.instances.instance import Instance
from glfr.runtime.budgets import WorstCase
from glfr.runtime.steps import finish
from glfr.search.placement.families import families
from glfr.search.worst_case import by_cover as module
from glfr.search.worst_case.by_cover import _attempt, _sweep, by_cover
from glfr.search.worst_case.cover_layout import _tiers, _window
from glfr.search.worst_case.cover_sweep import DEPTH, go_on
from glfr.search.worst_case.deciders import exact_decider, judge
from glfr.search.worst_case.hiding import KNOWN
from glfr.search.worst_case.outcomes import Breach, Served
from oracles import minrank_over_T, span, subspaces
from provers import small_cases

GF2 = field_of(2)


def test_it_agrees_with_brute_force():
    verdicts = Counter()
    for kernels, caches, F, L, load in small_cases(2, 5, 50):
        for r in range(L, F) if len(kernels) > 1 else ():
            outcome = finish(by_cover(2, kernels, L, r, ""))
            verdicts[r >= load] += 1
            if r >= load:
                assert outcome == Served()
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
    windows = tuple(_window(w, L, max(n - r, 0)) for w, n in zip(widths, sizes, strict=True))
    for layout in _tiers(windows):
        sweep, stops = _sweep(kernels, r, layout, ()), Counter()
        while sweep.cursor[DEPTH] >= 0:
            if go_on(sweep, 1000):
                stops[tuple(vectors_of(row[: row[KNOWN]]) for row in sweep.users)] += 1
        assert stops == expected, layout


@pytest.mark.parametrize("most_known", [3, 2**23])
def test_narrow_windows_and_the_tree_agree_with_the_table(monkeypatch, most_known):
    monkeypatch.setattr(WorstCase, "FIRST_TREE_CREDIT", 10**15)
    monkeypatch.setattr(WorstCase, "MOST_KNOWN_BROADCASTS", most_known)
    instance, r, rng, verdicts = Instance(4, 8, 2, 4, 2), 3, np.random.default_rng(0), set()
    finish((table := exact_decider(instance, r)).prepare())
    layouts = list(_tiers(tuple(_window(width, 2, 1) for width in (4, 4, 3, 3))))
    for layout in layouts:
        kernels = list(families(instance)[0].draw(rng))
        if all(GF2.rank(N) == 4 for N in kernels):
            outcome = finish(_attempt(kernels, 2, r, layout, (), ""))
            assert type(outcome) is type(finish(judge(table, kernels, "")))
            verdicts.add(type(outcome))
    assert verdicts == {Served, Breach}


def test_windows_that_leave_too_much_to_the_tree_are_widened(monkeypatch):
    narrow, whole = (min(_tiers((_window(width, 2, 1),) * 4)) for width in (3, 4))
    monkeypatch.setattr(WorstCase, "FIRST_TREE_CREDIT", 0)
    monkeypatch.setattr(module, "layouts", lambda *_: [narrow, whole])
    kernels = [GF2.kernel(P.astype(np.uint8)) for P in glfr.atlas(K=4, F=8, L=2, M=4)[0].caches]
    assert finish(_attempt(kernels, 2, 3, narrow, (), "")) is None
    assert finish(by_cover(2, kernels, 2, 3, "")) == Served()


def test_worst_case_settles_six_users_past_the_table():
    best = glfr.worst_case(glfr.atlas(K=6, F=12, L=2, M=8)[0].caches, L=2, q=2, time_limit=120)
    assert (best.lower, best.upper) == (3, 3)
