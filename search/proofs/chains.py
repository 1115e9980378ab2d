"""Find an order of the users whose chain bound is high."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from ...algebra.field import Field
from ...algebra.steps import Step, Steps
from ..demand.chain import User, from_head, heads, link


def _from_tail(field: Field, users: Sequence[User]) -> Steps[list[int]]:
    """Put last whoever loses least there. If some order counts every wanted row, this finds one."""
    left, order = list(range(len(users))), list[int]()
    while len(left) > 1:
        losses = {}
        for k in left:
            others = np.concatenate([matrix for j in left if j != k for matrix in users[j]])
            losses[k] = len(users[k][1]) - link(field, others, users[k])[0]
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
    if len(users) > 4:
        yield from (from_head(field, users, head) for head in heads(users)[:3])
        yield _from_tail(field, users)
        yield from (from_head(field, users, head) for head in heads(users)[3:24])
