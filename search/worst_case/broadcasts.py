"""The decider that lists every broadcast of r rows, and tabulates what each one serves.

A user gets a wanted row exactly when the broadcast spans that row plus something cached. So one
table, `holders`, is enough for all caches. It says which broadcasts span each *point*, which is a
non-zero row up to a scalar. From it, each demand of each user gets the bitset of the broadcasts
that serve it. A breach is one demand per user, whose bitsets have no broadcast in common.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, Words
from glfr.algebra.field import Field
from glfr.algebra.subspaces import (
    all_subspaces,
    basis_points,
    count_subspaces,
    images,
    point_number,
)
from glfr.instances.instance import Instance
from glfr.instances.notation import counted
from glfr.instances.ranges import MOST_LISTED
from glfr.runtime.budgets import WorstCase
from glfr.runtime.jit import interpretable, lean_kernel
from glfr.runtime.steps import SLICE, OutOfReach, Step, Steps
from glfr.runtime.stopping import batches, checkpoint
from glfr.search.worst_case.given import Given
from glfr.search.worst_case.outcomes import Breach, Outcome, Served
from glfr.search.worst_case.table_search import find_unserved

TOO_BIG = "This instance is too big to enumerate."


def capped_subspace_count(width: int, dimension: int, q: int) -> int:
    """Count the subspaces. If they are far too many to list, just return one over the limit."""
    if dimension * (width - dimension) > WorstCase.MOST_SUBSPACES.bit_length():
        return WorstCase.MOST_SUBSPACES + 1
    return count_subspaces(width, dimension, q)


def table_head_start(given: Given, r: int) -> int:
    """Return how long other methods should wait for the table, which is 0 if it cannot exist."""
    count = capped_subspace_count(len(given.symbols), r, given.field.q)
    return WorstCase.TABLE_HEAD_START if count <= WorstCase.MOST_SUBSPACES else 0


@interpretable
@lean_kernel
def mark_points(holders: Words, points: Integers, first: int) -> None:
    """Record that subspace first + i holds the points in row i, and the zero row, numbered -1."""
    for i in range(len(points)):
        word, bit = (first + i) >> 6, np.uint64(1) << np.uint64((first + i) & 63)
        holders[-1, word] |= bit
        for j in range(points.shape[1]):
            holders[points[i, j], word] |= bit


@lean_kernel
def fill_table(
    holders: Words, labels: Integers, cosets: Words, demands: Integers, table: Words
) -> None:
    """Set table[d] to the bitset of the broadcasts that serve demand d.

    `labels` maps each point to its class modulo the cache, and `demands[d]` lists the classes of a
    demand's rows. Class -1 is that of the cached rows. `cosets` is overwritten: its row c becomes
    the bitset of the broadcasts that span some point of class c.
    """
    words = np.uint64(holders.shape[1])
    for label in range(len(cosets)):
        for w in range(words):
            cosets[label, w] = 0
    for w in range(words):
        cosets[-1, w] = holders[-1, w]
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


@interpretable
@lean_kernel
def number_rows(demands: Matrix, tables: Matrix, numbers: Integers) -> None:
    """Set numbers[d, i] to the number of the point that is row i of demand d."""
    for d in range(len(demands)):
        for i in range(demands.shape[1]):
            numbers[d, i] = point_number(demands[d, i], tables)


def label_rows(labels: Integers, points: Integers) -> Integers:
    """Return the classes of rows that are given as points, for one cache or for a stack of them."""
    return np.where(points < 0, -1, labels.take(points, axis=-1))


@interpretable
@lean_kernel
def _keep_hardest(table: Words, order: Integers, kept: int, rows: Integers) -> int:
    """Append to order[:kept] each of `rows` whose bitset contains none that is kept already.

    Return the new number kept.
    """
    for row in rows:
        needed = True
        for harder in order[:kept]:
            w = 0
            while w < table.shape[1] and not table[harder, w] & ~table[row, w]:
                w += 1
            if w == table.shape[1]:
                needed = False
                break
        if needed:
            order[kept] = row
            kept += 1
    return kept


def _hardest(table: Words) -> Integers:
    """Return the demands worth testing. One is not, if whatever serves another serves it too."""
    order = np.argsort(np.bitwise_count(table).sum(axis=1), kind="stable")
    kept = 0
    for part in batches(len(order), table.size):
        kept = _keep_hardest(table, order, kept, order[part])
    return order[:kept]


@lru_cache(maxsize=16)
def all_demands(field: Field, n: int, L: int) -> tuple[Matrix, Integers]:
    """Return all demands of full rank on an n-dimensional kernel, as bases and as points."""
    bases = all_subspaces(n, min(L, n), field.q)
    return bases, basis_points(field, bases)


class UserTable(NamedTuple):
    kernel: Matrix
    table: Words
    """For each of the user's demands, the bitset of the broadcasts that serve it."""


