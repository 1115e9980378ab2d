"""Prove an upper bound for given caches by rows that are always sent, and fixed decoders."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix, unit_rows, zeros
from ...algebra.field import Field
from ...algebra.steps import Step, Steps
from ...schemes.fixed import decoder_system, kernel_patterns, linked_columns
from ...schemes.plan import ceiling
from .draft import Proof

UNICAST: Proof = {"rule": "unicast"}
RESTARTS = 12
DRAWS = 40  # of one user's decoder
MOST_UNKNOWNS = 3000


def after_sending(rows: Matrix, proof: Proof) -> Proof:
    return {"rule": "send", "rows": rows.tolist(), "then": proof} if len(rows) else proof


def by_decoders(decoders: Sequence[Matrix], lift: int) -> Proof:
    listed = [decoder.tolist() for decoder in decoders]
    return {"rule": "decoders", "length": decoders[0].shape[1], "lift": lift, "decoders": listed}


def lacked_by_all(field: Field, caches: Sequence[Matrix]) -> Matrix:
    """Return plain symbols that make up for what no cache holds."""
    held = field.reduce(np.concatenate(caches))[1]
    return unit_rows(np.delete(np.arange(caches[0].shape[1]), held), caches[0].shape[1])


def _left_after(field: Field, kernel: Matrix, rows: Matrix) -> Matrix:
    return field.basis(field.product(field.kernel(field.product(rows, kernel.T)), kernel))


def revealing(field: Field, kernels: Sequence[Matrix], rng: np.random.Generator) -> Steps[Matrix]:
    """Return few rows that leave nothing of any kernel. The largest kernels come first."""
    F = kernels[0].shape[1]
    sent = zeros(0, F)
    while kernels := sorted((N for N in kernels if len(N)), key=len, reverse=True):
        probes = np.array([N[rng.integers(len(N))] for N in kernels])
        probes = field.beyond(probes[:0], probes)
        solved = field.solve(probes, np.ones((len(probes), 1), dtype=np.uint8))
        assert solved is not None  # The probes are independent.
        trials = np.concatenate([solved, field.random(rng, F, 63)], axis=1)
        helps = [field.product(N, trials).any(axis=0) for N in kernels]
        row = trials.T[None, np.lexsort(helps[::-1])[-1]]
        sent, kernels = np.concatenate([sent, row]), [_left_after(field, N, row) for N in kernels]
        yield Step(len(kernels) * (100_000 + 64 * F * F), "choosing rows that are always sent")
    return sent


def _draw_decoders(
    field: Field, kernels: list[Matrix], rows: list[int], length: int, rng: np.random.Generator
) -> Steps[list[Matrix] | None]:
    """Draw each user's decoder until its equations are independent of the earlier users'."""
    parts = [pattern.kernels for pattern in kernel_patterns(kernels)]
    for part in parts:
        needed = sum(count * len(N) for count, N in zip(rows, part, strict=True))
        if not needed <= length * part[0].shape[1] <= MOST_UNKNOWNS:
            return None
    decoders = [zeros(0, length)] * len(kernels)
    systems = [zeros(0, length * part[0].shape[1]) for part in parts]
    for k in rng.permutation(np.flatnonzero(rows)):
        for _ in range(DRAWS):
            decoders[k] = field.random_full_rank(rng, rows[k], length)
            stacked = [
                np.concatenate([system, decoder_system(field, [decoders[k]], [part[k]])])
                for system, part in zip(systems, parts, strict=True)
            ]
            reduced = list(map(field.basis, stacked))
            yield Step(100_000 + 5 * sum(s.size for s in stacked), "drawing fixed decoders")
            if list(map(len, reduced)) == list(map(len, stacked)):
                systems = reduced
                break
        else:
            return None
    return decoders


def _finish(
    field: Field, kernels: list[Matrix], L: int, load: int, rng: np.random.Generator
) -> Steps[Proof | None]:
    wanted = [min(L, len(N)) for N in kernels]
    if sum(wanted) <= load:
        return UNICAST
    for lift in (t for t in range(L, 0, -1) if L % t == 0):
        rows = [ceiling(count, lift) for count in wanted]
        for _ in range(RESTARTS if max(rows) <= load // lift else 0):
            if decoders := (yield from _draw_decoders(field, kernels, rows, load // lift, rng)):
                return by_decoders(decoders, lift)
    return None


def _crowded(kernels: list[Matrix]) -> list[Matrix]:
    """List growing sets of symbols that many users lack, as masks. Those may be sent outright."""
    vectors = np.concatenate(kernels)
    labels = linked_columns(vectors)
    lacked = np.bincount(labels[np.argmax(vectors != 0, axis=1)], minlength=len(labels))
    crowding = -(-lacked[labels] // np.bincount(labels)[labels])
    return [
        (crowding >= least).astype(np.uint8) for least in np.unique(crowding)[::-1][:8] if least
    ]


def fixed_form(
    field: Field, caches: Sequence[Matrix], L: int, load: int, rng: np.random.Generator
) -> Steps[Proof | None]:
    kernels = [field.basis(field.kernel(cache)) for cache in caches]
    if sum(min(L, len(N)) for N in kernels) <= load:
        return UNICAST
    openings = [zeros(0, caches[0].shape[1]), lacked_by_all(field, caches)]
    for mask in _crowded(kernels):
        inside, tries = [field.basis(N * mask) for N in kernels], list[Matrix]()
        least = max(map(len, inside))
        while least <= load and len(tries) < RESTARTS and least not in map(len, tries):
            tries.append((yield from revealing(field, inside, rng)) * mask)
        openings += sorted(tries, key=len)[:1]
    for rows in sorted({rows.tobytes(): rows for rows in openings}.values(), key=len, reverse=True):
        if len(rows) <= load:
            left = [_left_after(field, N, rows) for N in kernels]
            if proof := (yield from _finish(field, left, L, load - len(rows), rng)):
                return after_sending(rows, proof)
    return None
