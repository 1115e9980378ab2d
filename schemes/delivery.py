"""A broadcast that serves one demand, with its decoders. Real data can go through it."""

from itertools import accumulate
from typing import Any

import numpy as np

from ..algebra.arrays import Integers, Matrix, published, zeros
from ..algebra.field import field_of
from ..algebra.jit import kernel
from ..algebra.tabled import add_product, reduce_tabled
from ..instances.errors import InputError
from ..instances.matrices import as_symbols
from ..instances.parameters import whole_number
from ..instances.problem import Problem


@kernel
def _decode_all(
    broadcast: Matrix,
    held: Matrix,
    wanted: Matrix,
    sizes: Integers,
    weights: Matrix,
    tables: Matrix,
) -> int:
    """Write each wanted row by weights on the broadcast and its user's cache, and multiply back.

    The users' rows are stacked, and `sizes` counts them. Return the first user (from 1) for
    whom the product is wrong, or 0.
    """
    r, F = broadcast.shape
    first_held = first_wanted = 0
    for user in range(len(sizes)):
        count, wants = r + sizes[user, 0], sizes[user, 1]
        known, system = np.empty((count, F), np.uint8), np.empty((F, count + wants), np.uint8)
        for f in range(F):
            for i in range(count):
                known[i, f] = system[f, i] = (
                    broadcast[i, f] if i < r else held[first_held + i - r, f]
                )
            for i in range(wants):
                system[f, count + i] = wanted[first_wanted + i, f]
        pivots, own = np.empty(F, np.int64), weights[first_wanted : first_wanted + wants]
        for row in range(reduce_tabled(system, pivots, tables)):
            for i in range(wants if pivots[row] < count else 0):
                own[i, pivots[row]] = system[row, count + i]
        decoded = np.zeros((wants, F), np.uint8)
        add_product(decoded, own, known, tables)
        for i in range(wants):
            for f in range(F):
                if decoded[i, f] != wanted[first_wanted + i, f]:
                    return user + 1
        first_held, first_wanted = first_held + sizes[user, 0], first_wanted + wants
    return 0


def apply(matrix: Integers, symbols: Any, q: int, where: str) -> Integers:
    """Multiply a matrix by symbols, each one field element or a packet of them."""
    packets, shape = as_symbols(symbols, matrix.shape[1], q, where)
    product = field_of(q).product(matrix.astype(np.uint8), packets)
    return product.astype(np.int64).reshape(len(matrix), *shape)


class Delivery:
    """The broadcast X, with C_k (`decoders`) and the paper's T_k: D_k + T_k P_k = C_k X.

    That equation is checked for every user when the object is made.
    """

    kind = "delivery"
    placement = "linear"

    def __init__(self, problem: Problem, broadcast: Matrix) -> None:
        assert problem.demands is not None and problem.L is not None
        self.K, self.F, self.L, self.M, self.q = (
            problem.K,
            problem.F,
            problem.L,
            problem.M,
            problem.q,
        )
        self.demand_range = problem.demand_range
        self.caches = problem.caches
        self.demands: tuple[Integers, ...] = problem.demands
        field = field_of(self.q)
        rows = field.beyond(broadcast[:0], broadcast)
        held, wanted = (
            np.concatenate(role).astype(np.uint8, order="C") for role in (self.caches, self.demands)
        )
        sizes = [(len(P), len(D)) for P, D in zip(self.caches, self.demands, strict=True)]
        weights = zeros(len(wanted), len(rows) + self.M)
        unserved = _decode_all(rows, held, wanted, np.array(sizes), weights, field.tables)
        if unserved:
            raise ArithmeticError(f"the broadcast does not serve user {unserved}")
        C, T = (
            published(weights[:, : len(rows)]),
            published(field.negative(weights[:, len(rows) :])),
        )
        ends = list(accumulate(wants for _, wants in sizes))
        self.broadcast = published(rows)
        self.decoders = tuple(
            C[end - wants : end] for end, (_, wants) in zip(ends, sizes, strict=True)
        )
        self.T = tuple(
            T[end - wants : end, :holds] for end, (holds, wants) in zip(ends, sizes, strict=True)
        )

    def _repr_html_(self) -> str:
        from ..reports.notebook import html_view

        return html_view(self)

    def __repr__(self) -> str:
        return f"Delivery(K={self.K}, F={self.F}, q={self.q}, symbols={len(self.broadcast)})"

    def encode(self, library: Any) -> Integers:
        """Return what the server sends, X w. The library has one entry, or one row, per symbol."""
        return apply(self.broadcast, library, self.q, "the library")

    def decode(self, user: int, cache: Any, received: Any) -> Integers:
        """Return D_k w for `user` (from 0), from its cache's content and the broadcast alone."""
        k = whole_number("the user", user, 0, self.K - 1)
        field = field_of(self.q)
        heard = apply(self.decoders[k], received, self.q, "the received broadcast")
        held = apply(self.T[k], cache, self.q, f"the cache of user {k + 1}")
        if not len(self.caches[k]) or not len(self.broadcast):  # An empty list has no packet size.
            heard, held = (heard, 0 * heard) if len(self.broadcast) else (0 * held, held)
        if heard.shape != held.shape:
            raise InputError("the cache and the broadcast hold packets of different sizes")
        return field.subtract(heard.astype(np.uint8), held.astype(np.uint8)).astype(np.int64)
