"""Reject many candidates for the next user's cache with one demand.

When a candidate fails, the breach names a demand of the earlier users that only a few broadcasts
serve. That set of broadcasts is a *trap*. Whatever the next user caches, each of its own demands
must be served by a broadcast in the trap. A candidate that passes this test *escapes*. The test is
far quicker than deciding the whole placement, and most candidates fail it.
"""

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, Words
from glfr.algebra.subspaces import count_subspaces, images
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.jit import lean_kernel
from glfr.runtime.steps import Step, Steps
from glfr.search.worst_case.broadcasts import (
    Broadcasts,
    all_demands,
    label_rows,
    mark_points,
)
from glfr.search.worst_case.deciders import Decider
from glfr.search.worst_case.outcomes import Breach

BATCH_ENTRIES = 2**15  # The labels of one batch of candidates then stay in the processor's cache.


@lean_kernel
def _escapes(
    holders: Words, labels: Integers, demands: Integers, cosets: Words, escaped: Matrix
) -> None:
    """Set escaped[c] to 1 if each demand of candidate c is served by some broadcast in the trap.

    holders[w, p] is word w of the set of the trap's broadcasts that contain point p, and its last
    entry is for the zero row. labels[c, p] is the point's class modulo the cache. demands[c] lists
    the classes of each demand's rows; if there is only one such list, it holds for all candidates.
    `cosets` is scratch space, with a set for each class.
    """
    words = len(holders)
    for c in range(len(labels)):
        own, filled, d, w = min(c, len(demands) - 1), 0, 0, 0
        while d < demands.shape[1] and w < words:
            if w == filled:  # The first word often serves every demand, so the others wait.
                for label in range(cosets.shape[1]):
                    cosets[w, label] = 0
                for point in range(labels.shape[1]):
                    cosets[w, labels[c, point]] |= holders[w, point]
                cosets[w, -1], filled = holders[w, -1], filled + 1
            served = holders[w, -1]
            for i in range(demands.shape[2]):
                served &= cosets[w, demands[own, d, i]]
            d, w = (d + 1, 0) if served else (d, w + 1)
        escaped[c] = w < words


def escape(
    broadcasts: Decider, breach: Breach, user: int, kernels: Matrix, among: Integers, doing: str
) -> Steps[Integers]:
    """Return the candidates `among` that escape the breach's trap as the cache of `user`.

    `kernels` stacks the kernels of all candidates, each transposed to F x n. If the broadcasts are
    not listed, or the trap is too large, nothing is rejected.
    """
    if breach.left is None or not isinstance(broadcasts, Broadcasts):
        return among
    # The bitset behind `left` may have bits set in its padding, past the last broadcast.
    trap = breach.left[breach.left < len(broadcasts.bases)]
    if len(trap) > Budgets.LARGEST_TRAP or not len(among):
        return among
    field, (_, F, n) = broadcasts.field, kernels.shape
    points = count_subspaces(F, 1, field.q)
    holders = np.zeros((points + 1, len(trap) // 64 + 1), dtype=np.uint64)
    mark_points(holders, images(field, broadcasts.bases[trap]), 0)
    holders = holders.T.copy()
    cosets = np.empty((len(holders), count_subspaces(n, 1, field.q) + 1), dtype=np.uint64)
    if is_unrestricted := broadcasts.range.unrestricted:
        rows = all_demands(field, n, broadcasts.rows[user])[1]  # These are classes already,
    else:
        rows = broadcasts.listed(user)[1]  # and these are points, or -1 for a row of zeros.
    work = (points + rows.size) * (3 + len(holders)) + (field.q > 2) * points * F * n
    escaped, batch = np.empty(len(among), dtype=np.uint8), 1 + BATCH_ENTRIES // (points + rows.size)
    for first in range(0, len(among), batch):
        part = slice(first, first + batch)
        labels = images(field, kernels[among[part]])
        demands = rows[None] if is_unrestricted else label_rows(labels, rows)
        _escapes(holders, labels, demands, cosets, escaped[part])
        yield Step(20_000 + work * len(labels), doing)
    return np.compress(escaped != 0, among)
