"""Find an order of the users whose chain bound is high."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.field import Field
from ...algebra.steps import Step, Steps

User = tuple[Matrix, Matrix]
"""A cache, and the rows that are wanted."""


def _link(field: Field, known: Matrix, user: User) -> tuple[int, Matrix]:
    """Return what a user wants beyond the known rows and its cache, and all rows known then."""
    rows = np.concatenate([known, *user])
    pivots = field.reduce(rows.T)[1]
    return int(np.count_nonzero(pivots >= len(rows) - len(user[1]))), rows[pivots]


def chain_length(field: Field, users: Sequence[User], order: Sequence[int]) -> int:
    if not order:
        return 0
    matrices = [matrix for k in order for matrix in users[k]]
    is_wanted = np.repeat(np.arange(len(matrices)) % 2, list(map(len, matrices)))
    return int(is_wanted[field.reduce(np.concatenate(matrices).T)[1]].sum())


def _from_head(field: Field, users: Sequence[User], head: int) -> Steps[list[int]]:
    """Go on with the user who spends the fewest dimensions on each row that it gains."""
    order, known = [head], field.basis(np.concatenate(users[head]))
    while True:
        options = []
        for k in set(range(len(users))).difference(order):
            gain, rows = _link(field, known, users[k])
            if gain:
                options.append(((len(rows) - len(known)) / gain, k))
            yield Step(10_000 + rows.size * len(rows) // 200, "ordering the users")
        if not options:
            return order
        order.append(min(options)[1])
        known = _link(field, known, users[order[-1]])[1]


def _from_tail(field: Field, users: Sequence[User]) -> Steps[list[int]]:
    """Put last whoever loses least there. If some order counts every wanted row, this finds one."""
    left, order = list(range(len(users))), list[int]()
    while len(left) > 1:
        losses = {}
        for k in left:
            others = np.concatenate([matrix for j in left if j != k for matrix in users[j]])
            losses[k] = len(users[k][1]) - _link(field, others, users[k])[0]
            yield Step(10_000 + others.size * others.shape[1] // 200, "ordering the users")
            if not losses[k]:
                break
        order.insert(0, min(losses, key=losses.__getitem__))
        left.remove(order[0])
    return left + order


def first_orders(users: Sequence[User]) -> Iterator[list[int]]:
    """Yield the orders that take no search."""
    everyone = range(len(users))
    if len(users) <= 4:
        yield from map(list, permutations(everyone))
    else:
        yield sorted(everyone, key=lambda k: len(users[k][0]))
        yield [max(everyone, key=lambda k: len(users[k][1]))]


def order_searches(field: Field, users: Sequence[User]) -> Iterator[Steps[list[int]]]:
    heads = sorted(range(len(users)), key=lambda k: len(users[k][0]) / len(users[k][1]))
    if len(users) > 4:
        yield from (_from_head(field, users, head) for head in heads[:3])
        yield _from_tail(field, users)
        yield from (_from_head(field, users, head) for head in heads[3:24])
