"""Bounds for index coding, where holds[u, v] says that user u holds message v.

An acyclic induced subgraph is a chain, so its size is a lower bound. A cover by cliques and
cycles is a broadcast.
"""

from typing import NamedTuple

import numpy as np

from ...algebra.arrays import Integers, Matrix, zeros
from ...algebra.field import Field
from ...algebra.jit import kernel
from ...algebra.steps import Step, Steps, slices


class _Search(NamedTuple):
    """Level d has d vertices chosen, and lists those that could join them without a cycle."""

    reaches: Matrix  # level, u, v: a path leads from u to v through chosen vertices
    order: Integers  # level: the candidates, clique after clique
    cliques: Integers  # level: how many cliques cover the candidates up to each
    left: Integers  # level: the candidates still to try
    best: Integers
    cursor: Integers  # the depth, and the size of `best`


@kernel
def _group_into_cliques(reaches: Matrix, order: Integers, cliques: Integers, count: int) -> None:
    """Reorder `order` stably into greedy cliques of 2-cycles, and number them from 1."""
    done, number = 0, 0
    while done < count:
        first, number = done, number + 1
        for i in range(first, count):
            v, joins = order[i], True
            for j in range(first, done):
                if not (reaches[v, order[j]] and reaches[order[j], v]):
                    joins = False
                    break
            if joins:
                for j in range(i, done, -1):
                    order[j] = order[j - 1]
                order[done], cliques[done] = v, number
                done += 1


@kernel
def _explore(search: _Search, budget: int) -> tuple[bool, int]:
    """Branch and bound: an acyclic set has at most one vertex of each clique."""
    reaches, order, left = search.reaches, search.order, search.left
    depth, n, work = search.cursor[0], np.uint64(reaches.shape[1]), 0
    while depth >= 0 and work < budget:
        if left[depth] < 0:
            left[depth] = -left[depth]
            _group_into_cliques(reaches[depth], order[depth], search.cliques[depth], left[depth])
        if left[depth] == 0 or depth + search.cliques[depth, left[depth] - 1] <= search.cursor[1]:
            depth -= 1
            continue
        left[depth] -= 1
        v, kept = order[depth, left[depth]], 0
        for i in range(left[depth]):
            u = order[depth, i]
            through = reaches[depth, u, v]
            if not (through and reaches[depth, v, u]):
                for w in range(n):
                    reaches[depth + 1, u, w] = reaches[depth, u, w] | (
                        through & reaches[depth, v, w]
                    )
                order[depth + 1, kept] = u
                kept += 1
        depth += 1
        left[depth] = -kept  # Negative until grouped.
        if depth > search.cursor[1]:
            search.cursor[1] = depth
            for d in range(depth):
                search.best[d] = order[d, left[d]]
        work += 30 + kept * (kept + 20)
    search.cursor[0] = depth
    return depth < 0, work


@kernel
def _sort_by(items: Integers, keys: Integers) -> None:
    """Sort `items` stably by keys[item]. numba's own sort takes seconds to compile."""
    for i in range(1, len(items)):
        item, j = items[i], i
        while j and keys[items[j - 1]] > keys[item]:
            items[j] = items[j - 1]
            j -= 1
        items[j] = item


@kernel
def _begin(holds: Matrix, search: _Search) -> None:
    """Start with the vertices that lie on few paths."""
    n, paths = len(holds), search.best
    for v in range(n):
        inward = outward = 0
        for u in range(n):
            search.reaches[0, v, u] = holds[v, u]
            inward, outward = inward + holds[u, v], outward + holds[v, u]
        search.order[0, v], paths[v] = v, inward * outward
    _sort_by(search.order[0], paths)
    search.left[0], search.cursor[0], search.cursor[1] = -n, 0, 0


@kernel
def _sinks_first(holds: Matrix, members: Integers) -> None:
    """Reorder an acyclic set, so that no member points to a later one."""
    for first in range(len(members)):
        for i in range(first, len(members)):
            pointing = 0
            for j in range(first, len(members)):
                pointing |= holds[members[i], members[j]]
            if not pointing:
                members[first], members[i] = members[i], members[first]
                break


def largest_acyclic(holds: Matrix, budget: int) -> Steps[list[int]]:
    """Return the largest acyclic set found within the budget. Each member lacks the later ones."""
    n = len(holds)
    shapes = (n + 1, n), (n + 1, n), n + 1, n, 2
    search = _Search(np.empty((n + 1, n, n), np.uint8), *[np.empty(s, np.int64) for s in shapes])
    _begin(holds, search)
    for part in slices():
        done, work = _explore(search, part)
        budget -= work
        if done or budget <= 0:
            break
        yield Step(work, "looking for an acyclic set")
    members = search.best[: search.cursor[1]]
    _sinks_first(holds, members)
    chain: list[int] = members.tolist()
    return chain


@kernel
def _cover(holds: Matrix, enough: int, rounds: int, order: Integers, cliques: Integers) -> None:
    """Regroup the vertices again and again, clique by clique: that never adds a clique."""
    n, state = len(order), 1
    shuffled = np.empty(n, dtype=np.int64)
    _group_into_cliques(holds, order, cliques, n)
    for _ in range(rounds):
        if cliques[n - 1] <= enough:
            return
        front, back = 0, n
        for i in range(n):  # A coin sends each clique to the front or to the back.
            if i == 0 or cliques[i] != cliques[i - 1]:
                state = state * 48271 % 2147483647
            if state & 1024:
                shuffled[front] = order[i]
                front += 1
            else:
                back -= 1
                shuffled[back] = order[i]
        for i in range(n):
            order[i] = shuffled[n - 1 - i]
        _group_into_cliques(holds, order, cliques, n)


def clique_cover(holds: Matrix, enough: int, *, quick: bool = False) -> Matrix:
    """Return one row per clique of a small cover: the sum of its messages."""
    n = len(holds)
    order, cliques = np.arange(n), np.empty(n, dtype=np.int64)
    _cover(holds, enough, 0 if quick else min(n * n // 2, 20_000_000 // n**2), order, cliques)
    rows = zeros(cliques[-1], n)
    rows[cliques - 1, order] = 1
    return rows


def _shortest_cycle(holds: Matrix, start: int) -> list[int]:
    came_from, frontier = {start: start}, [start]
    for u in frontier:
        if holds[u, start]:
            cycle = [u]
            while cycle[-1] != start:
                cycle.append(came_from[cycle[-1]])
            return cycle
        for v in np.flatnonzero(holds[u]).tolist():
            if v not in came_from:
                came_from[v] = u
                frontier.append(v)
    return []


def with_cycles(field: Field, holds: Matrix, cover: Matrix) -> Matrix:
    """Save a row on each cycle among the messages sent alone: send neighbours' differences."""
    alone = cover.sum(axis=1) == 1
    if alone.sum() < 3:
        return cover
    rows, free = list(cover[~alone]), cover[alone].sum(axis=0, dtype=np.uint8)
    messages = np.eye(len(holds), dtype=np.uint8)
    for start in range(len(holds)):
        if free[start]:
            cycle = _shortest_cycle(holds & free, start)
            differences = field.subtract(messages[cycle[1:]], messages[cycle[:-1]])
            rows.extend(differences if cycle else [messages[start]])
            free[[start, *cycle]] = 0
    return np.array(rows)
