"""Upper bounds for given caches that need no enumeration."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix, unit_rows, zeros
from ...algebra.field import Field
from ...algebra.steps import Step, Steps
from ...instances.notation import counted
from ...schemes.fixed import decoder_system
from ..interval import Interval, Reason
from .hard_demands import Demands

TRIES = 40
MOST_UNKNOWNS = 3000


def two_users(
    field: Field, kernels: Sequence[Matrix], L: int, known: Interval[Demands]
) -> Steps[None]:
    """For two users the better chain order is exact (Sun and Jafar), so take its largest value."""
    if len(kernels) == 2:
        common = sum(map(len, kernels)) - field.rank(np.concatenate(kernels))
        load = max(min(len(kernel), L + min(L, common)) for kernel in kernels)
        text = "for two users the chain bound is exact, and no demand has a longer chain"
        known.prove_at_most(load, Reason("two_users", text))
    yield Step(50_000, "bounding the load")


def whole_library(
    field: Field, kernels: Sequence[Matrix], known: Interval[Demands], seed: int
) -> Steps[None]:
    """Look for few rows from which everyone learns the whole library."""
    rng, F = np.random.default_rng(seed), kernels[0].shape[1]
    if max(map(len, kernels)) >= known.upper:
        return
    left, sent = list(kernels), 0
    while left and sent < known.upper:
        row = field.random(rng, F, 1)
        for kernel in sorted(left, key=len):  # Make it new to each user; the neediest come last.
            if not field.product(kernel, row).any():
                row = field.add(row, unit_rows([int(np.argmax(kernel[0] != 0))], F).T)
        left = [field.product(field.kernel(field.product(N, row).T), N) for N in left]
        left, sent = [kernel for kernel in left if len(kernel)], sent + 1
        yield Step(len(left) * (50_000 + F * F), "sending the whole library")
    text = f"{counted(sent, 'fixed symbol')} tell every user the whole library"
    known.prove_at_most(sent, Reason("whole_library", text))


def _greedy_decoders(
    field: Field, kernels: Sequence[Matrix], L: int, r: int, rng: np.random.Generator
) -> Steps[bool]:
    """Give each user in turn a random decoder whose equations are independent of those so far."""
    F = kernels[0].shape[1]
    equations = zeros(0, r * F)
    for k in rng.permutation(len(kernels)):
        for _ in range(TRIES):
            decoder = field.random_full_rank(rng, min(L, len(kernels[k])), r)
            more = np.concatenate([equations, decoder_system(field, [decoder], [kernels[k]])])
            reduced = field.basis(more)
            yield Step(
                100_000 + more.size * (3 + r * F // 400), f"trying fixed decoders of {r} rows"
            )
            if len(reduced) == len(more):
                equations = reduced
                break
        else:
            return False
    return True


def fixed_decoders(
    field: Field, kernels: Sequence[Matrix], L: int, known: Interval[Demands], seed: int
) -> Steps[None]:
    """Look for ever shorter decoders that pass the rank test with these very caches."""
    rng, F = np.random.default_rng(seed), kernels[0].shape[1]
    equations = sum(min(L, len(kernel)) * len(kernel) for kernel in kernels)
    failures = 0
    while known.is_open and failures < 5 and equations <= (known.upper - 1) * F <= MOST_UNKNOWNS:
        r = known.upper - 1
        failures += 1
        if (yield from _greedy_decoders(field, kernels, L, r, rng)):
            text = f"fixed decoders of length {r} pass the rank test, which covers every demand"
            known.prove_at_most(r, Reason("fixed_decoders", text))
            failures = 0
