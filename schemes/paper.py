"""Theorem 1 of Wan, Sun, Ji, Tuninetti and Caire (arXiv:2012.14394), at every integer instance.

Between two corner points the library is cut into g blocks A and g + 1 blocks B, and each user
lacks one of each.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ..algebra.arrays import Matrix, padded, zeros
from ..instances.errors import InputError
from ..instances.notation import counted, users_named
from ..instances.parameters import Parameters
from .blocks import Blocks, caches_lacking, explain_placement, runs, serve
from .grouped import grouped, memory_for_disjoint_blocks, rho3
from .plan import Construction, Plan, ceiling


def _blocks(instance: Parameters, name: str) -> tuple[Blocks, Blocks]:
    limit = memory_for_disjoint_blocks(instance)
    if limit <= instance.M:
        raise InputError(
            f"{name} needs fewer groups than users, so M < {limit}; "
            f"at M = {instance.M} use rho3 or paper"
        )
    g = instance.F // instance.n
    a = (g + 1) * instance.n - instance.F
    return Blocks("A", 0, g, a), Blocks("B", g * a, g + 1, instance.n - a)


def rho1(instance: Parameters) -> Plan:
    """Theorem 1, first option: send the sum of the A-blocks, then serve the B-blocks."""
    if instance.n == 0:
        return replace(grouped(instance), name="rho1")
    A, B = _blocks(instance, "rho1")

    def build() -> Construction:
        caches = caches_lacking(instance, A, B)
        sent = [A.explain_total(), *B.explain_service(instance.K, instance.L)]
        return Construction(
            caches,
            serve(instance, caches, B, instance.L, A.total(instance.F)),
            explain_placement(instance, A, B) + sent,
        )

    return Plan("rho1", A.size + B.load(instance.K, instance.L), build)


def rho2(instance: Parameters) -> Plan:
    """Theorem 1, second option: row-reduce each demand, so that few rows touch its A-block."""
    if instance.n == 0:
        return replace(grouped(instance), name="rho2")
    K, F, L, field = instance.K, instance.F, instance.L, instance.field
    A, B = _blocks(instance, "rho2")
    # Cutting at the rank of the A-block instead would leave too many rows for the B-blocks.
    cut = min(A.size, L)

    def reduced(user: int, demand: Matrix) -> Matrix:
        lacking = [*A.symbols(user), *B.symbols(user)]
        rows = zeros(L, F)
        rows[:, lacking] = padded(field.basis(demand[:, lacking]), L)
        return rows

    def build() -> Construction:
        serve_rest = (
            serve(instance, caches_lacking(instance, B), B, L - cut, zeros(0, F))
            if cut < L
            else None
        )

        def broadcast(demands: Sequence[Matrix]) -> Matrix:
            rows = [reduced(k, demand) for k, demand in enumerate(demands)]
            parts = [reduce(field.add, [rows[k][:cut] for k in run]) for run in runs(K, A.count)]
            if serve_rest:
                parts.append(serve_rest([demand[cut:] for demand in rows]))
            return np.concatenate(parts)

        sent = [
            f"Row-reduce each Dk on the blocks that user k lacks, A-block first. Uk is its first "
            f"{counted(cut, 'row')}; Vk is the other {L - cut}, which miss the A-block."
        ]
        for run in runs(K, A.count):
            terms = " + ".join(f"U{k + 1}[{A.name(k)},{B.name(k)}]" for k in run)
            sent.append(f"Send {counted(cut, 'symbol')}: {terms}, for {users_named(run)}.")
        sent += B.explain_service(K, L - cut, of="V")
        caches, explanation = caches_lacking(instance, A, B), explain_placement(instance, A, B)
        return Construction(caches, broadcast, explanation + sent, inner_form=serve_rest)

    return Plan("rho2", ceiling(K, A.count) * cut + B.load(K, L - cut), build)


def paper(instance: Parameters) -> Plan:
    """Theorem 1: the best of grouped, rho1 and rho2, or rho3 for large caches."""
    if memory_for_disjoint_blocks(instance) <= instance.M:
        return replace(rho3(instance), name="paper")
    options = grouped(instance), rho1(instance), rho2(instance)
    return replace(min(options, key=lambda plan: plan.load), name="paper")
