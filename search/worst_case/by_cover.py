"""Decides over GF(2) whether caches reach a load, by covering all demands with broadcasts.

Some hundred thousand broadcasts can serve 10^11 demands between them. This method finds each one
when it first meets a demand that needs it, and tests the other demands many at a time.

A *window* is the span of the first few vectors of a user's kernel. A demand of L rows vanishes on
some subspace of codimension L in the window. Those subspaces are the user's *cases*. A case
pretends that the user wants all the rest of its kernel. So a narrow window has fewer cases, but
harder ones.

The kernel of a broadcast of r rows meets a user's kernel in n - r dimensions or more. If it has no
more, that subspace is its *trace* at the user, and it serves exactly the cases that hold the trace.
A broadcast with a trace at every user is *tight*.

This file sets up the search, and hands each choice of cases that it cannot serve to the tree of
unwanted vectors. cover_layout.py chooses the windows, and cover_sweep.py has the kernel.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from math import prod
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, Words
from glfr.algebra.field import field_of
from glfr.algebra.subspaces import all_subspaces
from glfr.runtime.budgets import SECOND, WorstCase
from glfr.runtime.steps import OutOfReach, Step, Steps, slices
from glfr.search.worst_case.broadcasts import TOO_BIG
from glfr.search.worst_case.by_unwanted import ByUnwanted
from glfr.search.worst_case.cover_layout import Layout, Window, layouts, row_words
from glfr.search.worst_case.cover_sweep import (
    CASES,
    COLUMNS,
    DEPTH,
    HELD,
    START,
    TRACES,
    TRIED,
    WORDS,
    WORK,
    Sweep,
    go_on,
)
from glfr.search.worst_case.hiding import KNOWN, SIZE, WIDTH, hiding_for
from glfr.search.worst_case.outcomes import Outcome, Served
from glfr.search.worst_case.scarce_demands import ONE, suits_counting


def _sums(bases: Integers) -> Integers:
    """List the non-zero sums of each basis in a stack, in the Gray code order of hiding.py."""
    steps = np.arange(1, 1 << bases.shape[1])
    return np.bitwise_xor.accumulate(bases[:, np.bitwise_count((steps & -steps) - 1)], axis=1)


def _subspaces(width: int, dimension: int) -> Integers:
    """List the bases of `all_subspaces`, with each vector as a number."""
    bases: Integers = all_subspaces(width, dimension, 2) @ (1 << np.arange(width))
    return bases


class _Cases(NamedTuple):
    """The cases of a window, in its own coordinates and in the order of `all_subspaces`."""

    bases: Integers
    """For each case, a basis of the window that starts with one of the case."""
    held: Integers
    """For each case, the numbers of its traces. Those in its first few vectors come first."""
    places: Words
    """For the i-th trace of any case, a bit for each of the case's `_sums` that it has."""


@lru_cache(maxsize=16)
def _cases(width: int, unwanted: int, hidden: int) -> _Cases:
    cases = _subspaces(width, unwanted)
    is_free = np.ones((len(cases), width), np.bool_)
    np.put_along_axis(is_free, np.frexp(cases)[1] - 1, False, axis=1)  # The top bits are pivots.
    bases = np.hstack([cases, 1 << np.nonzero(is_free)[1].reshape(len(cases), -1)])
    inside = _sums(_subspaces(unwanted, hidden))
    inside = inside[np.argsort(inside.max(axis=1, initial=0), kind="stable")]
    places = np.argsort(_sums(1 << np.arange(unwanted)[None])[0])[inside - 1]
    traces = np.sort(_sums(_subspaces(width, hidden)))
    number = {trace.tobytes(): i for i, trace in enumerate(traces)}
    held = [[number[trace.tobytes()] for trace in own] for own in np.sort(_sums(cases)[:, places])]
    return _Cases(bases, np.array(held), (ONE << places.astype(np.uint64)).sum(axis=1))


def _in_order(window: Window, among: Sequence[int] = ()) -> _Cases:
    """Return all cases or those `among`, sorted so that neighbours share their first traces."""
    cases = _cases(*window[:3])
    chosen = np.array(among or range(window.cases))
    chosen = chosen[np.lexsort(cases.held[chosen].T[::-1])]
    return _Cases(cases.bases[chosen], cases.held[chosen], cases.places)


@lru_cache(maxsize=2)
def _gaps_beside(inner: tuple[Window, ...]) -> Words:
    """For each choice of the inner users' traces, mark the choices of cases that do not hold it."""
    tables = []
    for window in inner:
        tables.append(np.zeros((window.traces, window.cases), np.uint8))
        tables[-1][_in_order(window).held, np.arange(window.cases)[:, None]] = 1
    rest, choices = (
        reduce(np.kron, tables[1:], np.ones((1, 1), np.uint8)),
        prod(w.cases for w in inner),
    )
    gaps = np.zeros((inner[0].traces, len(rest), 8 * row_words(choices)), np.uint8)
    for rows, first in zip(gaps, tables[0], strict=True):
        packed = np.packbits(np.kron(first, rest) == 0, axis=1, bitorder="little")
        rows[:, : packed.shape[1]] = packed
    return gaps.view("<u8").reshape(-1, row_words(choices))


