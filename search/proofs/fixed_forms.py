"""Prove an upper bound for given caches by rows that are always sent, and fixed decoders."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix, unit_rows, zeros
from ...algebra.field import Field
from ...algebra.steps import Steps
from ...schemes.fixed import kernel_patterns, linked_columns
from ...schemes.plan import ceiling
from ..placement.fixed_parts import (
    MOST_UNKNOWNS,
    draw_decoders,
    least_length,
    left_after,
    revealing,
)
from .draft import Proof

UNICAST: Proof = {"rule": "unicast"}
RESTARTS = 12


def after_sending(rows: Matrix, proof: Proof) -> Proof:
    return {"rule": "send", "rows": rows.tolist(), "then": proof} if len(rows) else proof


def by_decoders(decoders: Sequence[Matrix], lift: int) -> Proof:
    listed = [decoder.tolist() for decoder in decoders]
    return {"rule": "decoders", "length": decoders[0].shape[1], "lift": lift, "decoders": listed}


def lacked_by_all(field: Field, caches: Sequence[Matrix]) -> Matrix:
    """Return plain symbols that make up for what no cache holds."""
    held = field.reduce(np.concatenate(caches))[1]
    return unit_rows(np.delete(np.arange(caches[0].shape[1]), held), caches[0].shape[1])


def _finish(
    field: Field, kernels: list[Matrix], L: int, load: int, rng: np.random.Generator
) -> Steps[Proof | None]:
    wanted = [min(L, len(N)) for N in kernels]
    if sum(wanted) <= load:
        return UNICAST
    parts = kernel_patterns(kernels)
    widest = max(part.kernels[0].shape[1] for part in parts)
    for lift in (t for t in range(L, 0, -1) if L % t == 0):
        rows, r = [ceiling(count, lift) for count in wanted], load // lift
        least = max(*rows, *(least_length(part, rows) for part in parts))
        for _ in range(RESTARTS if least <= r <= MOST_UNKNOWNS // widest else 0):
            if decoders := (yield from draw_decoders(field, parts, rows, r, rng)):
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
            left = [left_after(field, N, rows) for N in kernels]
            if proof := (yield from _finish(field, left, L, load - len(rows), rng)):
                return after_sending(rows, proof)
    return None
