"""Every broadcast of r rows, with bitsets that say which of them serve what.

A wanted row is served exactly when the broadcast's row space holds that row plus something
cached. So the one table needed is, for each point of the library's dual, who holds it.
"""

from functools import lru_cache

import numpy as np

from ...algebra.arrays import Integers, Matrix, Words
from ...algebra.field import Field
from ...algebra.jit import kernel
from ...algebra.steps import SLICE, OutOfReach, Step, Steps
from ...algebra.subspaces import all_subspaces, basis_points, count_subspaces, images
from ...instances.notation import counted
from ...instances.parameters import Parameters

MOST_SUBSPACES = 1_000_000
MOST_WORDS = 40_000_000  # in the table of points, and again in all the users' tables


def listable(width: int, dimension: int, q: int) -> int:
    """Count the subspaces, but return one over the limit at once if they are far too many."""
    if dimension * (width - dimension) > MOST_SUBSPACES.bit_length():
        return MOST_SUBSPACES + 1
    return count_subspaces(width, dimension, q)


TOO_BIG = "This instance is too big to enumerate; a smaller F or q would help."


@kernel
def mark_points(holders: Words, points: Integers, first: int) -> None:
    """Record that subspace first + i holds the points in row i."""
    for i in range(len(points)):
        word, bit = (first + i) >> 6, np.uint64(1) << np.uint64((first + i) & 63)
        for j in range(points.shape[1]):
            holders[points[i, j], word] |= bit


@kernel
def fill_table(
    holders: Words, labels: Integers, cosets: Words, demands: Integers, table: Words
) -> None:
    """Set table[d] to the broadcasts that serve demand d.

    `labels` maps each point to its class modulo the cache, and a demand lists the classes of its
    rows. `cosets` is scratch.
    """
    words = np.uint64(holders.shape[1])
    cosets.fill(0)
    for point in range(len(labels)):
        label = labels[point]
        if label >= 0:
            for w in range(words):
                cosets[label, w] |= holders[point, w]
    for d in range(len(demands)):
        for w in range(words):
            table[d, w] = cosets[demands[d, 0], w]
        for i in range(1, demands.shape[1]):
            label = demands[d, i]
            for w in range(words):
                table[d, w] &= cosets[label, w]


@lru_cache(maxsize=16)
def all_demands(field: Field, n: int, L: int) -> tuple[Matrix, Integers]:
    """Return the demands of full rank on an n-dimensional kernel, as bases and as points."""
    bases = all_subspaces(n, min(L, n), field.q)
    return bases, basis_points(field, bases)


class Broadcasts:
    """The tables for one load. Users are given by the kernels of their caches, none of them 0."""

    def __init__(self, field: Field, F: int, L: int, r: int, dimensions: list[int]) -> None:
        count, points = listable(F, r, field.q), listable(F, 1, field.q)
        demands = [listable(n, min(L, n), field.q) for n in dimensions]
        words = -(-count // 64)
        if (
            max(count, points, *demands) > MOST_SUBSPACES
            or max(points, sum(demands)) * words > MOST_WORDS
        ):
            raise OutOfReach(TOO_BIG)
        self.field, self.L, self.r = field, L, r
        self.bases = all_subspaces(F, r, field.q)
        self.holders = np.zeros((points, words), dtype=np.uint64)

    def prepare(self) -> Steps[None]:
        batch = 1 + SLICE // self.work_per_basis
        for first in range(0, len(self.bases), batch):
            bases = self.bases[first : first + batch]
            mark_points(self.holders, images(self.field, bases), first)
            yield Step(
                len(bases) * self.work_per_basis,
                f"listing broadcasts of {counted(self.r, 'symbol')}",
            )

    @property
    def work_per_basis(self) -> int:
        size = 1 if self.field.q == 2 else self.r * self.bases.shape[2]
        return 20 + 4 * size * count_subspaces(self.r, 1, self.field.q)

    def table(self, kernel: Matrix) -> Words:
        """Return, for each of a user's demands, the bitset of broadcasts that serve it."""
        demands, words = all_demands(self.field, len(kernel), self.L)[1], self.holders.shape[1]
        cosets = np.empty((count_subspaces(len(kernel), 1, self.field.q), words), dtype=np.uint64)
        table = np.empty((len(demands), words), dtype=np.uint64)
        fill_table(self.holders, images(self.field, kernel.T[None])[0], cosets, demands, table)
        return table

    def demand(self, kernel: Matrix, number: int) -> Matrix:
        """Return the rows, over the library, of one of the demands in a user's table."""
        basis = all_demands(self.field, len(kernel), self.L)[0][number]
        return self.field.product(basis, self.field.inverse(kernel).T)


def broadcasts_at(instance: Parameters, r: int) -> Broadcasts:
    return Broadcasts(instance.field, instance.F, instance.L, r, [instance.n] * instance.K)
