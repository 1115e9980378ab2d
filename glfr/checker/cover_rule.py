"""The rule `cover`: a list of broadcasts, among which every demand finds one that serves it.

The checker tabulates which broadcasts serve each demand of each user: tables[k][d, x] says whether
broadcast x serves demand d of user k. It then goes through every choice of one demand per user.
There can be billions, so `blocks` and `unserved` test many at a time.
"""

from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from glfr.checker.arithmetic import Array, Span
from glfr.checker.claim import Caches, Claim
from glfr.checker.errors import entry, items, limit, require
from glfr.checker.listing import MOST_CELLS, MOST_VECTORS, Service, as_bits, as_words

AT_ONCE = 2**24  # demands that one call of `unserved` tests


def _users_and_demands(claim: Claim, caches: Caches) -> list[tuple[Array, Array]]:
    """Return each user's cache, and the demands that must be tested for it.

    In an unrestricted range, users with the same cache act as one who asks for all their rows.
    """
    alike: dict[bytes | int, list[tuple[int, Array]]] = {}
    for user, cache in caches.items():
        basis = claim.field.reduced(cache)[0]
        alike.setdefault(basis.tobytes() if claim.unrestricted else user, []).append((user, basis))
    found = []
    for same in alike.values():
        user, basis = same[0]
        rows = sum(claim.demand_sizes[k] for k, _ in same)
        found.append(
            (
                basis,
                claim.hardest_demands(basis, rows) if claim.unrestricted else claim.listed(user),
            )
        )
        limit(sum(demands.size for _, demands in found), MOST_CELLS, "the size of all demands")
    return found


def cover(claim: Claim, caches: Caches, proof: Any) -> int:
    """Require a listed broadcast for every demand, and return the broadcasts' length."""
    field, F, listed = claim.field, claim.F, entry(proof, "broadcasts")
    matrices = [field.matrix(rows, F, "a broadcast") for rows in items(listed, "the broadcasts")]
    require(matrices, "the list of broadcasts is empty")
    load, count = len(matrices[0]), len(matrices)
    require(all(len(X) == load for X in matrices), "the broadcasts differ in length")
    users = _users_and_demands(claim, caches)
    limit(count * sum(len(demands) for _, demands in users), 4 * MOST_CELLS, "the table of demands")
    if load <= F and field.q**F <= min(MOST_VECTORS, MOST_CELLS // count):
        service = Service(field, np.array(matrices))
        tables = [as_bits(service.table(*user), count) for user in users]
    else:
        tables = [_by_elimination(claim, matrices, *user) for user in users]
    require_served(claim, tables)
    return load


def require_served(claim: Claim, tables: list[Array]) -> None:
    """Require a broadcast for every choice of one demand per user."""
    tables = sorted(tables, key=len)
    for first in blocks(tables) if tables else ():
        claim.tick()
        require(not len(unserved(tables, first)), "the listed broadcasts miss some demand")


def _by_elimination(claim: Claim, broadcasts: list[Array], cache: Array, demands: Array) -> Array:
    """Return one user's table, where the library is too large to list its vectors."""
    columns = []
    for broadcast in broadcasts:
        claim.tick()
        columns.append(list(map(Span(claim.field, cache, broadcast).holds, demands)))
    return np.array(columns).T


def blocks(tables: list[Array]) -> Iterator[tuple[int, ...]]:
    """Cut the demands into blocks, by fixing the demands of the first few users. Yield those.

    A block is small enough for `unserved`. One is left out only if a single broadcast serves all of
    it.
    """
    # universal[k] marks the broadcasts that serve every demand of user k and of all later users.
    universal = np.logical_and.accumulate([table.all(axis=0) for table in tables[::-1]])[::-1]
    pending: list[tuple[int, ...]] = [()]
    while pending:
        first = pending.pop()
        rest = tables[len(first) :]
        if (_serving(tables, first) & universal[len(first)]).any():
            continue  # One broadcast serves whatever the others ask.
        if len(rest) > 1 and prod(map(len, rest)) > AT_ONCE:
            pending += [(*first, demand) for demand in range(len(rest[0]))]
        else:
            yield first


def _serving(tables: list[Array], first: tuple[int, ...]) -> Array:
    """Mark the broadcasts that serve these demands of the first few users."""
    alive = np.ones(tables[0].shape[1], dtype=bool)
    for table, demand in zip(tables, first, strict=False):
        alive &= table[demand]
    return alive


def _joint(tables: list[Array]) -> Array:
    """Return the table of several users together, with a row for each choice of their demands.

    The columns may be packed into bytes.
    """
    joint = tables[0]
    for table in tables[1:]:
        joint = (joint[:, None] & table).reshape(len(joint) * len(table), table.shape[1])
    return joint


def unserved(tables: list[Array], first: tuple[int, ...]) -> Array:
    """Return some demands in a block that no broadcast serves. If none is returned, none exists.

    Each is one mixed-radix number, with a digit for each user after the `first`. Those users are
    cut into a left and a right half. Each demand of the left half keeps a bitset of the demands of
    the right half, and each broadcast that serves it clears those that it serves too. Eight
    broadcasts are applied at a time, from a table of their 256 subsets.
    """
    alive = _serving(tables, first)
    rest = [table[:, alive] for table in tables[len(first) :]]
    if len(rest) == 1:
        return np.flatnonzero(~rest[0].any(axis=1))
    left, right = rest[: (len(rest) + 1) // 2], rest[(len(rest) + 1) // 2 :]
    rows, width = np.arange(prod(map(len, left))), prod(map(len, right))
    everything = as_words(np.ones((1, width), dtype=bool))
    # missed[a] has the right half's demands that are still unserved beside demand rows[a].
    missed = np.repeat(everything, len(rows), axis=0)
    for start in range(0, int(alive.sum()), 64):
        block = slice(start, start + 64)
        # subsets[a, i] says which of the i-th eight broadcasts serve the left half's demand a.
        subsets = _joint([np.packbits(t[:, block], axis=1, bitorder="little") for t in left])[rows]
        misses = ~as_words(_joint([table[:, block] for table in right]).T)
        misses = np.resize(misses, (8, 8, everything.size))  # No subset selects the padding.
        # missed_by[i, s] has what no broadcast in subset s of the i-th eight serves on the right.
        missed_by = np.empty((8, 256, everything.size), dtype=np.uint64)
        missed_by[:, 0] = everything
        for bit in range(8):
            missed_by[:, 2**bit : 2 ** (bit + 1)] = missed_by[:, : 2**bit] & misses[:, bit, None]
        for i in range(subsets.shape[1]):
            missed &= missed_by[i].take(subsets[:, i], axis=0)
        still = missed.any(axis=1)
        rows, missed = rows[still], missed[still]
        if not len(rows):
            break
    numbers: Array = rows * width + as_bits(missed, width).argmax(axis=1)
    return numbers
