"""Coded caches and fixed decoders, found by search: a load of about KLn/F.

A small solution lifts. With C_k (x) I_t and N_k (x) I_s it serves s times the library and t times
the demand, at t times the load.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..algebra.arrays import identity, zeros
from ..algebra.field import characteristic
from ..algebra.steps import Steps
from ..instances.notation import counted, span
from ..instances.parameters import Parameters
from .cores import Core, Shape, find_core
from .cyclic import cyclic
from .fixed import FixedForm
from .plan import Construction, Plan, ceiling

MOST_WORK_PER_TEST = 250_000_000
MOST_SHAPES = 10


class _Lift(NamedTuple):
    shape: Shape
    copies: int  # s
    rows: int  # t

    @property
    def load(self) -> int:
        return self.rows * self.shape.r


def least_aligned_load(instance: Parameters) -> int:
    """Return a load below which no fixed decoders exist."""
    K, F, L, n = instance.K, instance.F, instance.L, instance.n
    loads = range(max(L, ceiling(K * L * n, F)), K * L)
    if K * instance.M < F:  # Some combination is in every kernel.
        return K * L
    return next((r for r in loads if Shape(K, F, L, n, r, instance.q).may_exist), K * L)


def _lifts(instance: Parameters, below: int) -> list[_Lift]:
    """List the shapes worth searching, by load and then by cost."""
    K, F, L, n = instance.K, instance.F, instance.L, instance.n
    # A solution over the prime field holds over its extensions, and is quicker to test.
    fields = {characteristic(instance.q) or instance.q, instance.q}
    sizes = {(F // s, ceiling(n, s)): s for s in range(1, F + 1)}
    alike: dict[tuple[int, int, int], list[_Lift]] = defaultdict(list)
    for t in (t for t in range(1, L + 1) if L % t == 0):
        for (symbols, unknown), s in sizes.items():
            least = ceiling(K * (L // t) * unknown, symbols)
            for r in range(least, min(least + 3, ceiling(below, t))):
                for q in fields:
                    shape = Shape(K, symbols, L // t, unknown, r, q)
                    if shape.may_exist and shape.work <= MOST_WORK_PER_TEST:
                        alike[t, r, q].append(_Lift(shape, s, t))
    chosen = set()
    for lifts in alike.values():  # The cheapest to test, and the one with most to spare.
        chosen.add(min(lifts, key=lambda lift: lift.shape.F))
        chosen.add(min(lifts, key=lambda lift: (lift.shape.n / lift.shape.F, lift.shape.F)))
    return sorted(
        chosen, key=lambda lift: (lift.load, lift.shape.work, lift.shape.q, lift.rows, lift.copies)
    )


def search_aligned(instance: Parameters, seed: int, below: int) -> Steps[Plan | None]:
    """Look for fixed decoders whose load is less than `below`."""
    if instance.n == 0:
        return None
    tried: list[int] = []
    for lift in _lifts(instance, below):
        if len(tried) == MOST_SHAPES:
            break
        if tried.count(lift.load) < MOST_SHAPES // 2:
            tried.append(lift.load)
            if core := (yield from find_core(lift.shape, seed)):
                return _plan(instance, lift, core)
    return None


def aligned(instance: Parameters, seed: int) -> Steps[Plan]:
    """Coded caches and fixed decoders from a seeded search, proved by a rank test."""
    fallback = cyclic(instance)  # Its decoders are fixed too, and need no search.
    found = yield from search_aligned(instance, seed, fallback.load)
    return found or replace(fallback, name="aligned")


def _plan(instance: Parameters, lift: _Lift, core: Core) -> Plan:
    field, shape = instance.field, lift.shape
    used = lift.copies * shape.F

    def build() -> Construction:
        caches = []
        for kernel in core.kernels:
            lifted = zeros(lift.copies * shape.n, instance.F)
            lifted[:, :used] = field.kron(identity(lift.copies), kernel)
            caches.append(field.basis(field.kernel(lifted)))
        shared = f" Everyone caches {span(used, instance.F)}." if used < instance.F else ""
        explanation = [
            f"The library has {counted(lift.copies, 'block')} of {counted(shape.F, 'symbol')}. "
            f"User k caches the same {counted(shape.F - shape.n, 'combination')} of each.{shared}",
            f"Send {counted(shape.r, 'message')} of {counted(lift.rows, 'symbol')} each. User k "
            f"always takes the same {counted(shape.L, 'combination')} of them.",
            f"On one block that makes {shape.K * shape.L * shape.n} equations in "
            f"{shape.r * shape.F} unknowns. A rank test shows them independent, so every demand "
            "has a solution.",
        ]
        decoders = list(np.array(core.decoders))
        return Construction(caches, FixedForm(field, caches, decoders, lift.rows), explanation)

    return Plan("aligned", lift.load, build)
