"""Finds one broadcast over GF(2), by building its kernel from *hidden* vectors.

A vector of a user's kernel is *unwanted* if the user's demand vanishes on it. A broadcast serves
the user exactly when all hidden vectors that the user lacks are unwanted. So a demand is given here
by its unwanted vectors. A vector is a number, and a set of vectors is a bitset.
"""

from typing import Any, NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Words
from glfr.runtime.jit import inlined, lowest_bit, subroutine
from glfr.search.worst_case.scarce_demands import ONE, WITHOUT_BIT, shifted_set

FULL = ~np.uint64(0)

# A user's row starts with a basis of its kernel, and ends with three numbers: the SIZE of the
# basis, how many of its first vectors are KNOWN to be unwanted, and how many after those are
# PASSED, which means that no sum of them is unwanted.
WIDTH = 16
SIZE, KNOWN, PASSED = range(WIDTH - 3, WIDTH)

FOUND, NONE, IN_DOUBT = range(3)  # the verdicts of the search


class Hiding(NamedTuple):
    """The state of the search for the kernel of one broadcast, which has F - r hidden vectors.

    Level i has chosen i of them. Its vectors are reduced modulo those, so are 0 at their pivots.
    """

    F: int
    r: int
    barred: Words  # [level]: the set of vectors that may not be hidden next
    unwanted: Integers  # [level]: all non-zero unwanted vectors of each user in turn, reduced
    hidden: Integers  # [level]: the vector chosen there
    coordinates: Integers  # [level]: a bit for each coordinate that is not a pivot


def hiding_for(F: int, r: int, unwanted: int) -> Hiding:
    """Allocate the state, with room for so many unwanted vectors."""
    barred = np.zeros((F - r + 1, max(2**F // 64, 1)), np.uint64)
    listed = np.zeros((F - r + 1, unwanted), np.int64)
    return Hiding(F, r, barred, listed, np.zeros(F - r, np.int64), np.full(F - r + 1, 2**F - 1))


@inlined
def _bar(barred: Words, level: Any, vector: int) -> None:
    barred[level, vector >> 6] |= ONE << np.uint64(vector & 63)


@inlined
def _start_hiding(hiding: Hiding, users: Integers) -> tuple[int, int]:
    """Fill level 0: bar 0 and all vectors that someone may want, and list the unwanted ones.

    Return how many were listed, and how many were looked at.
    """
    barred, listed, vectors = hiding.barred, np.int64(0), np.int64(0)
    for i in range(barred.shape[1]):
        barred[0, i] = FULL << np.uint64(1 << hiding.F) if hiding.F < 6 else np.uint64(0)
    barred[0, 0] |= ONE
    for k in range(len(users)):
        vector = 0
        for step in range(1, 1 << users[k, SIZE]):  # A Gray code visits every vector of the kernel.
            vector ^= users[k, lowest_bit(np.uint64(step))]
            if step >> users[k, KNOWN]:
                _bar(barred, np.int64(0), vector)
            else:
                hiding.unwanted[0, listed] = vector
                listed += 1
        vectors += 1 << users[k, SIZE]
    return int(listed), int(vectors)


@inlined
def _next_vector(hiding: Hiding, users: Integers, level: Any, tight: bool) -> int:
    """Return the vector to hide next, or 0 if this level is a dead end.

    The hidden space must meet a kernel of dimension n in n - r dimensions, all of them unwanted.
    Among the users who still need more, take the one with the fewest choices left. If there is
    none, take one from the first r + 1 dimensions, since the hidden space must meet those too.
    For a `tight` broadcast, a user who has enough may get no more.
    """
    barred, fewest, chosen, end = hiding.barred, 1 << WIDTH, 0, 0
    for k in range(len(users)):
        start, end = end, end + (1 << users[k, KNOWN]) - 1
        gone, free, last = 1, 0, 0  # Of its unwanted vectors: those hidden, and those not barred.
        for i in range(start, end):
            vector = hiding.unwanted[level, i]
            gone += vector == 0
            if not barred[level, vector >> 6] >> np.uint64(vector & 63) & ONE:
                free, last = free + 1, vector
        if gone << hiding.r < 1 << users[k, SIZE]:
            fewest, chosen = (free, last) if free < fewest else (fewest, chosen)
            if not free:
                return 0
        elif tight and gone << hiding.r > 1 << users[k, SIZE]:
            return 0
        elif tight:
            for i in range(start, end):
                _bar(barred, level, hiding.unwanted[level, i])
    if fewest == 1 << WIDTH:
        later = hiding.coordinates[level]
        for _ in range(hiding.r):
            later &= later - 1
        end = 2 * (later & -later)
        for i in range(end + 63 >> 6):
            if ~barred[level, i]:
                vector = 64 * i + lowest_bit(~barred[level, i])
                return vector if vector < end else 0
    return chosen


@inlined
def _hide(hiding: Hiding, level: Any, y: int, listed: int) -> None:
    """Fill the next level with this one modulo y. A coset is barred if either member is."""
    barred, unwanted, high = hiding.barred, hiding.unwanted, y >> 6
    pivot = (high & -high) << 6 if high else y & -y
    others = np.uint64(0) if high else ~WITHOUT_BIT[lowest_bit(np.uint64(y))]
    for i in range(barred.shape[1]):
        word = FULL if i & pivot >> 6 else barred[level, i]
        if word != FULL:
            word |= shifted_set(barred[level, i ^ high], y) | others
        barred[level + 1, i] = word
    hiding.coordinates[level + 1] = hiding.coordinates[level] ^ pivot
    for i in range(listed):
        unwanted[level + 1, i] = unwanted[level, i] ^ y * (unwanted[level, i] & pivot != 0)


@subroutine
def find_hidden(hiding: Hiding, users: Integers, budget: int, tight: bool) -> tuple[int, int]:
    """Fill `hidden` by backtracking. Return FOUND, NONE or IN_DOUBT, and the work done.

    With `tight`, it avoids hiding more of a kernel than it must, so NONE then proves nothing.
    """
    (listed, work), level = _start_hiding(hiding, users), np.int64(0)
    while 0 <= level < len(hiding.hidden) and work < budget:
        y = _next_vector(hiding, users, level, tight)
        work += 10 + listed
        if y:
            _hide(hiding, level, y, listed)
            _bar(hiding.barred, level, y)  # On coming back here, y will have been tried.
            hiding.hidden[level] = y
            work += hiding.barred.shape[1]
        level += 1 if y else -1
    return NONE if level < 0 else FOUND if level == len(hiding.hidden) else IN_DOUBT, work
