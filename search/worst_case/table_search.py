"""Searches the users' tables for a demand that no broadcast serves.

Row d of a user's table is the bitset of the broadcasts that serve its demand d. So we look for one
row of each table, such that the rows have no bit in common. Local search finds most such choices
far sooner than an exhaustive search, but only that can prove that there is none. The two alternate.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Words
from glfr.runtime.jit import kernel, lean_kernel, lowest_bit, popcount, subroutine
from glfr.runtime.steps import Step, Steps, slices

RUNNING, BREACHED, ALL_SERVED = 0, 1, 2
ZERO, ONE = np.uint64(0), np.uint64(1)


@subroutine
def _hardest_reply(
    table: Words,
    starts: Integers,
    demands: Integers,
    user: int,
    users: int,
    alive: Words,
    places: Integers,
) -> tuple[int, int]:
    """Give `user` the demand that leaves the fewest broadcasts, with the other demands fixed.

    Only the first `users` count. Return the number left, and the work done. `table` and `starts`
    are as in `_Search`, and `alive` and `places` are scratch.
    """
    words = np.uint64(table.shape[1])
    for w in range(words):
        alive[w] = ~ZERO
    for other in range(users):
        if other != user:
            row = starts[other] + demands[other]
            for w in range(words):
                alive[w] &= table[row, w]
    size = np.uint64(0)
    for w in range(words):
        alive[size], places[size] = alive[w], w
        size += np.uint64(alive[w] != 0)
    choices, first, fewest = starts[user + 1] - starts[user], demands[user], 1 << 62
    for turn in range(1, choices + 1):  # The present demand comes last, so a tie changes it.
        demand, left = (first + turn) % choices, 0
        for i in range(size):
            left += popcount(alive[i] & table[starts[user] + demand, np.uint64(places[i])])
        if left < fewest:
            fewest, demands[user] = left, demand
    return fewest, 50 + table.shape[1] * (4 + users) // 4 + choices * (5 + np.int64(size))


@kernel
def local_search(
    table: Words, starts: Integers, demands: Integers, random: Integers, budget: int
) -> tuple[bool, int]:
    """Let the users in turn make their demands harder, from random starts.

    Return whether `demands` now holds a breach, and the work done. The last user joins only once
    the others are stuck. The fewer broadcasts they leave it, the more of its other possible caches
    the enumeration can reject with the same breach.
    """
    K, work = len(demands), 0
    alive, places = np.empty(table.shape[1], np.uint64), np.empty(table.shape[1], np.int64)
    while work < budget:
        for user in range(K):
            random[0] = random[0] * 48271 % 2147483647
            demands[user] = random[0] % (starts[user + 1] - starts[user])
        for users in range(max(K - 1, 1), K + 1):
            fewest, user, stalled = 1 << 62, users - 1, 0
            while stalled < users:
                left, spent = _hardest_reply(table, starts, demands, user, users, alive, places)
                fewest, stalled = min(left, fewest), 0 if left < fewest else stalled + 1
                user, work = (user + 1) % users, work + spent
                if left == 0:
                    return True, work
    return False, work


class _Search(NamedTuple):
    """The state of the exhaustive search.

    Level k has the broadcasts that serve the demands chosen for the users before k. Deep levels
    have few, so a level keeps only the non-zero words of its bitset.
    """

    table: Words  # all users' tables, stacked
    starts: Integers  # [k]: the first row of user k in `table`; one more entry marks the end
    universal: Words  # [k]: the broadcasts that serve every demand of user k and of all later ones
    alive: Words  # [k]: the non-zero words of level k
    places: Integers  # [k]: where those words stand in the whole bitset
    sizes: Integers  # [k]: how many they are
    tried: Integers  # [k]: the demand chosen for user k, or -1 before the first
    cursor: Integers  # [0]: the present level
    covered: Words  # scratch for `_serves_all_pairs`


@subroutine
def _serves_all_pairs(search: _Search, served: Words, depth: int) -> int:
    """Test whether a level serves every pair of demands of the last two users.

    Return the work done if it does, and 0 if not. Each of them has at most 64 demands, and
    served[b] has a word for each: the demands that broadcast b serves.
    """
    covered, starts = search.covered, search.starts
    firsts = np.uint64(starts[depth + 1] - starts[depth])
    every = ~ZERO >> np.uint64(64 - (starts[depth + 2] - starts[depth + 1]))
    # covered[a] collects the last user's demands that are served beside demand a of the other.
    for a in range(firsts):
        covered[a] = ZERO
    used = 0
    for i in range(search.sizes[depth]):
        word, base = search.alive[depth, i], 64 * search.places[depth, i]
        while word:
            broadcast = np.uint64(base + lowest_bit(word))
            first, second = served[broadcast, 0], served[broadcast, 1]
            for a in range(firsts):
                covered[a] |= second & (ZERO - (first >> np.uint64(a) & ONE))
            word &= word - ONE
            used += 1
        if i % 16 == 15 or i == search.sizes[depth] - 1:
            common = every
            for a in range(firsts):
                common &= covered[a]
            if common == every:
                return 10 * used
    return 0


@lean_kernel
def _explore(search: _Search, served: Words | None, budget: int) -> tuple[int, int]:
    """Go on with the depth-first search over the users' demands. Return its status and work.

    Without `served`, numba leaves `_serves_all_pairs` out, and so compiles a short search sooner.
    """
    table, starts, alive, places = search.table, search.starts, search.alive, search.places
    depth, last_user, work = search.cursor[0], len(starts) - 2, 0
    while depth >= 0 and work < budget:
        size, demands = search.sizes[depth], starts[depth + 1] - starts[depth]
        if depth == last_user:
            for row in range(starts[depth], starts[depth + 1]):
                i = 0
                while i < size and not alive[depth, i] & table[row, np.uint64(places[depth, i])]:
                    i += 1
                if i == size:
                    search.tried[depth] = row - starts[depth]
                    return BREACHED, work
                work += 2 + i
            depth -= 1
            continue
        if search.tried[depth] < 0:  # On arrival, try to show that all below here is served.
            if served is not None and depth == last_user - 1:
                spent = _serves_all_pairs(search, served, depth)
            else:
                i = 0
                while i < size and not alive[depth, i] & search.universal[depth, places[depth, i]]:
                    i += 1
                spent = 10 + i if i < size else 0
            if spent:
                work += spent
                depth -= 1
                continue
        search.tried[depth] += 1
        if search.tried[depth] == demands:
            depth -= 1
            continue
        chosen, kept = np.uint64(starts[depth] + search.tried[depth]), ZERO
        for i in range(size):
            word = alive[depth, i] & table[chosen, np.uint64(places[depth, i])]
            alive[depth + 1, kept], places[depth + 1, kept] = word, places[depth, i]
            kept += np.uint64(word != 0)
        depth += 1
        search.sizes[depth], search.tried[depth] = kept, -1
        work += 10 + size
    search.cursor[0] = depth
    return (ALL_SERVED if depth < 0 else RUNNING), work


class Unserved(NamedTuple):
    demands: list[int]
    """For each user, a row of its table."""
    left: Integers
    """The broadcasts that serve everyone but the last user."""


def _checked(tables: Sequence[Words], demands: Integers) -> Unserved:
    """Confirm a breach on the whole bitsets, without the kernels' shortcuts."""
    left = np.full(tables[0].shape[1], ~ZERO)
    for table, demand in zip(tables[:-1], demands, strict=False):
        left &= table[demand]
    if (left & tables[-1][demands[-1]]).any():
        raise ArithmeticError("a demand that was taken for a breach is served")
    (places,) = left.nonzero()
    word, bit = (
        np.unpackbits(left[places].view(np.uint8), bitorder="little").reshape(-1, 64).nonzero()
    )
    return Unserved(demands.tolist(), 64 * places[word] + bit)


