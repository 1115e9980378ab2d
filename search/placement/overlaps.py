"""Hard demands built on the relations among the kernels. docs/experiments.md has the proof."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix, unit_rows, zeros
from ...algebra.field import Field
from ...algebra.steps import Step, Steps
from ...instances.notation import counted
from ...instances.ranges import DemandRange
from ...schemes.plan import ceiling
from ..interval import Interval, Reason
from .hard_demands import Demands, along_flag, chains, chains_within

ORDERS = 6
MOST_GROUP = 16


def _on_overlap(field: Field, kernels: Sequence[Matrix], L: int) -> tuple[int, Demands]:
    """Let the first user want sums of vectors that the others lack but do not ask about."""
    sizes = [len(kernel) for kernel in kernels]
    relations, pivots = field.reduce(field.kernel(np.concatenate(kernels).T))
    most = min(L, int(np.count_nonzero(pivots < sizes[0])))
    # Each further vector takes a dimension from what the others may ask about.
    w = max(range(most + 1), key=lambda w: w + sum(min(L, max(n - w, 0)) for n in sizes[1:]))
    terms = np.split(relations[:w], np.cumsum(sizes)[:-1], axis=1)[1:]
    wanted = [unit_rows(pivots[:w], sizes[0]), *(field.kernel(part)[:L] for part in terms)]
    demands = [
        field.product(rows, field.inverse(N).T) for rows, N in zip(wanted, kernels, strict=True)
    ]
    return ceiling(sum(map(len, demands)), len(kernels) - 1), demands


def _in_order(
    field: Field, caches: Sequence[Matrix], L: int, order: list[int], known: Interval[Demands]
) -> Steps[None]:
    """Start as a chain, and turn to an overlap among the later users at each point in turn."""
    F, chained = caches[0].shape[1], along_flag(field, caches, L, order)
    start, revealed = [zeros(0, F)] * len(caches), zeros(0, F)
    for place, user in enumerate(order):
        group: dict[int, Matrix] = {}
        for k in order[place : place + MOST_GROUP]:
            if len(kernel := field.kernel(np.concatenate([revealed, caches[k]]))):
                group[k] = kernel
            spent = sum(map(len, start))
            if (
                k in group
                and len(group) > 2
                and spent + L + ceiling(L, len(group) - 1) > known.lower
            ):
                load, wanted = _on_overlap(field, list(group.values())[::-1], L)
                demands = dict(enumerate(start)) | dict(zip(reversed(group), wanted, strict=True))
                text = (
                    f"overlap bound: what {len(group)} users lack overlaps, and the demand built "
                    f"on that cannot be served with {counted(spent + load - 1, 'symbol')}"
                )
                known.prove_at_least(spent + load, Reason("overlap", text), list(demands.values()))
            yield Step(50_000 + len(group) ** 2 * F**3 // 200, "building hard demands")
        start[user] = chained[user]
        revealed = field.basis(np.concatenate([revealed, caches[user], chained[user]]))
        if len(revealed) == F:
            return


def structured(
    allowed: DemandRange, caches: Sequence[Matrix], known: Interval[Demands], seed: int
) -> Steps[None]:
    """Try the demands whose load follows from their construction: chains, then overlaps."""
    rng, order = np.random.default_rng(seed), list(range(len(caches)))
    if not allowed.unrestricted:
        yield from chains_within(allowed, caches, known, rng)
        return
    yield from chains(allowed.field, caches, allowed.L, known)
    for _ in range(ORDERS):
        yield from _in_order(allowed.field, caches, allowed.L, order, known)
        order = rng.permutation(len(caches)).tolist()
