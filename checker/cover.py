"""An upper bound by a list of broadcasts, among which every demand finds one that serves it."""

from math import prod
from typing import Any

import numpy as np

from .claim import Claim
from .errors import items, limit, require
from .field import Array, Span
from .subspaces import MOST_CELLS, MOST_VECTORS, Service, as_bits, as_words

AT_ONCE = 2**24  # demands


def askers(claim: Claim, caches: dict[int, Array]) -> list[tuple[Array, Array]]:
    """Return each user's cache and demands.

    Where the range is unrestricted, j users with the same cache act as one who asks for jL rows.
    """
    bases = {user: claim.field.reduced(cache)[0] for user, cache in caches.items()}
    if not claim.unrestricted:
        return [(basis, claim.listed(user)) for user, basis in bases.items()]
    alike: dict[bytes, list[Array]] = {}
    for basis in bases.values():
        alike.setdefault(basis.tobytes(), []).append(basis)
    return [(same[0], claim.beyond(same[0], claim.L * len(same))) for same in alike.values()]


def cover(claim: Claim, caches: dict[int, Array], listed: Any) -> int:
    field, F = claim.field, claim.F
    matrices = [field.matrix(rows, F, "a broadcast") for rows in items(listed, "the broadcasts")]
    require(matrices, "the list of broadcasts is empty")
    load, count = len(matrices[0]), len(matrices)
    require(all(len(X) == load for X in matrices), "the broadcasts differ in length")
    users = askers(claim, caches)
    limit(count * sum(len(demands) for _, demands in users), 4 * MOST_CELLS, "the table of demands")
    if load <= F and field.q**F <= min(MOST_VECTORS, MOST_CELLS // count):
        service = Service(field, np.array(matrices))
        tables = [as_bits(service.table(*user), count) for user in users]
    else:
        tables = [_by_elimination(claim, matrices, *user) for user in users]
    covered = not tables or _covers(claim, sorted(tables, key=len))
    require(covered, "some demand is served by none of the listed broadcasts")
    return load


def _by_elimination(claim: Claim, broadcasts: list[Array], cache: Array, demands: Array) -> Array:
    columns = []
    for broadcast in broadcasts:
        claim.tick()
        columns.append(list(map(Span(claim.field, cache, broadcast).holds, demands)))
    return np.array(columns).T


def _covers(claim: Claim, tables: list[Array]) -> bool:
    """Decide whether any choice of one row per table leaves a column that is true in all."""
    pending = [(0, np.arange(tables[0].shape[1]))]  # users dealt with, and the columns they leave
    while pending:
        claim.tick()
        done, alive = pending.pop()
        rest = [table[:, alive] for table in tables[done:]]
        if np.all([table.all(axis=0) for table in rest], axis=0).any():
            continue  # One broadcast serves whatever the others ask.
        if len(rest) > 1 and prod(map(len, rest)) > AT_ONCE:
            choices = {row.tobytes(): row for row in rest[0]}
            pending += [(done + 1, alive[row]) for row in choices.values()]
        elif not _covers_at_once(rest):
            return False
    return True


def _joint(tables: list[Array], columns: slice) -> Array:
    """Return the table of several users together."""
    joint = tables[0][:, columns]
    for table in tables[1:]:
        joint = (joint[:, None] & table[:, columns]).reshape(len(joint) * len(table), -1)
    return joint


def _covers_at_once(tables: list[Array]) -> bool:
    """Cut the users in two. For each demand on the left, keep a bitset of those on the right."""
    if len(tables) == 1:
        return bool(tables[0].any(axis=1).all())
    left, right = tables[: (len(tables) + 1) // 2], tables[(len(tables) + 1) // 2 :]
    open_rows = np.arange(prod(map(len, left)))
    everything = as_words(np.ones((1, prod(map(len, right))), dtype=bool))
    unserved = np.repeat(everything, len(open_rows), axis=0)
    for first in range(0, tables[0].shape[1], 64):
        block = slice(first, first + 64)
        serving = np.packbits(_joint(left, block)[open_rows], axis=1, bitorder="little")
        missed = ~as_words(_joint(right, block).T)
        for byte in range(serving.shape[1]):
            missed_by = everything  # row s: what the subset s of these eight broadcasts misses
            for bitset in missed[8 * byte : 8 * byte + 8]:
                missed_by = np.concatenate([missed_by, missed_by & bitset])
            unserved &= missed_by.take(serving[:, byte], axis=0)
        still = unserved.any(axis=1)
        open_rows, unserved = open_rows[still], unserved[still]
        if not len(open_rows):
            return True
    return False
