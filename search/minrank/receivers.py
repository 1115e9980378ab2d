"""A user's cache and demand in the normal form that all methods use, and a greedy broadcast.

A user can compute a row d exactly if d is a combination of its cached rows and the broadcast rows.
Multiplying by a basis of the cache's kernel removes the cache from that condition. So a `Receiver`
carries such a basis, chosen to make the condition as simple as possible.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, zeros
from glfr.algebra.field import Field
from glfr.algebra.packed import WORD, extend_basis, word_of
from glfr.algebra.tabled import ADD, MULTIPLY, NEGATIVE, UNARY, add_multiples, reduce_tabled
from glfr.runtime.jit import interpretable, kernel, lean_kernel, subroutine
from glfr.runtime.stopping import aside_if_long, batches, checkpoint


class Receiver(NamedTuple):
    """A user who wants something beyond its cache. Its cached and wanted rows are independent."""

    cache: Matrix
    wanted: Matrix
    kernel: Matrix
    """A basis of the vectors v with cache @ v = 0, such that wanted @ kernel.T = [I | 0]."""
    user: int = 0
    """Its number in the whole problem."""


def stacked(matrices: Sequence[Matrix | Integers]) -> tuple[Matrix, Integers]:
    """Return all rows in one array, and the row at which each matrix starts, followed by the end.

    Passing one array to a kernel is far quicker than passing a list of them.
    """
    rows = np.ascontiguousarray(np.concatenate(matrices, dtype=np.uint8, casting="unsafe"))
    return rows, np.array([0, *accumulate(map(len, matrices))])


@subroutine
def _normalise(rows: Matrix, cached: int, vectors: Matrix, tables: Matrix) -> tuple[int, int]:
    """Put one user into normal form, and return the ranks of its cache and of what it still wants.

    `rows` holds the cache and, from row `cached` on, the demand. The cache is reduced in place, and
    then the demand modulo the cache. `vectors` receives the kernel.
    """
    F, cache, demand = rows.shape[1], rows[:cached], rows[cached:]
    pivots = np.empty(len(rows), dtype=np.int64)
    factors = np.empty(len(demand), np.uint8)
    multiples = np.empty((tables.shape[1], F + 1), np.uint8)
    held = reduce_tabled(cache, pivots, tables)
    for i in range(held):
        for j in range(len(demand)):
            factors[j] = tables[UNARY, NEGATIVE, demand[j, pivots[i]]]
        add_multiples(demand, factors, cache[i], pivots[i], multiples, tables)
    wanted = reduce_tabled(demand, pivots[held:], tables)
    is_pivot = np.zeros(F, dtype=np.uint8)
    for i in range(held + wanted):
        is_pivot[pivots[i]] = 1
    # Each column without a pivot of the cache gives a kernel vector, with a 1 there. The demand's
    # pivot columns come first. The vectors of the other columns are made orthogonal to the demand.
    free = -1
    for t in range(F - held):
        if t < wanted:
            column = pivots[held + t]
        else:
            free += 1
            while is_pivot[free]:
                free += 1
            column = free
            for j in range(wanted):
                vectors[t, pivots[held + j]] = tables[UNARY, NEGATIVE, demand[j, column]]
        vectors[t, column] = 1
        for i in range(held):
            total = cache[i, column]
            for j in range(wanted if t >= wanted else 0):
                place = pivots[held + j]
                total = tables[ADD, total, tables[MULTIPLY, cache[i, place], vectors[t, place]]]
            vectors[t, pivots[i]] = tables[UNARY, NEGATIVE, total]
    return held, wanted


@interpretable
@lean_kernel
def _normalise_all(
    rows: Matrix, starts: Integers, vectors: Matrix, ranks: Integers, tables: Matrix
) -> None:
    """Do `_normalise` for several users. `rows` stacks each user's cache and then its demand."""
    for k in range(len(ranks)):
        first, middle, end = starts[2 * k], starts[2 * k + 1], starts[2 * k + 2]
        ranks[k, 0], ranks[k, 1] = _normalise(rows[first:end], middle - first, vectors[k], tables)


