"""A broadcast that serves one demand, with its decoders. Real data can go through it."""

from itertools import accumulate, pairwise, starmap
from typing import Any

import numpy as np

from ..algebra.arrays import Integers, published
from ..algebra.field import field_of
from ..instances.errors import InputError
from ..instances.matrices import as_symbols
from ..instances.parameters import whole_number
from ..instances.problem import Problem
from .decoding import Code


def apply(matrix: Integers, symbols: Any, q: int, where: str) -> Integers:
    """Multiply a matrix by symbols, each one field element or a packet of them."""
    packets, shape = as_symbols(symbols, matrix.shape[1], q, where)
    product = field_of(q).product(matrix.astype(np.uint8), packets)
    return product.astype(np.int64).reshape(len(matrix), *shape)


class Delivery:
    """The broadcast X, with C_k (`decoders`) and the paper's T_k: D_k + T_k P_k = C_k X."""

    kind = "delivery"
    placement = "linear"

    def __init__(self, problem: Problem, code: Code) -> None:
        assert problem.demands is not None and problem.L is not None
        self.K, self.F, self.q = problem.K, problem.F, problem.q
        self.L, self.M, self.demand_range = problem.L, problem.M, problem.demand_range
        self.caches = problem.caches
        self.demands: tuple[Integers, ...] = problem.demands
        self.broadcast, C, T = map(published, code)
        users = list(starmap(slice, pairwise(accumulate(map(len, self.demands), initial=0))))
        self.decoders = tuple(C[rows] for rows in users)
        self.T = tuple(T[rows, : len(P)] for rows, P in zip(users, self.caches, strict=True))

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
