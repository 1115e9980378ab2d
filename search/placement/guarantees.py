"""Upper bounds for given caches that need no enumeration. They hold for every demand range."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix, unit_rows, zeros
from ...algebra.field import Field
from ...algebra.steps import Step, Steps
from ...instances.notation import counted
from ...schemes.fixed import Pattern, decoder_system, kernel_patterns
from ...schemes.plan import ceiling
from ..interval import Interval, Reason
from .hard_demands import Demands

TRIES = 40
FAILURES = 5
MOST_UNKNOWNS = 3000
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
    """Count random rows until no kernel has anything left to hide, or up to `most`."""
    F = kernels[0].shape[1]
    if max(map(len, kernels)) >= most:
        return most
    left, sent = [kernel for kernel in kernels if len(kernel)], 0
    while left and sent < most:
        row = field.random(rng, F, 1)
        passes = 3 if len(left) < 16 else 1  # A change for one user may undo that for another.
        for kernel in sorted(left, key=len) * passes:  # Make it new to each; the neediest last.
            if not field.product(kernel, row).any():
                row = field.add(row, unit_rows([rng.choice(np.flatnonzero(kernel[0]))], F).T)
        left = [field.product(field.kernel(field.product(N, row).T), N) for N in left]
        left, sent = [kernel for kernel in left if len(kernel)], sent + 1
        yield Step(len(left) * (50_000 + F * F), "sending the whole library")
    return sent


def whole_library(
    field: Field, kernels: Sequence[Matrix], known: Interval[Demands], seed: int
) -> Steps[None]:
    """Look for few rows from which everyone learns the whole library."""
    sent = yield from _revealing_rows(field, kernels, known.upper, np.random.default_rng(seed))
    text = f"{counted(sent, 'fixed symbol')} tell every user the whole library"
    known.prove_at_most(sent, Reason("whole_library", text))


def _greedy_decoders(
    field: Field, parts: Sequence[Pattern], rows: list[int], r: int, rng: np.random.Generator
) -> Steps[bool]:
    """Give each user in turn a random decoder whose equations are independent of those so far."""
    equations = [zeros(0, r * part.kernels[0].shape[1]) for part in parts]
    for k in rng.permutation(np.flatnonzero(rows)):
        for _ in range(TRIES):
            decoder, grown = field.random_full_rank(rng, rows[k], r), []
            for part, so_far in zip(parts, equations, strict=True):
                more = np.concatenate([so_far, decoder_system(field, [decoder], [part.kernels[k]])])
                reduced = field.basis(more) if len(more) > len(so_far) else so_far
                work = 100_000 + more.size * (3 + more.shape[1] // 400)
                yield Step(work, f"trying fixed decoders of {r} rows")
                if len(reduced) < len(more):
                    break
                grown.append(reduced)
            else:
                equations = grown
                break
        else:
            return False
    return True


def _least_length(part: Pattern, rows: list[int]) -> int:
    """Return the decoder length below which a part has more equations than unknowns."""
    equations = sum(count * len(kernel) for count, kernel in zip(rows, part.kernels, strict=True))
    return ceiling(equations, part.kernels[0].shape[1])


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
        least, failures = max(*rows, *(_least_length(part, rows) for part in parts)), 0
        while known.is_open and failures < FAILURES:
            r = min((known.upper - 1 - always) // lift, MOST_UNKNOWNS // widest)
            if r < least:
                break
            failures += 1
            if (yield from _greedy_decoders(field, parts, rows, r, rng)):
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
    rng, reduced, ones = (
        np.random.default_rng(seed),
        list(map(field.basis, kernels)),
        [1] * len(kernels),
    )
    parts = sorted(kernel_patterns(reduced), key=lambda part: -_least_length(part, ones))
    needs = [_least_length(part, ones) for part in parts]
    yield from _shorten_decoders(field, parts, L, 0, known, rng)
    for split in (np.flatnonzero(np.diff(needs)) + 1)[:MOST_SPLITS]:
        columns = np.concatenate([copy for part in parts[:split] for copy in part.copies])
        outright = [field.basis(kernel[:, columns]) for kernel in reduced]
        always = known.upper
        for _ in range(FAILURES):
            always = yield from _revealing_rows(field, outright, always, rng)
        yield from _shorten_decoders(field, parts[split:], L, always, known, rng)
