"""The kernel of by_cover.py. It visits every choice of cases, and finds the missing broadcasts.

The search is depth first, with a level for each user. The users fall into three *tiers*, which
differ in how a level holds the known broadcasts that serve the cases chosen before it.

1. A *listed* user's level has a list of them. Choosing a case filters the list.
2. A *tabled* user's level has a table of bits, with an axis for the traces of each later user of
   this tier, itself included. Choosing a case merges the slices of the traces that it holds.
3. The *inner* users share one row of that table, with a bit for each choice of their cases.

A set bit is a *gap*: no known broadcast has those traces and serves those cases. So the last merge
tests hundreds of choices in each instruction, and nearly always leaves no gap.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from glfr.algebra import lanes
from glfr.algebra.arrays import Integers, Matrix, Words
from glfr.algebra.lanes import any_set, both, load, store
from glfr.runtime.jit import inlined, lean_kernel, lowest_bit, subroutine
from glfr.search.worst_case.hiding import FOUND, FULL, KNOWN, WIDTH, Hiding, find_hidden
from glfr.search.worst_case.scarce_demands import ONE

STRIDE = lanes.WORDS

# A user's level has its numbers of CASES, of TRACES, and of traces HELD by a case; the START of its
# table and the WORDS in it; the number of broadcasts LISTED; the case being TRIED; and the TRACE of
# the latest broadcast.
CASES, TRACES, HELD, START, WORDS, LISTED, TRIED, TRACE = COLUMNS = range(8)
DEPTH, WORK, WRITTEN = range(3)


class Sweep(NamedTuple):
    """The state of the search. The users before `tabled` are listed."""

    tabled: int
    inner: int
    look: int  # the most work on finding one broadcast
    levels: Integers  # [user]: the COLUMNS above
    rows: Integers  # [user, case]: the user's row for hiding.py
    held: Integers  # [user, case]: the traces that the case holds
    shared: Integers  # [user, case]: how many of the first of those the case before it has too
    places: Words  # [user, i]: a bit for each unwanted vector of a case that its i-th trace has
    gaps_beside: Words  # [the inner users' traces]: the row of gaps that such a broadcast leaves
    gaps: Words  # all the tables, one after another
    known: NDArray[np.uint32]  # [broadcast]: the listed users' traces, its row, its inner traces
    lists: NDArray[np.uint32]  # [user]: places in `known`
    is_held: Matrix  # scratch, with an entry for each trace
    users: Integers  # [user]: its row, in the choice for which a broadcast was last sought
    hiding: Hiding
    written: NDArray[np.uint16]  # [broadcast]: the hidden vectors of those found in the last call
    cursor: Integers  # the DEPTH, and the WORK done and the broadcasts WRITTEN in the last call


@inlined
def _fill_in(gaps: Words, row: Any, gaps_beside: Words, inner_traces: Any) -> None:
    """Clear the gaps that one broadcast fills, in the row that starts at this word."""
    words = gaps_beside.shape[1]
    for w in range(0, words, STRIDE):
        store(gaps, row + w, both(load(gaps, row + w), load(gaps_beside, inner_traces * words + w)))


@subroutine
def _filter(sweep: Sweep, k: int) -> int:
    """Fill the level after that of a listed user, and return the work."""
    levels, is_held, known, lists = sweep.levels, sweep.is_held, sweep.known, sweep.lists
    for trace in range(levels[k, TRACES]):
        is_held[trace] = 0
    for i in range(levels[k, HELD]):
        is_held[sweep.held[k, levels[k, TRIED], i]] = 1
    kept = np.uint64(0)
    for i in range(levels[k, LISTED]):
        lists[k + 1, kept] = broadcast = lists[k, i]
        kept += is_held[known[broadcast, k]]
    levels[k + 1, LISTED], work = kept, 2 * levels[k, LISTED]
    if k + 1 == sweep.tabled:
        gaps, gaps_beside = sweep.gaps, sweep.gaps_beside
        for w in range(levels[k + 1, WORDS]):
            gaps[w] = FULL
        for i in range(levels[k + 1, LISTED]):
            broadcast = lists[k + 1, i]
            _fill_in(gaps, known[broadcast, k + 1], gaps_beside, known[broadcast, k + 2])
        work += levels[k + 1, WORDS] // 4 + levels[k + 1, LISTED] * (10 + gaps_beside.shape[1] // 2)
    return int(work)


@subroutine
def _merge(sweep: Sweep, k: int, budget: int) -> tuple[bool, int]:
    """Try the next cases of a tabled user, until one leaves a gap in the next level.

    Return whether one did, and the work. If the first few traces of a case leave no gap, the
    following cases that begin with the same traces are passed over.
    """
    levels, gaps, held, shared = sweep.levels, sweep.gaps, sweep.held, sweep.shared
    words, source, target = levels[k + 1, WORDS], levels[k, START], levels[k + 1, START]
    case, last, work, has_gap = levels[k, TRIED], levels[k, HELD] - 1, 0, False
    while case + 1 < levels[k, CASES] and not has_gap and work < budget:
        case += 1
        first, used, has_gap = source + words * held[k, case, 0], 0, True
        while has_gap and (used < last or not used):  # A case holds an odd number of traces.
            second = source + words * held[k, case, min(used + 1, last)]
            third = source + words * held[k, case, min(used + 2, last)]
            has_gap = False
            for w in range(0, words, STRIDE):
                left = both(
                    both(load(gaps, first + w), load(gaps, second + w)), load(gaps, third + w)
                )
                store(gaps, target + w, left)
                has_gap |= any_set(left)
            first, used, work = target, used + 2, work + 5 + words // 6
        while not has_gap and case + 1 < levels[k, CASES] and shared[k, case + 1] > used:
            case += 1
    levels[k, TRIED] = case
    return has_gap, work


@subroutine
def _take_gap(sweep: Sweep) -> bool:
    """Clear one gap of the inner row, and put its cases in `users`. Return False if it has none."""
    levels, inner, gaps = sweep.levels, sweep.inner, sweep.gaps
    w = levels[inner, START]
    while w < len(gaps) and not gaps[w]:
        w += 1
    if w == len(gaps):
        return False
    choice = 64 * (w - levels[inner, START]) + lowest_bit(gaps[w])
    gaps[w] &= gaps[w] - ONE
    for k in range(len(levels) - 1, inner - 1, -1):
        choice, levels[k, TRIED] = divmod(choice, levels[k, CASES])
    for k in range(len(levels)):
        for i in range(WIDTH):
            sweep.users[k, i] = sweep.rows[k, levels[k, TRIED], i]
    return not choice  # Any other bit lies in the padding, past the last choice.


@inlined
def _trace(sweep: Sweep, k: int, first: int) -> int:
    """Return user k's trace of the latest broadcast, or -1 if more is hidden than a trace.

    The user's unwanted vectors begin at `first`. The hidden ones have been reduced to 0.
    """
    places = np.uint64(0)
    for i in range((1 << sweep.users[k, KNOWN]) - 1):
        places |= np.uint64(sweep.hiding.unwanted[-1, first + i] == 0) << np.uint64(i)
    for i in range(sweep.levels[k, HELD]):
        if sweep.places[k, i] == places:
            return int(sweep.held[k, sweep.levels[k, TRIED], i])
    return -1


@subroutine
def _remember(sweep: Sweep) -> None:
    """Enter the latest broadcast at each level from which on all users have a trace of it."""
    levels, tabled, inner = sweep.levels, sweep.tabled, sweep.inner
    first, depth, row, inner_traces = 0, 0, 0, 0
    for k in range(len(levels)):
        levels[k, TRACE] = trace = _trace(sweep, k, first)
        first += (1 << sweep.users[k, KNOWN]) - 1
        if trace < 0:
            depth = k + 1
        elif k >= inner:
            inner_traces = inner_traces * levels[k, TRACES] + trace
        elif k >= tabled:
            row += trace * levels[k + 1, WORDS]
    for k in range(max(depth, tabled), inner + 1):
        own_row = levels[k, START] + row % levels[k, WORDS]
        _fill_in(sweep.gaps, own_row, sweep.gaps_beside, inner_traces)
    new = levels[0, LISTED]
    if tabled and not depth and new + 1 < len(sweep.known):  # Forgetting one only costs time.
        for k in range(tabled):
            sweep.known[new, k], sweep.lists[k, levels[k, LISTED]] = levels[k, TRACE], new
            levels[k, LISTED] += 1
        sweep.known[new, tabled], sweep.known[new, tabled + 1] = row, inner_traces


@subroutine
def _serve_gap(sweep: Sweep) -> tuple[bool, int]:
    """Find a broadcast for `users`, a tight one if possible. Return whether so, and the work."""
    work = 0
    for is_tight in True, False:
        verdict, spent = find_hidden(sweep.hiding, sweep.users, sweep.look, is_tight)
        work += 300 + 2 * spent
        if verdict == FOUND:
            _remember(sweep)
            for i in range(sweep.written.shape[1]):
                sweep.written[sweep.cursor[WRITTEN], i] = sweep.hiding.hidden[i]
            sweep.cursor[WRITTEN] += 1
            return True, work
    return False, work


@lean_kernel
def go_on(sweep: Sweep, budget: int) -> bool:
    """Go on with the search, which is finished when the depth is -1.

    Return True if no broadcast was found for the cases in `users`. The caller must decide those.
    """
    levels, k, work, is_served = sweep.levels, sweep.cursor[DEPTH], 0, True
    sweep.cursor[WRITTEN] = 0
    while k >= 0 and work < budget and is_served and sweep.cursor[WRITTEN] < len(sweep.written):
        spent = 0
        if k == sweep.inner and _take_gap(sweep):
            is_served, spent = _serve_gap(sweep)
        elif k == sweep.inner or levels[k, TRIED] + 1 == levels[k, CASES]:
            levels[k, TRIED], k = -1, k - 1
        elif k < sweep.tabled:
            levels[k, TRIED] += 1
            spent, k = _filter(sweep, k), k + 1
        else:
            has_gap, spent = _merge(sweep, k, budget)
            k += has_gap
        work += spent
    sweep.cursor[DEPTH], sweep.cursor[WORK] = k, work
    return not is_served
