"""Lists the cases and the traces of a scope for by_cover.py, and their orbits under symmetries.

A vector is a number here, whose bits are its coordinates in the basis of the scope.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, Words, as_numbers
from glfr.algebra.field import field_of
from glfr.algebra.subspaces import all_subspaces, images
from glfr.runtime.budgets import WorstCase
from glfr.search.worst_case.cover_layout import Scope
from glfr.search.worst_case.scarce_demands import ONE


def _sums(bases: Integers) -> Integers:
    """List the non-zero sums of each basis in a stack, in the Gray code order of hiding.py."""
    steps = np.arange(1, 1 << bases.shape[1])
    return np.bitwise_xor.accumulate(bases[:, np.bitwise_count((steps & -steps) - 1)], axis=1)


def _subspaces(width: int, dimension: int) -> Integers:
    return as_numbers(all_subspaces(width, dimension, 2))


class Cases(NamedTuple):
    bases: Integers
    """For each case, a basis of the scope that starts with one of the case."""
    held: Integers
    """For each case, the numbers of its traces. Those in its first few vectors come first."""
    places: Words
    """For the i-th trace of any case, a bit for each of the case's `_sums` that it has."""


@lru_cache(maxsize=16)
def _cases(width: int, unwanted: int, hidden: int) -> Cases:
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
    return Cases(bases, np.array(held), (ONE << places.astype(np.uint64)).sum(axis=1))


def cases_of(scope: Scope, among: Sequence[int] = ()) -> Cases:
    """Return all cases or those `among`, sorted so that neighbours share their first traces.

    `among` has places in `all_subspaces`.
    """
    cases = _cases(*scope[:3])
    chosen = np.array(among or range(scope.cases))
    chosen = chosen[np.lexsort(cases.held[chosen].T[::-1])]
    return Cases(cases.bases[chosen], cases.held[chosen], cases.places)


def symmetries_of(kernels: Sequence[Matrix], rng: np.random.Generator) -> list[Matrix]:
    """Draw some invertible maps G of the library that keep every kernel N.

    With P for its cache, N G P^T = 0 is a linear system in the entries of G.
    """
    field, F = field_of(2), kernels[0].shape[1]
    basis = field.kernel(np.vstack([field.kron(N, field.kernel(N)) for N in kernels]))
    if len(basis) == 1:  # It holds only the identity.
        return []
    drawn = field.product(field.random(rng, WorstCase.SYMMETRIES_DRAWN, len(basis)), basis)
    return [G for G in drawn.reshape(-1, F, F) if field.rank(G) == F]


def least_of_orbits(kernel: Matrix, L: int, symmetries: Sequence[Matrix]) -> list[int]:
    """Return a place in `all_subspaces` for each orbit of the cases of a whole kernel.

    It is the case whose vectors, as the bits of a word, give the least number. The checker takes
    the same one.
    """
    field, vectors = field_of(2), _sums(_subspaces(len(kernel), len(kernel) - L))

    def as_words(cases: Integers) -> Words:
        words: Words = (ONE << cases.astype(np.uint64)).sum(axis=1)
        return words

    order, moves = np.argsort(as_words(vectors)), []
    for G in symmetries:
        action = field.solve(kernel.T, field.product(kernel, G).T)
        assert action is not None
        moved = images(field, action.T[None])[0][vectors[order] - 1] + 1
        moves.append(np.searchsorted(as_words(vectors[order]), as_words(moved)))
    least = np.arange(len(order))
    while ((lower := np.min([least, *(least[move] for move in moves)], axis=0)) < least).any():
        least = lower
    return list(order[np.unique(least)].tolist())
