"""Search all demands of a placement for a *breach*: one that no broadcast serves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...algebra.arrays import Integers, Words
from ...algebra.jit import kernel, popcount
from ...algebra.steps import Step, Steps, slices

RUNNING, BREACHED, SAFE = 0, 1, 2


class _Search(NamedTuple):
    """Level k holds the broadcasts that serve the demands chosen for users before k."""

    table: Words  # the users' tables, stacked
    starts: Integers  # of each user's rows in `table`, and the end
    universal: Words  # level: the broadcasts that serve every demand of this and later users
    alive: Words  # level: the non-zero words of the bitset,
    places: Integers  # their places,
    sizes: Integers  # and their number
    order: Integers  # each user's rows, those that leave fewest broadcasts first
    tried: Integers  # level: the place in `order`; -1 on arrival
    cursor: Integers  # the depth


@kernel
def _rank_demands(search: _Search, depth: int) -> None:
    """Order a user's demands, as a breach is likeliest where few broadcasts are left."""
    table, alive, places = search.table, search.alive[depth], search.places[depth]
    first, last = search.starts[depth], search.starts[depth + 1]
    keys = search.order[first:last]
    for row in range(first, last):
        left = 0
        for i in range(search.sizes[depth]):
            left += popcount(alive[i] & table[row, np.uint64(places[i])])
        keys[row - first] = left << 32 | row
    gap = len(keys)
    while gap > 1:  # Shell sort: numba's own takes seconds to compile.
        gap = max(gap * 2 // 5, 1)
        for i in range(gap, len(keys)):
            key, j = keys[i], i
            while j >= gap and keys[j - gap] > key:
                keys[j] = keys[j - gap]
                j -= gap
            keys[j] = key


@kernel
def _explore(search: _Search, budget: int) -> tuple[int, int]:
    table, starts, alive, places = search.table, search.starts, search.alive, search.places
    depth, last_user, work = search.cursor[0], len(starts) - 2, 0
    while depth >= 0 and work < budget:
        size, demands = search.sizes[depth], starts[depth + 1] - starts[depth]
        if search.tried[depth] < 0:
            if depth == last_user:
                for row in range(starts[depth], starts[depth + 1]):
                    i = 0
                    while (
                        i < size and not alive[depth, i] & table[row, np.uint64(places[depth, i])]
                    ):
                        i += 1
                    if i == size:
                        search.tried[depth], search.order[starts[depth]] = 0, row
                        return BREACHED, work
                    work += 2 + i
                depth -= 1
                continue
            i = 0
            while i < size and not alive[depth, i] & search.universal[depth, places[depth, i]]:
                i += 1
            if i < size:
                work += 10 + i
                depth -= 1
                continue
            _rank_demands(search, depth)
            work += demands * (size + 20)
        search.tried[depth] += 1
        if search.tried[depth] == demands:
            depth -= 1
            continue
        row, kept = search.order[starts[depth] + search.tried[depth]] & 0xFFFFFFFF, np.uint64(0)
        for i in range(size):
            word = alive[depth, i] & table[row, np.uint64(places[depth, i])]
            alive[depth + 1, kept], places[depth + 1, kept] = word, places[depth, i]
            kept += np.uint64(word != 0)
        depth += 1
        search.sizes[depth], search.tried[depth] = kept, -1
        work += 10 + 2 * size
    search.cursor[0] = depth
    return (SAFE if depth < 0 else RUNNING), work


class Breach(NamedTuple):
    demands: list[int]
    """For each user, a row of its table."""
    left: Integers
    """The broadcasts that serve everyone but the last user."""


def _start(tables: Sequence[Words]) -> _Search:
    K, words = len(tables), tables[0].shape[1]
    starts = np.cumsum([0, *map(len, tables)])
    always = np.array([np.bitwise_and.reduce(table) for table in reversed(tables)])
    alive, places = np.empty((K, words), dtype=np.uint64), np.empty((K, words), dtype=np.int64)
    alive[0], places[0] = ~np.uint64(0), np.arange(words)
    return _Search(
        np.concatenate(tables),
        starts,
        np.bitwise_and.accumulate(always)[::-1].copy(),
        alive,
        places,
        sizes=np.full(K, words),
        order=np.empty(starts[-1], dtype=np.int64),
        tried=np.full(K, -1),
        cursor=np.zeros(1, dtype=np.int64),
    )


def find_breach(tables: Sequence[Words], doing: str) -> Steps[Breach | None]:
    """Return a breach, or None once every demand has been shown to be served."""
    search = _start(tables)
    overhead = 40_000 + search.table.size
    for budget in slices():
        status, work = _explore(search, budget)
        yield Step(work + overhead, doing)
        if status != RUNNING:
            break
        overhead = 0
    if status == SAFE:
        return None
    rows = search.order[search.starts[:-1] + search.tried] & 0xFFFFFFFF
    words = search.alive[-1, : search.sizes[-1]]
    word, bit = np.nonzero(np.unpackbits(words.view(np.uint8), bitorder="little").reshape(-1, 64))
    return Breach((rows - search.starts[:-1]).tolist(), 64 * search.places[-1, word] + bit)