class NormalForms(NamedTuple):
    """All users in normal form, in a few arrays that a kernel can take."""

    rows: Matrix
    """Each user's cache and then its demand, with the independent rows of each first."""
    starts: Integers
    """Where each of those matrices starts."""
    vectors: Matrix  # [user]: the basis of its kernel, and then zeros
    ranks: Integers  # [user]: how many rows it holds, and how many more it wants

    def receivers(self, users: Sequence[int] = ()) -> list[Receiver]:
        """Drop the users whose caches give all that they want, and return the others."""
        found, rows, at, F = [], self.rows, self.starts.tolist(), self.rows.shape[1]
        for k, (held, wanted) in enumerate(self.ranks.tolist()):
            if wanted:
                cache, demand = rows[at[2 * k] : at[2 * k] + held], rows[at[2 * k + 1] :][:wanted]
                kernel = self.vectors[k, : F - held]
                found.append(Receiver(cache, demand, kernel, users[k] if users else k))
        return found


def normal_forms(
    field: Field, caches: Sequence[Matrix | Integers], demands: Sequence[Matrix | Integers]
) -> NormalForms:
    matrices = [matrix for pair in zip(caches, demands, strict=True) for matrix in pair]
    (rows, starts), K, F = stacked(matrices), len(caches), matrices[0].shape[1]
    vectors, ranks = zeros(K, F, F), np.empty((K, 2), dtype=np.int64)
    work = 2 * max(map(len, matrices)) * F * F
    for some in batches(K, work):
        own = starts[2 * some.start :], vectors[some], ranks[some]
        aside_if_long(work, _normalise_all, rows, *own, field.tables)
    return NormalForms(rows, starts, vectors, ranks)


def receivers(
    field: Field,
    caches: Sequence[Matrix | Integers],
    demands: Sequence[Matrix | Integers],
    users: Sequence[int] = (),
) -> list[Receiver]:
    """Put the users into normal form, and drop those whose caches give all that they want.

    `users` has their numbers in the whole problem, if those are not 0, 1, 2 and so on.
    """
    return normal_forms(field, caches, demands).receivers(users) if len(caches) else []


def most_unknowns(users: Sequence[Receiver], r: int) -> int:
    """Bound the unknowns in a broadcast of r rows: each has one per cached row of some user."""
    return sum(sorted((len(user.cache) for user in users for _ in user.wanted), reverse=True)[:r])


@interpretable
@kernel
def _mark_lacking(rows: Matrix, starts: Integers, is_sent: Matrix) -> None:
    """Mark the rows of the greedy broadcast over GF(2), where each row fits into a word.

    `rows` stacks each user's cache and then its wanted rows.
    """
    sent, basis, count = np.empty(WORD, np.uint64), np.empty(WORD, np.uint64), 0
    for k in range(len(starts) // 2):
        rank = count  # The rows sent so far are independent.
        for i in range(count):
            extend_basis(basis, i, sent[i])
        for i in range(starts[2 * k], starts[2 * k + 2]):
            if extend_basis(basis, rank, word_of(rows, i)):
                rank += 1
                if i >= starts[2 * k + 1]:
                    is_sent[i], sent[count], count = 1, word_of(rows, i), count + 1


def greedy_broadcast(
    field: Field, users: Sequence[Receiver], start: Matrix | None = None
) -> Matrix:
    """Send each user in turn what it still lacks, after the independent rows `start`, if any."""
    if start is None and field.q == 2 and users[0].cache.shape[1] <= WORD:
        rows, starts = stacked([matrix for user in users for matrix in (user.cache, user.wanted)])
        checkpoint()
        _mark_lacking(rows, starts, is_sent := zeros(len(rows)))
        return rows.take(is_sent.nonzero()[0], axis=0)
    rows = users[0].wanted[:0] if start is None else start
    for user in users:
        rows = np.concatenate([rows, field.beyond(np.concatenate([rows, user.cache]), user.wanted)])
    return rows
