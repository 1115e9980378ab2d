"""One demand in the form that the engines search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...algebra.arrays import Matrix, zeros
from ...algebra.field import Field
from ...algebra.jit import kernel
from ...algebra.stopping import aside_if_long
from ...algebra.tabled import ADD, MULTIPLY, NEGATIVE, UNARY, add_multiples, reduce_tabled
from ...schemes.fixed import decoder_system


@dataclass(frozen=True)
class Receiver:
    """A user who still needs something. All rows are independent.

    `kernel` spans what the cache cannot see, in the basis that makes wanted @ kernel.T = [I | 0].
    """

    cache: Matrix
    wanted: Matrix
    kernel: Matrix


@kernel
def _normalise(rows: Matrix, cached: int, vectors: Matrix, tables: Matrix) -> tuple[int, int]:
    """Reduce a cache's rows, then the demand's modulo them, and fill in the kernel.

    The demand starts at row `cached`. Return the two ranks.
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


def receivers(field: Field, caches: Sequence[Matrix], demands: Sequence[Matrix]) -> list[Receiver]:
    """Drop dependent rows, what a cache gives already, and the users who then want nothing."""
    found = []
    for cache, demand in zip(caches, demands, strict=True):
        rows, F = np.ascontiguousarray(np.concatenate([cache, demand])), cache.shape[1]
        vectors = zeros(F, F)
        held, wanted = aside_if_long(
            rows.size * F, _normalise, rows, len(cache), vectors, field.tables
        )
        if wanted:
            found.append(Receiver(rows[:held], rows[len(cache) :][:wanted], vectors[: F - held]))
    return found


def most_unknowns(users: Sequence[Receiver], r: int) -> int:
    """Count the entries of the T_k behind r wanted rows, at worst."""
    return sum(sorted((len(user.cache) for user in users for _ in user.wanted), reverse=True)[:r])


def broadcast_for(
    field: Field, users: Sequence[Receiver], decoders: Sequence[Matrix]
) -> Matrix | None:
    """Return a broadcast from which these decoders get what is wanted, or None if none exists."""
    system = decoder_system(field, decoders, [user.kernel for user in users])
    wanted = [np.eye(len(u.kernel), len(u.wanted), dtype=np.uint8).reshape(-1, 1) for u in users]
    solution = field.solve(system, np.concatenate(wanted))
    if solution is None:
        return None
    return field.basis(solution.reshape(users[0].kernel.shape[1], -1).T)


def greedy_broadcast(
    field: Field, users: Sequence[Receiver], start: Matrix | None = None
) -> Matrix:
    """After the independent rows `start`, send each user in turn what it still lacks."""
    rows = users[0].wanted[:0] if start is None else start
    for user in users:
        rows = np.concatenate([rows, field.beyond(np.concatenate([rows, user.cache]), user.wanted)])
    return rows


def two_user_broadcast(field: Field, first: Receiver, second: Receiver) -> Matrix:
    """Send first as many rows as can be new and useful to both users.

    That meets the better of the two chain bounds, as Sun and Jafar showed is possible.
    """
    useful = field.intersection(*(np.concatenate([u.cache, u.wanted]) for u in (first, second)))
    known = [field.intersection(useful, user.cache) for user in (first, second)]
    only_first, only_second = field.beyond(known[1], known[0]), field.beyond(known[0], known[1])
    pairs = min(len(only_first), len(only_second))
    swaps = field.add(only_first[:pairs], only_second[:pairs])
    shared = np.concatenate([field.beyond(np.concatenate(known), useful), swaps])
    return greedy_broadcast(field, [first, second], shared)
