"""Schemes add up: over a split of the users, and over a split of the library."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..algebra.arrays import Matrix, unit_rows
from ..instances.notation import counted, span
from ..instances.parameters import Parameters
from .plan import Construction, Plan


def summed(instance: Parameters, shared: int, groups: list[tuple[int, Plan]]) -> Plan:
    """Send the last `shared` symbols uncached; on the others, run each plan for so many users."""
    if not shared and len(groups) == 1:
        return groups[0][1]
    kept = instance.F - shared
    ends = list(accumulate(size for size, _ in groups))
    users = [slice(end - size, end) for end, (size, _) in zip(ends, groups, strict=True)]

    def build() -> Construction:
        parts = [plan.build() for _, plan in groups]
        plain = unit_rows(range(kept, instance.F), instance.F)

        def widened(matrix: Matrix) -> Matrix:
            return np.pad(matrix, ((0, 0), (0, shared)))

        def broadcast(demands: Sequence[Matrix]) -> Matrix:
            rows = [
                widened(part.broadcast([demand[:, :kept] for demand in demands[group]]))
                for part, group in zip(parts, users, strict=True)
            ]
            return np.concatenate([plain, *rows])

        explanation = []
        if shared:
            explanation.append(
                f"Nobody caches {span(kept, instance.F)}. Send {counted(shared, 'symbol')}: those."
            )
        for part, group, (_, plan) in zip(parts, users, groups, strict=True):
            renumbered = ", who count from 1 here" if group.start else ""
            explanation.append(
                f"For users {group.start + 1} to {group.stop}{renumbered}, run {plan.name} "
                f"on {span(0, kept)}:"
            )
            explanation += [f"  {line}" for line in part.explanation]
        caches = [widened(cache) for part in parts for cache in part.caches]
        summands = [
            (range(group.start, group.stop), plan.load, part)
            for part, group, (_, plan) in zip(parts, users, groups, strict=True)
        ]
        return Construction(caches, broadcast, explanation, summands)

    names = [plan.name if len(groups) == 1 else f"{plan.name}(K={size})" for size, plan in groups]
    if shared:
        names.insert(0, f"uncached(F={shared})")
    return Plan(" + ".join(names), shared + sum(plan.load for _, plan in groups), build)
