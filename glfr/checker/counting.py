"""Counts the broadcasts over GF(2) that serve a demand, for the rule `growth`.

A vector is its number here, so a sum is an XOR. A broadcast of r rows is known by its kernel. It
serves a demand if that kernel has no *forbidden* vector: one that a user lacks, and on which the
user's demand is not 0.
"""

from collections.abc import Sequence
from functools import cache, reduce
from typing import TypeAlias

import numpy as np

from glfr.checker.arithmetic import Array
from glfr.checker.claim import Claim
from glfr.checker.errors import limit, require
from glfr.checker.listing import MOST_CELLS, sums_of

AT_ONCE = 2**21  # entries of the tables that a count holds at one depth
LONGEST_COUNTED = 8  # rows of a broadcast

Wishes: TypeAlias = Sequence[tuple[Sequence[int], Array]]
"""For each user, a basis of what it lacks, and the rows that it wants."""


def fewest_needed(claim: Claim, r: int, placed: int, asked_rows: int = 0) -> int:
    """Return how many broadcasts must serve any demand of so many users, if all K are to reach r.

    A further user who has asked for i rows can choose among 2^(n - i) - 1 next rows, and a
    broadcast gives it at most 2^(r - i) - 1 of those. It asks for the row that the fewest
    broadcasts give, whatever its cache is. So the count shrinks by that ratio, and one broadcast
    must be left at the end. The first of those users has chosen `asked_rows` rows already.
    """
    L, n, needed = claim.L, claim.F - claim.M, 1
    require(claim.field.q == 2 and L <= r < n, "broadcasts are counted over GF(2), for L <= r < n")
    limit(r, LONGEST_COUNTED, "the length of the broadcasts to count")
    rows = [*range(L)] * (claim.K - placed)
    for i in reversed(rows[asked_rows:]):
        needed = -(-needed * (2 ** (n - i) - 1) // (2 ** (r - i) - 1))
    return needed


def is_odd(rows: Array, vectors: Array) -> Array:
    """Say, for each row and each vector, whether their product is 1."""
    odd: Array = np.bitwise_count(np.bitwise_and.outer(rows, vectors)) & 1 == 1
    return odd


def _table(F: int, users: Wishes) -> tuple[Array, Array]:
    """List all vectors, and say which of them are forbidden. The vector 0 counts as forbidden.

    Any basis gives the same count. It comes soonest if the top bits of a place in the list stand
    for vectors that the users lack.
    """
    forbidden, basis = np.arange(2**F) == 0, list[int]()
    for kernel, demand in users:
        lacked = sums_of(np.array(kernel, np.int32))
        forbidden[lacked[is_odd(demand, lacked).any(axis=0)]] = True
    for v in [v for kernel, _ in users for v in kernel] + [1 << i for i in range(F)]:
        # The smaller of v and v + b lacks the top bit of b, so this is Gaussian elimination.
        if len(basis) < F and (rest := reduce(lambda v, b: min(v, v ^ b), basis, v)):
            basis.append(rest)
    vectors = sums_of(np.array(basis[::-1], np.int32))
    return vectors, forbidden[vectors]


def count_serving(claim: Claim, cases: Sequence[Wishes], r: int, by_vector: bool) -> Array:
    """Count the broadcasts of r rows that serve each case.

    Entry [case, y] counts those that vanish on the vector y, so y = 0 counts them all. Unless
    `by_vector`, only that column is returned.
    """
    width, step = 2**claim.F if by_vector else 1, 1 + (AT_ONCE >> claim.F)
    limit(8 * len(cases) * width, MOST_CELLS, "the table of counts")
    counts = np.zeros((len(cases), width), np.int64)
    for first in range(0, len(cases), step):
        tables = [_table(claim.F, users) for users in cases[first : first + step]]
        vectors, forbidden = map(np.array, zip(*tables, strict=True))
        found = _count_kernels(claim, forbidden, r, by_vector)
        np.put_along_axis(counts[first : first + step], vectors[:, :width], found, axis=1)
    return counts


def count_by_cases(claim: Claim, users: Wishes, r: int) -> int:
    """Return an upper bound on the count, which is 0 if the count is. It suits long demands.

    A broadcast's kernel holds a non-zero sum y of any r + 1 independent vectors that a user lacks.
    So there is a case for each such y that is allowed. In it, x is forbidden whenever x + y is.
    """
    vectors, forbidden = _table(claim.F, users)
    tables, places, numbers = forbidden[None], np.argsort(vectors), np.arange(len(vectors))
    tables[:, 0] = False
    for kernel in (kernel for kernel, _ in users if len(kernel) > r):
        claim.tick()
        choices = places[sums_of(np.array(kernel[: r + 1]))[1:]]
        limit(int((~tables[:, choices]).sum()) << claim.F, MOST_CELLS, "the table of cases")
        cases = ((tables[~tables[:, y]], y) for y in choices)
        tables = np.concatenate([own | own[:, numbers ^ y] for own, y in cases])
    tables[:, 0] = True
    return int(_count_kernels(claim, tables, r, False).sum()) if len(tables) else 0


@cache
def _cosets(size: int, y: int) -> tuple[Array, Array, Array]:
    """Pair each x below `size` with x + y. Return both members of each pair, and the pair of x."""
    numbers = np.arange(size)
    lesser = numbers[numbers < numbers ^ y]
    return lesser, lesser ^ y, np.searchsorted(lesser, np.minimum(numbers, numbers ^ y))


def _count_kernels(claim: Claim, forbidden: Array, r: int, by_vector: bool) -> Array:
    """Count, in each table, the subspaces of codimension r with no forbidden vector but 0.

    Such a subspace has a non-zero vector y within the top r + 1 coordinates. For each y in turn,
    count the subspaces modulo y, in a table of half the size. Then forbid y, so that no subspace is
    counted twice. With `by_vector`, count for each vector the subspaces that contain it.
    """
    claim.tick()
    count, size = len(forbidden), 2 ** (r + 1)
    if forbidden.shape[1] == size:  # Each allowed y makes one subspace, which holds just 0 and y.
        totals = size - np.count_nonzero(forbidden, axis=1)[:, None]
        return np.hstack([totals, ~forbidden[:, 1:]]) if by_vector else totals
    tables = forbidden.reshape(count, size, -1)  # The middle index has the top coordinates.
    found = np.zeros(tables.shape if by_vector else (count, 1), np.int64)
    allowed, batch, held = ~tables[:, :, 0].T, [], 0
    choices = np.flatnonzero(allowed.any(axis=1)).tolist()
    for y in choices:
        allowing, (lesser, greater, pairs) = np.flatnonzero(allowed[y]), _cosets(size, y)
        own = tables.take(allowing, axis=0)
        batch.append((own.take(lesser, axis=1) | own.take(greater, axis=1), allowing, pairs))
        tables[allowing, y, 0], held = True, held + own.size // 2
        if y == choices[-1] or held > AT_ONCE:
            halved = np.concatenate([part[0] for part in batch]).reshape(-1, own[0].size // 2)
            below = _count_kernels(claim, halved, r, by_vector)
            for part, allowing, pairs in batch:
                counts, below = below[: len(part)], below[len(part) :]
                found[allowing] += counts.reshape(part.shape)[:, pairs] if by_vector else counts
            batch, held = [], 0
    return found.reshape(count, -1)
