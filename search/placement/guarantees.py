"""Upper bounds for given caches that need no enumeration. They hold for every demand range."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.field import Field
from ...algebra.steps import Step, Steps
from ...instances.notation import counted
from ...schemes.fixed import Pattern, kernel_patterns
from ...schemes.plan import ceiling
from ..interval import Interval, Reason
from .fixed_parts import MOST_UNKNOWNS, draw_decoders, least_length, revealing
from .hard_demands import Demands

FAILURES = 5
MOST_SPLITS = 6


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


def _revealing_rows(
    field: Field, kernels: Sequence[Matrix], most: int, rng: np.random.Generator
) -> Steps[int]:
    """Count the rows that leave no kernel anything to hide, or return `most` if that is fewer."""
    if max(map(len, kernels)) >= most:
        return most
    return min(most, len((yield from revealing(field, kernels, rng))))


def whole_library(
    field: Field, kernels: Sequence[Matrix], known: Interval[Demands], seed: int
) -> Steps[None]:
    """Look for few rows from which everyone learns the whole library."""
    rng = np.random.default_rng(seed)
    for _ in range(FAILURES):
        sent = yield from _revealing_rows(field, kernels, known.upper, rng)
        text = f"{counted(sent, 'fixed symbol')} tell every user the whole library"
        known.prove_at_most(sent, Reason("whole_library", text))


def _shorten_decoders(
    field: Field,
    parts: Sequence[Pattern],
    L: int,
    always: int,
    known: Interval[Demands],
    rng: np.random.Generator,
) -> Steps[None]:
    """Serve `parts` after `always` symbols. Decoders C (x) I_lift need only the test of C."""
    lacking = np.sum([[len(N) * len(part.copies) for N in part.kernels] for part in parts], axis=0)
    widest = max(part.kernels[0].shape[1] for part in parts)
    for lift in (t for t in range(L, 0, -1) if L % t == 0):
        rows = [ceiling(min(L, n), lift) for n in lacking.tolist()]
        least, failures = max(*rows, *(least_length(part, rows) for part in parts)), 0
        while known.is_open and failures < FAILURES:
            r = min((known.upper - 1 - always) // lift, MOST_UNKNOWNS // widest)
            if r < least:
                break
            failures += 1
            if (yield from draw_decoders(field, parts, rows, r, rng)):
                after = f"after {counted(always, 'fixed symbol')}, " if always else ""
                text = (
                    f"{after}fixed decoders of length {r * lift} pass the rank test, which covers "
                    "every demand"
                )
                known.prove_at_most(always + r * lift, Reason("fixed_decoders", text))
                failures = 0


def fixed_decoders(
    field: Field, kernels: Sequence[Matrix], L: int, known: Interval[Demands], seed: int
) -> Steps[None]:
    """Look for ever shorter decoders that pass the rank test with these very caches.

    Symbols that no kernel links are tested apart. The parts that most users lack may be cheaper
    to send outright.
    """
    rng, ones = np.random.default_rng(seed), [1] * len(kernels)
    reduced = list(map(field.basis, kernels))
    parts = sorted(kernel_patterns(reduced), key=lambda part: -least_length(part, ones))
    needs = [least_length(part, ones) for part in parts]
    yield from _shorten_decoders(field, parts, L, 0, known, rng)
    for split in (np.flatnonzero(np.diff(needs)) + 1)[:MOST_SPLITS]:
        columns = np.concatenate([copy for part in parts[:split] for copy in part.copies])
        outright = [field.basis(kernel[:, columns]) for kernel in reduced]
        always = known.upper
        for _ in range(FAILURES):
            always = yield from _revealing_rows(field, outright, always, rng)
        yield from _shorten_decoders(field, parts[split:], L, always, known, rng)
