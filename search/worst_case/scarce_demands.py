"""Local search over GF(2) for a demand that few broadcasts serve. Failing proves nothing.

A broadcast serves a demand exactly when its kernel avoids every *forbidden* vector: one that some
user lacks, and on which that user's demand is not 0. Such kernels can be counted without listing
all broadcasts. Annealing changes one user's demand at a time to lower the count. At 0 the caches
are broken, and the search for caches can use small counts too.

A vector is a number here, and a set of vectors is a bitset. A user's demand is held as a basis of
its kernel: the user wants the coordinates along the last L vectors.
"""

from collections.abc import Callable, Sequence
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, Words
from glfr.algebra.field import field_of
from glfr.algebra.subspaces import count_subspaces
from glfr.runtime.budgets import WorstCase
from glfr.runtime.jit import inlined, lean_kernel, lowest_bit, next_random, popcount, subroutine
from glfr.runtime.steps import Step, Steps, slices
from glfr.search.worst_case.outcomes import Demands

LONGEST = 6  # rows of a broadcast, since a word holds 2^r bits of a set
MOST_SYMBOLS = 13  # A vector must fit below bit HALF, and a basis in a row of hiding.py.
PATIENCE = 300  # changes without progress, before the search starts anew
CEILING = 2**21  # A count stops here, since so large a one is of no interest.
MOST_WORK = 20_000_000  # on one count, so that the kernel returns in time
HALF = 16  # A vector is held twice: for counting below this bit, and over the library from it on.
PRESENT, RANDOM, LOWEST, STALLED = range(4)
ONE, TWO = np.uint64(1), np.uint64(2)
WITHOUT_BIT = np.array([(2**64 - 1) // (2**2**bit + 1) for bit in range(LONGEST)], np.uint64)
"""For each bit, the set of the numbers below 64 in which that bit is 0."""


def suits_counting(q: int, F: int, r: int) -> bool:
    return q == 2 and 0 < r <= LONGEST and r < F <= MOST_SYMBOLS


def mean_count(F: int, r: int, L: int, dimensions: Sequence[int]) -> float:
    """Estimate how many broadcasts serve a random demand. It only steers the search."""
    hard = (n for n in dimensions if n > max(r, L))
    shares = (count_subspaces(r, L, 2) / count_subspaces(n, L, 2) for n in hard)
    return count_subspaces(F, r, 2) * prod(shares)


def demands_of(bases: Integers, sizes: Integers, F: int, L: int) -> Demands:
    """Turn each user's basis, given as numbers, into the rows that it demands."""
    vectors = (bases[:, :, None] >> np.arange(F) & 1).astype(np.uint8)
    return [field_of(2).inverse(basis[:n]).T[-L:] for basis, n in zip(vectors, sizes, strict=True)]


@inlined
def shifted_set(word: Any, y: int) -> Any:
    """Add the vector y, which is below 64, to every vector of a set that fills one word."""
    for bit in range(LONGEST):
        shift, mask = np.uint64(y & 1 << bit), WITHOUT_BIT[bit]
        word = (word & mask) << shift | word >> shift & mask if shift else word
    return word


@lean_kernel
def count_avoiding(sets: Words, r: int, most: int, budget: int) -> tuple[Any, Any]:
    """Count the subspaces of codimension r that have no forbidden vector other than 0.

    The second half of `sets` is the forbidden set, with 0 in it and 2^r bits to a word. Return the
    count and the work. If the count passes `most` or the work passes the budget, return a count
    above `most`.

    Such a subspace has a non-zero vector y among the first 2^(r + 1). For each allowed y in turn,
    count modulo y, which halves the set, and then forbid y so that nothing is counted twice. In
    place of recursion, the set of w words lies at sets[w : 2 w].
    """
    whole = ~np.uint64(0) >> np.uint64(64 - (1 << r))
    words, total, work = np.uint64(len(sets) // 2), np.int64(0), np.int64(0)
    while words < len(sets):
        if total > most or work > budget:
            return most + 1, work
        low, high, half = whole & ~sets[words], whole & ~sets[words + ONE], words >> ONE
        if words == TWO or not low | high:
            total += popcount(low) + popcount(high)
            words <<= ONE
            continue
        y = lowest_bit(high if high else low)
        if high:
            for i in range(half):
                even, odd = sets[words + TWO * i], sets[words + TWO * i + ONE]
                sets[half + i] = even | shifted_set(odd, y)
        else:  # Coordinate r takes the place of the lowest one of y.
            mask = WITHOUT_BIT[lowest_bit(np.uint64(y))]
            for i in range(half):
                even, odd = sets[words + TWO * i], sets[words + TWO * i + ONE]
                sets[half + i] = (even | shifted_set(even, y)) & mask | (
                    odd | shifted_set(odd, y)
                ) & ~mask
        sets[words + np.uint64(high != 0)] |= ONE << np.uint64(y)
        words, work = half, work + 5 + 3 * np.int64(half)
    return total, work


class _Walk(NamedTuple):
    """The state of the local search.

    `cursor` holds the PRESENT count, the state of the RANDOM numbers, the LOWEST count since the
    last restart, and the number of changes for which that has STALLED.
    """

    bases: Integers  # [user]: its basis; one more row saves a basis, to undo a change
    sizes: Integers  # [user]: the dimension of its kernel
    L: int
    r: int
    sets: Words  # room for `count_avoiding`
    cursor: Integers


@subroutine
def _count(walk: _Walk, most: int) -> tuple[int, int]:
    """Count the broadcasts that serve the present demands, up to `most`. Return the work too."""
    sets, first, r, work = walk.sets, len(walk.sets) // 2, walk.r, 300
    for i in range(first, len(sets)):
        sets[i] = i == first
    for k in range(len(walk.sizes)):
        n, vector = walk.sizes[k], 0
        for step in range(1, 1 << n):  # A Gray code visits every vector of the kernel.
            vector ^= walk.bases[k, lowest_bit(np.uint64(step))] & (1 << HALF) - 1
            if step >> max(n - walk.L, 0):  # It has a wanted term.
                sets[first + (vector >> r)] |= ONE << np.uint64(vector & (1 << r) - 1)
        work += 2 << n
    found, spent = count_avoiding(sets, r, most, MOST_WORK)
    return found, work + spent


@subroutine
def _change(walk: _Walk, k: int, wholly: bool) -> None:
    """Give user k a `wholly` new demand, or one that keeps all but one of its wanted rows."""
    bases, n, cursor = walk.bases, walk.sizes[k], walk.cursor
    unwanted = n - walk.L
    if unwanted > 0:
        for _ in range(8 * n if wholly else 2 * n):
            i, j = next_random(cursor, n), next_random(cursor, n)
            if i != j and (wholly or j < unwanted or i >= unwanted):
                bases[k, i] ^= bases[k, j]
        # Unless `wholly`, the loop only changed the basis. This changes the demand itself.
        bases[k, next_random(cursor, unwanted)] ^= bases[k, n - 1 - next_random(cursor, walk.L)]


@lean_kernel
def _anneal(walk: _Walk, enough: int, budget: int) -> int:
    """Change one demand at a time until fewer than `enough` broadcasts serve. Return the work."""
    bases, cursor, K, work = walk.bases, walk.cursor, len(walk.sizes), 0
    while work < budget and cursor[PRESENT] >= enough:
        if cursor[STALLED] >= PATIENCE:
            cursor[PRESENT], cursor[LOWEST], cursor[STALLED] = CEILING, CEILING, 0
            for k in range(K):
                _change(walk, k, K > 0)
        k = next_random(cursor, K)
        for i in range(bases.shape[1]):
            bases[K, i] = bases[k, i]
        _change(walk, k, not next_random(cursor, 4))
        # A slightly worse count is accepted too, by a random margin.
        most = cursor[PRESENT] + cursor[PRESENT] // (2 + next_random(cursor, 128))
        found, spent = _count(walk, most)
        work, cursor[STALLED] = work + spent, cursor[STALLED] + 1
        if found > most:
            for i in range(bases.shape[1]):
                bases[k, i] = bases[K, i]
            continue
        cursor[PRESENT] = found
        if found < cursor[LOWEST]:
            cursor[LOWEST], cursor[STALLED] = found, 0
    return work


def _new_walk(kernels: Sequence[Matrix], L: int, r: int) -> _Walk:
    field, F, sizes = field_of(2), kernels[0].shape[1], np.array([*map(len, kernels)])
    stacked, units = np.concatenate(kernels), 1 << np.arange(F)
    # Count in a basis that starts with the first kernels, so that dead ends show early.
    inner = field.basis(stacked.T).T
    bases = np.zeros((len(sizes) + 1, sizes.max()), np.int64)
    bases[:-1][np.arange(sizes.max()) < sizes[:, None]] = (
        inner @ units[: inner.shape[1]] | stacked @ units << HALF
    )
    sets = np.empty(2 << F - r, np.uint64)
    return _Walk(bases, sizes, L, r, sets, np.array([CEILING, 271_828_183, 0, PATIENCE]))


def scarce_demand(
    kernels: Sequence[Matrix], L: int, r: int, enough: int, doing: str, patience: float = inf
) -> Steps[Demands | None]:
    """Return a demand that fewer than `enough` broadcasts of r rows serve. This may never end.

    Return None at once if an estimate says that there is no hope. Return None too if, after the
    work `patience`, no count has come near enough.
    """
    F, hope = kernels[0].shape[1], max(WorstCase.COUNT_SPREAD * enough, WorstCase.SMALL_MEAN_COUNT)
    if (lowest := mean_count(F, r, L, list(map(len, kernels)))) > hope:
        return None
    walk, enough, budgets = _new_walk(kernels, L, r), min(enough, CEILING), slices()
    while walk.cursor[PRESENT] >= enough:
        if patience <= 0 and lowest > WorstCase.NEAR_MISS * enough:
            return None
        work = 5000 + _anneal(walk, enough, next(budgets))
        patience, lowest = patience - work, min(lowest, int(walk.cursor[LOWEST]))
        yield Step(work, doing)
    return demands_of(walk.bases[:-1] >> HALF, walk.sizes, F, L)


def scarcest_demands(
    kernels: Sequence[Matrix], L: int, r: int
) -> Callable[[int], tuple[int, Demands]]:
    """Return a search that starts anew at each call, and takes the work that it may do.

    It returns the lowest count that it met, with its demand.
    """
    walk, F = _new_walk(kernels, L, r), kernels[0].shape[1]

    def search(work: int) -> tuple[int, Demands]:
        walk.cursor[PRESENT], walk.cursor[STALLED] = CEILING, PATIENCE
        fewest, best = CEILING, walk.bases.copy()
        while work > 0 and fewest:
            work -= _anneal(walk, fewest, work)
            if walk.cursor[PRESENT] < fewest:
                fewest, best = int(walk.cursor[PRESENT]), walk.bases.copy()
        return fewest, demands_of(best[:-1] >> HALF, walk.sizes, F, L)

    return search
