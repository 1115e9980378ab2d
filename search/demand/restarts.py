"""The `restarts` engine for one demand: seeded attempts at a shorter broadcast.

It proves upper bounds only, and its budget is finite.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.field import Field
from ...algebra.steps import OutOfReach, Step, Steps, within
from ..interval import Interval, Reason
from .backtrack import decide, decide_graph, suits_graph_kernel
from .parts import GraphPart, Part
from .receivers import Receiver, broadcast_for, greedy_broadcast

ATTEMPTS = 60  # in a row without progress
MOST_UNKNOWNS = 3000


def _shuffled(field: Field, users: Sequence[Receiver], rng: np.random.Generator) -> list[Receiver]:
    """Return the same problem with its users in random order, and their rows in random bases."""
    shuffled = []
    for k in rng.permutation(len(users)):
        user = users[k]
        rows = len(user.wanted)
        change = field.random_full_rank(rng, rows, rows)
        dual = field.product(field.inverse(change).T, user.kernel[:rows])
        kernel = np.concatenate([dual, user.kernel[rows:]])
        shuffled.append(Receiver(user.cache, field.product(change, user.wanted), kernel))
    return shuffled


def _attempt(
    field: Field, users: list[Receiver], r: int, budget: int, rng: np.random.Generator
) -> Steps[Matrix | None]:
    """Try the greedy broadcast, random decoders, and then the first part of a tree search."""
    F = users[0].kernel.shape[1]
    greedy = greedy_broadcast(field, users)
    yield Step(len(users) * (100_000 + F**3 // 100), "restarting")
    if len(greedy) <= r:
        return greedy
    equations = sum(len(user.wanted) * len(user.kernel) for user in users)
    if equations <= r * F <= MOST_UNKNOWNS:
        decoders = [field.random_full_rank(rng, len(user.wanted), r) for user in users]
        if (found := broadcast_for(field, users, decoders)) is not None:
            return found
        yield Step(equations**3 // 100, "restarting")
    with suppress(OutOfReach):
        return (yield from within(budget, decide(field, users, r)))
    return None


def restarts(part: Part, known: Interval[Matrix], seed: int) -> Steps[None]:
    field, rng = part.field, np.random.default_rng(seed)
    failures = 0
    while known.is_open and failures < ATTEMPTS:
        failures += 1
        r = known.upper - 1
        budget = 1_000_000 * (failures & -failures) ** 2 // 4  # mostly short, now and then long
        if isinstance(part, GraphPart) and suits_graph_kernel(part, r):
            dive = decide_graph(
                part, r, reverse=bool(rng.integers(2)), salt=int(rng.integers(1, 2**30))
            )
            found = yield from within(budget, dive)
        else:
            found = yield from _attempt(field, _shuffled(field, part.users, rng), r, budget, rng)
        if found is not None:
            rows = field.basis(found)
            known.prove_at_most(len(rows), Reason("restarts", "restarts found a broadcast"), rows)
            failures = 0
        yield Step(100_000, "restarting")