class Broadcasts:
    """The `Decider` that has a table for each user, whose kernels have these `dimensions`.

    With unrestricted demands, every user must lack something, and `rows` may give each user a
    number of wanted rows other than its own L.
    """

    def __init__(
        self, instance: Instance, r: int, dimensions: list[int], rows: Sequence[int] = ()
    ) -> None:
        field, F, allowed = instance.field, instance.F, instance.range
        self.rows = rows or instance.demand_sizes
        count, points = capped_subspace_count(F, r, field.q), capped_subspace_count(F, 1, field.q)
        if allowed.unrestricted:
            sizes = zip(dimensions, self.rows, strict=True)
            demands, most = (
                [capped_subspace_count(n, min(L, n), field.q) for n, L in sizes],
                WorstCase.MOST_SUBSPACES,
            )
        else:
            demands, most = list(map(allowed.count, range(instance.K))), MOST_LISTED
        words = -(-count // 64)
        if (
            max(count, points) > WorstCase.MOST_SUBSPACES
            or max(demands) > most
            or max(points, sum(demands)) * words > WorstCase.MOST_TABLE_WORDS
        ):
            raise OutOfReach(TOO_BIG)
        self.field, self.r, self.range = field, r, allowed
        self.bases = all_subspaces(F, r, field.q)
        # Row p is the bitset of the broadcasts that span point p. The last row is for the row 0.
        self.holders = np.zeros((points + 1, words), dtype=np.uint64)
        self._lists: dict[int, tuple[Matrix, Integers]] = {}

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

    def listed(self, user: int) -> tuple[Matrix, Integers]:
        """Return a user's demands in a restricted range, as rows and as points."""
        kind = self.range.kind(user)
        if kind not in self._lists:
            demands = np.array(self.range.demands(kind), order="C")
            self._lists[kind] = demands, np.empty(demands.shape[:2], dtype=np.int64)
            number_rows(demands, self.field.tables, self._lists[kind][1])
        return self._lists[kind]

    def _full_table(self, kernel: Matrix, user: int) -> Words:
        """Return the bitset of the broadcasts that serve each of a user's demands."""
        checkpoint()
        labels, words = images(self.field, kernel.T[None])[0], self.holders.shape[1]
        if self.range.unrestricted:
            demands = all_demands(self.field, len(kernel), self.rows[user])[1]
        else:
            demands = label_rows(labels, self.listed(user)[1])
        classes = count_subspaces(len(kernel), 1, self.field.q) + 1
        table = np.empty((len(demands), words), dtype=np.uint64)
        fill_table(self.holders, labels, np.empty((classes, words), np.uint64), demands, table)
        return table

    def user(self, kernel: Matrix, number: int) -> UserTable:
        table = self._full_table(kernel, number)
        return UserTable(kernel, table if self.range.unrestricted else table[_hardest(table)])

    def quick_look(self, users: Sequence[UserTable]) -> int:
        return WorstCase.TABLE_QUICK_LOOK + 2 * sum(user.table.size for user in users)

    def decide(self, users: Sequence[UserTable], doing: str) -> Steps[Outcome]:
        unserved = yield from find_unserved([user.table for user in users], doing)
        if unserved is None:
            return Served()
        chosen = [(users[k].kernel, number, k) for k, number in enumerate(unserved.demands)]
        return Breach(lambda: [self._demand(*choice) for choice in chosen], unserved.left)

    def _demand(self, kernel: Matrix, number: int, user: int) -> Matrix:
        """Return the rows, over the library, of one of the demands in a user's table."""
        if not self.range.unrestricted:
            rows: Matrix = self.listed(user)[0][_hardest(self._full_table(kernel, user))[number]]
            return rows
        basis = all_demands(self.field, len(kernel), self.rows[user])[0][number]
        return self.field.product(basis, self.field.inverse(kernel).T)
