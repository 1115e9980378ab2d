"""The backtracking kernel for any field. It searches the same tree as the one for GF(2).

There are q^r decoders, too many to count for each user. So it narrows them by linear algebra:
where a user sees only known values, the decoder must solve a linear system. It branches on the
user whose next wanted row has the smallest space of solutions.
"""

from typing import NamedTuple

import numpy as np

from ...algebra.arrays import Integers, Matrix
from ...algebra.jit import kernel
from ...algebra.tabled import (
    ADD,
    MULTIPLY,
    NEGATIVE,
    UNARY,
    add_multiples,
    add_product,
    reduce_tabled,
)
from .tree_gf2 import EXHAUSTED, FOUND, FRESH, OLD_ROWS, REFUTED, RUNNING

NEW_ROW = 3

# Columns of `levels`, and of `users`.
OPENED, UNKNOWNS, USER, FREEDOM, STAGE = range(5)
KERNEL, WANTED, CACHED, DECIDED = range(4)


class Tree(NamedTuple):
    """All that the search keeps between slices."""

    tables: Matrix
    users: Integers
    rows: Matrix  # user, row, symbol: the wanted rows, then the cached ones
    kernels: Matrix  # user, vector, symbol
    levels: Integers
    forms: Matrix  # level, symbol, broadcast row, unknown; the constant comes last
    seen: Matrix  # level, kernel vector, broadcast row, unknown: the chosen user's view
    options: Matrix  # level: one decoder, then the directions in which it may vary
    digits: Integers  # level: how far along each direction the enumeration is
    decoders: Matrix  # level: the decoder being tried
    cursor: Integers  # the depth


@kernel
def _narrow(tree: Tree, user: int, depth: int) -> int:
    """Fill `seen` and `options` for a user. Return the options' dimension, or -1 for none."""
    _, F, r, width = tree.forms.shape
    n, opened = tree.users[user, KERNEL], tree.levels[depth, OPENED]
    unknowns = tree.levels[depth, UNKNOWNS]
    seen, options = tree.seen[depth, :n], tree.options[depth]
    seen.fill(0)
    forms = tree.forms[depth].reshape(F, r * width)
    add_product(seen.reshape(n, r * width), tree.kernels[user, :n], forms, tree.tables)
    known = opened * unknowns
    system = np.zeros((n, known + opened + 1), dtype=np.uint8)
    for t in range(n):
        for j in range(opened):
            for v in range(unknowns):
                system[t, j * unknowns + v] = seen[t, j, v]
            system[t, known + j] = seen[t, j, -1]
    system[tree.users[user, DECIDED], -1] = 1
    pivots = np.empty(n, dtype=np.int64)
    rank = reduce_tabled(system, pivots, tree.tables)
    if pivots[rank - 1] == known + opened:
        return -1
    options.fill(0)
    freedom, row = 0, 0
    while row < rank and pivots[row] < known:
        row += 1
    first = row
    for j in range(opened):
        if row < rank and pivots[row] == known + j:
            options[0, j] = system[row, -1]
            row += 1
        else:
            freedom += 1
            options[freedom, j] = 1
            for e in range(first, row):
                options[freedom, pivots[e] - known] = tree.tables[
                    UNARY, NEGATIVE, system[e, known + j]
                ]
    return freedom


@kernel
def _impose(tree: Tree, user: int, depth: int) -> int:
    """Carry the forms down under the decoder being tried.

    Return how many unknowns that fixes, or -1 for a contradiction.
    """
    tables, (_, F, r, width) = tree.tables, tree.forms.shape
    n = tree.users[user, KERNEL]
    equations = np.zeros((n, width), dtype=np.uint8)
    equations[tree.users[user, DECIDED] - 1, -1] = tables[UNARY, NEGATIVE, 1]
    for j in range(tree.levels[depth, OPENED]):
        factor = tree.decoders[depth, j]
        if factor:
            for t in range(n):
                for v in range(width):
                    term = tables[MULTIPLY, factor, tree.seen[depth, t, j, v]]
                    equations[t, v] = tables[ADD, equations[t, v], term]
    pivots = np.empty(n, dtype=np.int64)
    rank = reduce_tabled(equations, pivots, tables)
    if rank and pivots[rank - 1] == width - 1:
        return -1
    _copy_down(tree.forms, depth)
    forms = tree.forms[depth + 1].reshape(F * r, width)
    factors = np.empty(F * r, dtype=np.uint8)
    multiples = np.empty((tables.shape[1], width + 1), dtype=np.uint8)
    for e in range(rank):
        for i in range(F * r):
            factors[i] = tables[UNARY, NEGATIVE, forms[i, pivots[e]]]
        add_multiples(forms, factors, equations[e], pivots[e], multiples, tables)
    return rank


