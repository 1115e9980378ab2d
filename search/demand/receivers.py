"""One demand in the form that the engines search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...algebra.arrays import Matrix, identity
from ...algebra.field import Field
from ...schemes.fixed import decoder_system


@dataclass(frozen=True)
class Receiver:
    """A user who still needs something. All rows are independent.

    `kernel` spans what the cache cannot see, in the basis that makes wanted @ kernel.T = [I | 0].
    """

    cache: Matrix
    wanted: Matrix
    kernel: Matrix


def receivers(field: Field, caches: Sequence[Matrix], demands: Sequence[Matrix]) -> list[Receiver]:
    """Drop dependent rows, what a cache gives already, and the users who then want nothing."""
    found = []
    for cache, demand in zip(caches, demands, strict=True):
        F = cache.shape[1]
        rows = np.concatenate([cache, demand, identity(F)])
        reduced, pivots = field.reduce(rows.T)
        held, known = np.searchsorted(pivots, [len(cache), len(cache) + len(demand)])
        if known > held:
            # The pivots pick a basis from `rows`, and the identity has turned into its dual basis.
            kernel = reduced[held:, -F:]
            found.append(Receiver(rows[pivots[:held]], rows[pivots[held:known]], kernel))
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