def _sweep(kernels: Sequence[Matrix], r: int, layout: Layout, first: Sequence[int]) -> Sweep:
    """Set up the search. If the first user needs only some of its cases, `first` lists them."""
    K, F, (_, windows, tabled, inner, broadcasts) = len(kernels), kernels[0].shape[1], layout
    most_cases, most_held = max(w.cases for w in windows), max(w.held for w in windows)
    levels, rows = np.zeros((K, len(COLUMNS)), np.int64), np.zeros((K, most_cases, WIDTH), np.int64)
    held, places = (
        np.zeros((K, most_cases, most_held), np.int64),
        np.zeros((K, most_held), np.uint64),
    )
    for k, (kernel, window) in enumerate(zip(kernels, windows, strict=True)):
        cases, basis = _in_order(window, () if k else first), kernel @ (1 << np.arange(F))
        terms = (cases.bases[:, :, None] >> np.arange(window.width) & 1) * basis[: window.width]
        rows[k, :, : len(basis)], rows[k, :, SIZE], rows[k, :, KNOWN] = (
            basis,
            len(basis),
            window.unwanted,
        )
        rows[k, : window.cases, : window.width] = np.bitwise_xor.reduce(terms, axis=2)
        held[k, : window.cases, : window.held], places[k, : window.held] = cases.held, cases.places
        levels[k, [CASES, TRACES, HELD, TRIED]] = window.cases, window.traces, window.held, -1
    gaps_beside = _gaps_beside(windows[inner:])
    sizes = [
        gaps_beside.shape[1] * prod(w.traces for w in windows[k:inner])
        for k in range(tabled, inner + 1)
    ]
    levels[tabled : inner + 1, WORDS] = sizes
    levels[tabled : inner + 1, START] = np.cumsum([0, *sizes[:-1]])
    room = min(int(4 * broadcasts), WorstCase.MOST_KNOWN_BROADCASTS) if tabled else 0
    return Sweep(
        tabled,
        inner,
        WorstCase.LOOK_FOR_BROADCAST,
        levels,
        rows,
        held,
        shared=np.cumprod(held == np.roll(held, 1, axis=1), axis=2).sum(axis=2),
        places=places,
        gaps_beside=gaps_beside,
        gaps=np.full(sum(sizes), ~np.uint64(0)),
        known=np.empty((room, tabled + 2), np.uint32),
        lists=np.empty((tabled + 1, room), np.uint32),
        is_held=np.empty(max(w.traces for w in windows), np.uint8),
        users=np.zeros((K, WIDTH), np.int64),
        hiding=hiding_for(F, r, sum(1 << w.unwanted for w in windows)),
        cursor=np.zeros(2, np.int64),
    )


def _attempt(
    kernels: Sequence[Matrix], L: int, r: int, layout: Layout, first: Sequence[int], doing: str
) -> Steps[Outcome | None]:
    """Search in one layout. Give up if the windows are so narrow that the tree does most of it."""
    sweep, tree, budgets = _sweep(kernels, r, layout, first), ByUnwanted(2, kernels, L, r), slices()
    credit = WorstCase.FIRST_TREE_CREDIT
    yield Step(500_000 + len(sweep.gaps), doing)
    while sweep.cursor[DEPTH] >= 0:
        is_unserved = go_on(sweep, next(budgets))
        credit += int(sweep.cursor[WORK])
        yield Step(20_000 + int(sweep.cursor[WORK]), doing)
        for step in tree.decide_below(sweep.users, doing) if is_unserved else ():
            if (credit := credit - step.work - 40_000) < 0:
                return None
            yield step
        if breach := tree.breach:
            return breach
    return Served()


def by_cover(
    q: int, kernels: Sequence[Matrix], L: int, r: int, doing: str, first: Sequence[int] = ()
) -> Steps[Outcome]:
    """Decide the load r for unrestricted demands, with ever wider windows.

    `first` may list one of each orbit of the first user's cases, under symmetries of the caches.
    They are places in `all_subspaces`, for a window that is the whole kernel.
    """
    F, sizes = kernels[0].shape[1], tuple(map(len, kernels))
    if not suits_counting(q, F, r) or r < L:
        raise OutOfReach(TOO_BIG)
    options = [(layouts(sizes, F, L, r, len(cases)), cases) for cases in (first, ())]
    chosen, first = min(options, key=lambda option: option[0][0].work if option[0] else np.inf)
    field, rng = field_of(2), np.random.default_rng(0)
    for layout in chosen:
        # Other windows of the same widths may do, and are cheap to try beside a long search.
        for _ in range(min(1 + int(layout.work / SECOND), WorstCase.WINDOWS_TRIED)):
            # Generic windows leave the fewest cases unserved. The orbits refer to the given basis.
            mixed = [field.product(field.random_full_rank(rng, len(N), len(N)), N) for N in kernels]
            mixed[0] = kernels[0] if first else mixed[0]
            if outcome := (yield from _attempt(mixed, L, r, layout, first, doing)):
                return outcome
    raise OutOfReach(TOO_BIG)
