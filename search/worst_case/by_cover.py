"""Decides over GF(2) whether caches reach a load, by covering all demands with broadcasts.

Some hundred thousand broadcasts can serve 10^11 demands between them. This method finds each one
when it first meets a demand that needs it, and tests the other demands many at a time.

A *scope* is the span of the first few vectors of a user's kernel. A demand of L rows vanishes on
some subspace of codimension L in the scope. Those subspaces are the user's *cases*. A case
pretends that the user wants all the rest of its kernel. So a narrow scope has fewer cases, but
harder ones.

The kernel of a broadcast of r rows meets a user's kernel in n - r dimensions or more. If it has no
more, that subspace is its *trace* at the user, and it serves exactly the cases that hold the trace.
A broadcast with a trace at every user is *tight*.

This file sets up the search, and hands each choice of cases that it cannot serve to the tree of
unwanted vectors. cover_cases.py lists the cases, cover_layout.py chooses the scopes, and
cover_sweep.py has the kernel.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from math import prod

import numpy as np
from numpy.typing import NDArray

from glfr.algebra.arrays import Integers, Matrix, Words, as_numbers
from glfr.algebra.field import field_of
from glfr.checker.traces_rule import LARGEST_KERNEL
from glfr.runtime.budgets import SECOND, WorstCase
from glfr.runtime.steps import OutOfReach, Step, Steps, slices
from glfr.schemes.support.plan import Proof
from glfr.search.worst_case.broadcasts import TOO_BIG
from glfr.search.worst_case.by_unwanted import BATCH, LAST_LOOK, ByUnwanted
from glfr.search.worst_case.cover_cases import Cases, cases_of, least_of_orbits, symmetries_of
from glfr.search.worst_case.cover_layout import Layout, Scope, layouts, row_words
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
    WRITTEN,
    Sweep,
    go_on,
)
from glfr.search.worst_case.hiding import KNOWN, SIZE, WIDTH, hiding_for
from glfr.search.worst_case.outcomes import Outcome, Served
from glfr.search.worst_case.scarce_demands import suits_counting


@lru_cache(maxsize=2)
def _gaps_beside(inner: tuple[Scope, ...]) -> Words:
    """For each choice of the inner users' traces, mark the choices of cases that do not hold it."""
    tables = []  # For each user, which of its cases hold each of its traces.
    for scope in inner:
        tables.append(np.zeros((scope.traces, scope.cases), np.uint8))
        tables[-1][cases_of(scope).held, np.arange(scope.cases)[:, None]] = 1
    rest = reduce(np.kron, tables[1:], np.ones((1, 1), np.uint8))
    words = row_words(prod(scope.cases for scope in inner))
    gaps = np.zeros((inner[0].traces, len(rest), 8 * words), np.uint8)
    for rows, first in zip(gaps, tables[0], strict=True):
        packed = np.packbits(np.kron(first, rest) == 0, axis=1, bitorder="little")
        rows[:, : packed.shape[1]] = packed
    return gaps.view("<u8").reshape(-1, words)


def _rows_for_hiding(kernel: Matrix, scope: Scope, cases: Cases) -> Integers:
    """Write each case as hiding.py takes a user."""
    basis = as_numbers(kernel)
    rows = np.zeros((scope.cases, WIDTH), np.int64)
    rows[:, : len(basis)], rows[:, SIZE], rows[:, KNOWN] = basis, len(basis), scope.unwanted
    terms = (cases.bases[:, :, None] >> np.arange(scope.width) & 1) * basis[: scope.width]
    rows[:, : scope.width] = np.bitwise_xor.reduce(terms, axis=2)
    return rows


def _sweep(kernels: Sequence[Matrix], r: int, layout: Layout, first: Sequence[int]) -> Sweep:
    """Set up the search. If the first user needs only some of its cases, `first` lists them."""
    K, F, (_, scopes, tabled, inner, broadcasts) = len(kernels), kernels[0].shape[1], layout
    most_cases, most_held = max(s.cases for s in scopes), max(s.held for s in scopes)
    levels = np.zeros((K, len(COLUMNS)), np.int64)
    rows = np.zeros((K, most_cases, WIDTH), np.int64)
    held = np.zeros((K, most_cases, most_held), np.int64)
    places = np.zeros((K, most_held), np.uint64)
    for k, scope in enumerate(scopes):
        cases = cases_of(scope, () if k else first)
        rows[k, : scope.cases] = _rows_for_hiding(kernels[k], scope, cases)
        held[k, : scope.cases, : scope.held], places[k, : scope.held] = cases.held, cases.places
        levels[k, [CASES, TRACES, HELD, TRIED]] = scope.cases, scope.traces, scope.held, -1
    gaps_beside, traces = _gaps_beside(scopes[inner:]), [scope.traces for scope in scopes]
    sizes = [gaps_beside.shape[1] * prod(traces[k:inner]) for k in range(tabled, inner + 1)]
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
        is_held=np.empty(max(traces), np.uint8),
        users=np.zeros((K, WIDTH), np.int64),
        hiding=hiding_for(F, r, sum(1 << scope.unwanted for scope in scopes)),
        written=np.empty((BATCH, F - r), np.uint16),
        cursor=np.zeros(3, np.int64),
    )