def _start(tables: Sequence[Words], stacked: Words, starts: Integers) -> _Search:
    K, words = len(tables), stacked.shape[1]
    always = np.array([np.bitwise_and.reduce(table) for table in reversed(tables)])
    alive, places = np.empty((K, words), dtype=np.uint64), np.empty((K, words), dtype=np.int64)
    alive[0], places[0] = ~ZERO, np.arange(words)
    return _Search(
        stacked,
        starts,
        np.bitwise_and.accumulate(always)[::-1].copy(),
        alive,
        places,
        sizes=np.full(K, words),
        tried=np.full(K, -1),
        cursor=np.zeros(1, dtype=np.int64),
        covered=np.empty(64, dtype=np.uint64),
    )


def _by_broadcast(table: Words) -> Words:
    """Turn a table of at most 64 demands into one word per broadcast: the demands it serves."""
    masks = np.zeros(64 * table.shape[1], dtype=np.uint64)
    for demand, row in enumerate(table):
        masks |= np.unpackbits(row.view(np.uint8), bitorder="little").astype(np.uint64) << demand
    return masks


def find_unserved(tables: Sequence[Words], doing: str) -> Steps[Unserved | None]:
    """Return a demand that no broadcast serves, or None if it is proved that there is none."""
    stacked, starts = np.concatenate(tables), np.cumsum([0, *map(len, tables)])
    demands, search, served = np.empty(len(tables), dtype=np.int64), None, None
    # The seed comes from the tables, so the same caches always give the same breach.
    random = np.array([int(np.add.reduce(tables[-1][0]) % 2147483646) + 1])
    for turn, budget in zip(count(), slices()):
        # The longer local search has failed, the less likely a breach is, so it gets less work.
        found, work = local_search(
            stacked, starts, demands, random, budget // (2 if turn < 12 else 30)
        )
        yield Step(20_000 + work + stacked.size * (turn == 0), doing)
        if found:
            return _checked(tables, demands)
        search = search or _start(tables, stacked, starts)
        # The search has now lasted long enough to repay a table for the last two users together.
        if turn == 5 and len(tables) > 2 and max(map(len, tables[-2:])) <= 64:
            served = np.column_stack([*map(_by_broadcast, tables[-2:])])
        status, work = _explore(search, served, budget)
        if status != RUNNING:
            break
        yield Step(work, doing)
    return _checked(tables, search.tried) if search and status == BREACHED else None
