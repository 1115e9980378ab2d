"""The bilinear equations over GF(2) as Boolean constraints, for any solver that takes those."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from ..algebra.arrays import Matrix
from ..algebra.steps import Step, Steps
from ..algebra.stopping import checkpoint
from .demand.receivers import Receiver

MOST_CLAUSES = 3_000_000

Bits = np.ndarray[Any, np.dtype[np.object_]]
"""An array of Boolean variables."""


class Model(Protocol):
    def bit(self) -> Any: ...
    def negated(self, bit: Any) -> Any: ...
    def require_any(self, bits: Iterable[Any]) -> None: ...
    def require_parity(self, bits: Iterable[Any], parity: int) -> None: ...


class Solver(Model, Protocol):
    def solve(self, doing: str) -> Steps[bool]: ...
    def values(self, bits: Bits) -> Matrix: ...


def new_bits(model: Model, *shape: int) -> Bits:
    bits = np.empty(shape, dtype=object)
    for place in np.ndindex(*shape):
        checkpoint()
        bits[place] = model.bit()
    return bits


def both(model: Model, left: Any, right: Any) -> Any:
    product = model.bit()
    model.require_any([model.negated(product), left])
    model.require_any([model.negated(product), right])
    model.require_any([product, model.negated(left), model.negated(right)])
    return product


def total(model: Model, bits: Sequence[Any] | Bits) -> Any:
    if len(bits) == 1:
        return bits[0]
    result = model.bit()
    model.require_parity([*bits, result], 0)
    return result


def products(model: Model, left: Bits, right: Bits) -> list[Any]:
    checkpoint()
    return [both(model, a, b) for a, b in zip(left, right, strict=True)]


def require_echelon(model: Model, decoders: Bits) -> None:
    """Make each row a combination of the directions used above it, or the next unit vector."""
    rows, r = decoders.shape
    used = new_bits(model, rows + 1, r)  # used[i, j]: a row before i uses direction j
    no = model.negated
    for j in range(r):
        model.require_any([no(used[0, j])])
        for i in range(rows):
            checkpoint()
            entry, before, after = decoders[i, j], used[i, j], used[i + 1, j]
            model.require_any([no(after), before, entry])
            model.require_any([after, no(before)])
            model.require_any([after, no(entry)])
            if j:
                model.require_any([no(entry), used[i, j - 1]])
            for earlier in range(j):
                model.require_any([no(entry), before, no(decoders[i, earlier])])


def encode_minrank(model: Model, users: Sequence[Receiver], r: int) -> Steps[Bits]:
    """State C_k (X N_k) = D_k N_k with the echelon rule, and return the variables of X."""
    broadcast = new_bits(model, r, users[0].kernel.shape[1])
    decoders = new_bits(model, sum(len(user.wanted) for user in users), r)
    require_echelon(model, decoders)
    first = 0
    for user in users:
        for t, vector in enumerate(user.kernel):
            seen = np.array([total(model, row[vector != 0]) for row in broadcast], dtype=object)
            for i in range(len(user.wanted)):
                model.require_parity(products(model, decoders[first + i], seen), i == t)
            yield Step(10_000 * r * len(user.wanted), "writing the equations")
        first += len(user.wanted)
    return broadcast
