"""The `backtrack` engine: exact, on compiled kernels, in every field."""

from collections.abc import Callable, Sequence
from functools import partial

from ...algebra.arrays import Matrix
from ...algebra.field import Field
from ...algebra.steps import OutOfReach, Step, Steps, slices
from ...instances.notation import counted
from ..interval import Interval, Reason
from . import backtrack_gf2, backtrack_gfq, tree_gf2, tree_gfq
from .receivers import Receiver

Decider = Callable[[Field, Sequence[Receiver], int], Steps[Matrix | None]]
"""Returns a broadcast of at most r rows that serves everyone, or None if there is none."""


def decide(field: Field, users: Sequence[Receiver], r: int) -> Steps[Matrix | None]:
    if field.q == 2 and backtrack_gf2.fits(users, r):
        packed = backtrack_gf2.plant(users, r)
        explore = partial(tree_gf2.explore, packed)
        read = partial(backtrack_gf2.broadcast_at_leaf, packed, users)
    elif backtrack_gfq.fits(users, r):
        tabled = backtrack_gfq.plant(field, users, r)
        explore = partial(tree_gfq.explore, tabled)
        read = partial(backtrack_gfq.broadcast_at_leaf, tabled)
    else:
        raise OutOfReach(
            "This problem is too large for backtracking; fewer users or symbols would help."
        )
    for budget in slices():
        status, work = explore(budget)
        if status == tree_gf2.FOUND:
            return field.basis(read())
        if status == tree_gf2.REFUTED:
            break
        yield Step(work, f"backtracking at {counted(r, 'symbol')}")
    return None


def ascend(
    code: str,
    method: str,
    decider: Decider,
    field: Field,
    users: Sequence[Receiver],
    known: Interval[Matrix],
) -> Steps[None]:
    """Try each load from the lower bound up: small ones are refuted fastest."""
    while known.is_open:
        r = known.lower
        broadcast = yield from decider(field, users, r)
        if broadcast is None:
            refuted = f"{method} rules out every broadcast of {counted(r, 'symbol')}"
            known.prove_at_least(r + 1, Reason(code, refuted))
        else:
            known.prove_at_most(
                len(broadcast), Reason(code, f"{method} found a broadcast"), broadcast
            )
        yield Step(50_000, f"{method} at {counted(r, 'symbol')}")


def backtrack(field: Field, users: Sequence[Receiver], known: Interval[Matrix]) -> Steps[None]:
    return ascend("backtrack", "backtracking", decide, field, users, known)