@kernel
def _copy_down(forms: Matrix, depth: int) -> None:
    source, target = forms[depth].reshape(-1), forms[depth + 1].reshape(-1)
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _next_decoder(tree: Tree, depth: int) -> None:
    """Set the decoder that the digits name, and count the digits up."""
    tables, digits, freedom = tree.tables, tree.digits[depth], tree.levels[depth, FREEDOM]
    for j in range(tree.decoders.shape[1]):
        entry = tree.options[depth, 0, j]
        for i in range(freedom):
            entry = tables[ADD, entry, tables[MULTIPLY, digits[i], tree.options[depth, i + 1, j]]]
        tree.decoders[depth, j] = entry
    for i in range(freedom):
        digits[i] = (digits[i] + 1) % tables.shape[1]
        if digits[i]:
            return
    tree.levels[depth, STAGE] = NEW_ROW


@kernel
def explore(tree: Tree, budget: int) -> tuple[int, int]:
    """Go on searching for about `budget` nanoseconds; return the status and the work done."""
    users, levels, (_, F, r, width) = tree.users, tree.levels, tree.forms.shape
    unit = 500 + tree.kernels.shape[1] * r * width * (4 + F // 8)
    depth, work, status = tree.cursor[0], 0, RUNNING
    while work < budget:
        if depth < 0 or depth == len(levels) - 1:
            status = REFUTED if depth < 0 else FOUND
            break
        opened, unknowns = levels[depth, OPENED], levels[depth, UNKNOWNS]
        if levels[depth, STAGE] == FRESH:
            least, chosen, last = r + 1, 0, 0
            for user in range(len(users)):
                if users[user, DECIDED] < users[user, WANTED] and least >= (opened == r):
                    freedom, last = _narrow(tree, user, depth), user
                    work += unit
                    if freedom < least:
                        least, chosen = freedom, user
            if chosen != last:
                _narrow(tree, chosen, depth)
            levels[depth, USER], levels[depth, FREEDOM] = chosen, least
            levels[depth, STAGE] = OLD_ROWS if least >= 0 else NEW_ROW
            users[chosen, DECIDED] += 1
            tree.digits[depth].fill(0)
        user = levels[depth, USER]
        levels[depth + 1, OPENED], levels[depth + 1, UNKNOWNS] = opened, unknowns
        work += unit // 2
        if levels[depth, STAGE] == OLD_ROWS:
            _next_decoder(tree, depth)
            fixed = _impose(tree, user, depth)
            if fixed < 0:
                continue
            if fixed == 0:  # Served for free: no other choice does better.
                levels[depth, STAGE] = EXHAUSTED
        elif levels[depth, STAGE] == NEW_ROW and opened < r:
            levels[depth, STAGE] = EXHAUSTED
            _copy_down(tree.forms, depth)
            for f in range(F):
                tree.forms[depth + 1, f, opened, -1] = tree.rows[user, users[user, DECIDED] - 1, f]
                for i in range(users[user, CACHED]):
                    cached = tree.rows[user, users[user, WANTED] + i, f]
                    tree.forms[depth + 1, f, opened, unknowns + i] = cached
            levels[depth + 1, OPENED] += 1
            levels[depth + 1, UNKNOWNS] += users[user, CACHED]
        else:
            users[user, DECIDED] -= 1
            depth -= 1
            continue
        depth += 1
        levels[depth, STAGE] = FRESH
    tree.cursor[0] = depth
    return status, work