def _rows_beside(hidden: NDArray[np.uint16], F: int) -> NDArray[np.uint16]:
    """Turn the hidden vectors of many broadcasts into their rows. All are numbers.

    Start from the unit rows. For each hidden vector, add the first row that does not vanish on it
    to all such rows, itself included.
    """
    rows, each = (
        np.tile(1 << np.arange(F, dtype=np.uint16), (len(hidden), 1)),
        np.arange(len(hidden)),
    )
    for vectors in hidden.T:
        is_odd = np.bitwise_count(rows & vectors[:, None]) & 1
        rows ^= is_odd * rows[each, is_odd.argmax(axis=1), None]
    return rows.compress(rows.ravel() != 0)


class ByCover:
    """The search for these kernels and unrestricted demands. Call `decide` or `prove`."""

    def __init__(self, q: int, kernels: Sequence[Matrix], L: int, r: int) -> None:
        if not suits_counting(q, kernels[0].shape[1], r) or r < L:
            raise OutOfReach(TOO_BIG)
        self.kernels, self.L, self.r = list(kernels), L, r
        self._symmetries: list[Matrix] = []
        self._rows: list[NDArray[np.uint16]] | None = None  # the broadcasts, if they are recorded

    def _sweeps(self) -> Iterator[tuple[Layout, Sweep]]:
        """Set up one search after another, with ever wider scopes. Each changes `kernels`."""
        field, rng, L, r = field_of(2), np.random.default_rng(0), self.L, self.r
        F, sizes = self.kernels[0].shape[1], tuple(map(len, self.kernels))
        chosen, first = layouts(sizes, F, L, r), list[int]()
        if L < sizes[0] <= LARGEST_KERNEL and (maps := symmetries_of(self.kernels, rng)):
            orbits = least_of_orbits(self.kernels[0], L, maps)
            fewer = layouts(sizes, F, L, r, len(orbits))
            if fewer and (not chosen or fewer[0] < chosen[0]):
                chosen, first, self._symmetries = fewer, orbits, maps
        for layout in chosen:
            # Other scopes of the same widths may do, and are cheap to try beside a long search.
            for _ in range(min(1 + int(layout.work / SECOND), WorstCase.SCOPES_TRIED)):
                # Random scopes leave few cases unserved. The orbits refer to the first basis.
                for k in range(bool(first), len(sizes)):
                    change = field.random_full_rank(rng, sizes[k], sizes[k])
                    self.kernels[k] = field.product(change, self.kernels[k])
                yield layout, _sweep(self.kernels, r, layout, first)

    def _attempt(self, sweep: Sweep, doing: str) -> Steps[Outcome | None]:
        """Give up if the scopes are so narrow that the tree does most of the work.

        A certificate has no place for a tree, so a search that records gives up at the first.
        """
        tree, budgets = ByUnwanted(2, self.kernels, self.L, self.r), slices()
        credit, F = WorstCase.FIRST_TREE_CREDIT, self.kernels[0].shape[1]
        yield Step(500_000 + len(sweep.gaps), doing)
        while sweep.cursor[DEPTH] >= 0:
            is_unserved = go_on(sweep, next(budgets))
            credit += int(sweep.cursor[WORK])
            if self._rows is not None:
                self._rows.append(_rows_beside(sweep.written[: sweep.cursor[WRITTEN]], F))
                if is_unserved or sum(map(len, self._rows)) > WorstCase.MOST_RECORDED_ROWS:
                    return None
            yield Step(20_000 + int(sweep.cursor[WORK]), doing)
            for step in tree.decide_below(sweep.users, doing) if is_unserved else ():
                if (credit := credit - step.work - 40_000) < 0:
                    return None
                yield step
            if tree.breach:
                return tree.breach
        return Served()

    def decide(self, doing: str) -> Steps[Outcome]:
        for _, sweep in self._sweeps():
            if outcome := (yield from self._attempt(sweep, doing)):
                return outcome
        raise OutOfReach(TOO_BIG)

    def prove(self, doing: str) -> Steps[Proof]:
        """Return the checker's rule `traces`, for caches that reach the load."""
        for layout, sweep in (
            self._sweeps() if max(map(len, self.kernels)) <= LARGEST_KERNEL else ()
        ):
            self._rows = []
            if (yield from self._attempt(sweep._replace(look=LAST_LOOK), doing)):
                return {
                    "rule": "traces",
                    "length": self.r,
                    "kernels": self.kernels,
                    "widths": [scope.width for scope in layout.scopes],
                    "symmetries": list(map(as_numbers, self._symmetries)),
                    "rows": np.concatenate(self._rows),
                }
        raise OutOfReach(TOO_BIG)
