"""The chain bound for one demand."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.field import Field
from ...algebra.steps import Step, Steps
from ...instances.notation import counted
from ..interval import NOT_NEGATIVE, Interval, Reason
from .receivers import Receiver

FIRST_USERS = 3  # how many to try at the head of the chain


User = tuple[Matrix, Matrix]
"""A cache, and the rows that are wanted."""


def chain_reason(load: int) -> tuple[int, Reason]:
    text = (
        f"chain bound: taken in turn, the users want {counted(load, 'combination')} "
        "in all, each independent of all caches and demands so far"
    )
    return load, Reason("chain", text) if load else NOT_NEGATIVE


def link(field: Field, known: Matrix, user: User) -> tuple[int, Matrix]:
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


def heads(users: Sequence[User]) -> list[int]:
    """List the users by how well they would start a chain."""
    return sorted(range(len(users)), key=lambda k: len(users[k][0]) / len(users[k][1]))


def from_head(field: Field, users: Sequence[User], head: int) -> Steps[list[int]]:
    """Go on with the user who spends the fewest dimensions on each row that it gains."""
    order, known = [head], field.basis(np.concatenate(users[head]))
    left = [k for k in range(len(users)) if k != head]
    while len(known) < known.shape[1]:
        costs = {}
        for k in left:
            gain, rows = link(field, known, users[k])
            if gain:
                costs[k] = (len(rows) - len(known)) / gain
            yield Step(10_000 + known.shape[1] ** 3 // 200, "ordering the users")
        if not costs:
            break
        order.append(min(costs, key=costs.__getitem__))
        known = link(field, known, users[order[-1]])[1]
        left = [k for k in costs if k != order[-1]]
    return order


def chain(field: Field, receivers: Sequence[Receiver], known: Interval[Matrix]) -> Steps[None]:
    """Add up what each user wants beyond all earlier caches and demands, in a few greedy orders."""
    users = [(user.cache, user.wanted) for user in receivers]
    for head in heads(users)[:FIRST_USERS]:
        order = yield from from_head(field, users, head)
        known.prove_at_least(*chain_reason(chain_length(field, users, order)))
