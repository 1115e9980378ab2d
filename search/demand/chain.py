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


def chain_reason(load: int) -> tuple[int, Reason]:
    text = (
        f"chain bound: taken in turn, the users want {counted(load, 'combination')} "
        "in all, each independent of all caches and demands so far"
    )
    return load, Reason("chain", text) if load else NOT_NEGATIVE


def _gain_and_rank(field: Field, known: Matrix, user: Receiver) -> tuple[int, int]:
    pivots = field.reduce(np.concatenate([known, user.cache, user.wanted]).T)[1]
    return int(np.count_nonzero(pivots >= len(known) + len(user.cache))), len(pivots)


def chain(field: Field, users: Sequence[Receiver], known: Interval[Matrix]) -> Steps[None]:
    """Add up what each user wants beyond all earlier caches and demands, in a few greedy orders."""
    F = users[0].kernel.shape[1]
    heads = sorted(users, key=lambda user: len(user.cache) / len(user.wanted))[:FIRST_USERS]
    for head in heads:
        total, span = len(head.wanted), np.concatenate([head.cache, head.wanted])
        left = [user for user in users if user is not head]
        while left and len(span) < F:
            options = []
            for user in left:
                gain, rank = _gain_and_rank(field, span, user)
                if gain:
                    options.append(((rank - len(span)) / gain, gain, user))
                yield Step(10_000 + F**3 // 200, "ordering the users")
            if not options:
                break
            _, gain, chosen = min(options, key=lambda option: option[0])
            total += gain
            span = field.basis(np.concatenate([span, chosen.cache, chosen.wanted]))
            left = [user for _, _, user in options if user is not chosen]
        known.prove_at_least(*chain_reason(total))
