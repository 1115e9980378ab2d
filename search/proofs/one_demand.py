"""Prove a lower bound for one demand: split it into parts, and bound each by a chain or a tree."""

from collections import deque
from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.field import Field, field_of
from ...algebra.steps import Steps
from ...checker.field import field_of as checkers_field
from ..demand.chain import chain_length
from ..demand.graph_bounds import largest_acyclic
from ..demand.parts import GraphPart, Part, split
from ..demand.receivers import greedy_broadcast, receivers
from .chains import first_orders, order_searches
from .draft import Proof
from .refutation import refute

ACYCLIC_BUDGET = 2_000_000_000


class _Piece:
    """One part, with the best bound proved for it so far."""

    def __init__(self, part: Part, caches: Sequence[Matrix], wanted: Sequence[Matrix]) -> None:
        self.part, self.field, symbols = part, part.field, part.symbols
        self.members = [
            (k, rows[inside])
            for k, rows in enumerate(wanted)
            if (inside := rows[:, symbols].any(axis=1)).any()
        ]
        if isinstance(part, GraphPart):  # Member v must be the one who wants symbol v.
            single = [(k, row[None]) for k, rows in self.members for row in rows]
            self.members = sorted(single, key=lambda member: int(member[1][0, symbols].argmax()))
        self.users = [(caches[k][:, symbols], rows[:, symbols]) for k, rows in self.members]
        self.touched = np.any([caches[k].any(axis=0) for k, _ in self.members], axis=0)
        self.bound, self.order = 0, list[int]()
        for order in first_orders(self.users):
            self._try_chain(order)

    def _try_chain(self, order: list[int]) -> None:
        if (length := chain_length(self.field, self.users, order)) > self.bound:
            self.bound, self.order = length, order
            self.proof: Proof = {"rule": "chain", "users": order}

    def improve(self) -> Steps[None]:
        """Raise the bound, until it is the part's minrank."""
        if isinstance(self.part, GraphPart):
            self._try_chain((yield from largest_acyclic(self.part.holds, ACYCLIC_BUDGET)))
        else:
            for search in order_searches(self.field, self.users):
                self._try_chain((yield from search))
        yield from self._refute_upward()

    def _refute_upward(self) -> Steps[None]:
        field = checkers_field(self.field.q)
        most = len(greedy_broadcast(self.field, self.part.users))
        while self.bound < most:
            tree = yield from refute(field, self.users, self.bound, self.order)
            if tree is None:
                return
            self.bound, self.proof = self.bound + 1, tree


def _wanted(field: Field, cache: Matrix, demand: Matrix) -> Matrix:
    needy = receivers(field, [cache], [demand])
    return needy[0].wanted if needy else demand[:0]


class DemandProver:
    """`proof` is valid at any moment, so a search that is cut short keeps what it has."""

    def __init__(self, q: int, caches: Sequence[Matrix], demands: Sequence[Matrix]) -> None:
        field = field_of(q)
        wanted = [_wanted(field, *user) for user in zip(caches, demands, strict=True)]
        pieces = [_Piece(part, caches, wanted) for part in split(field, caches, demands)]
        earlier = {
            piece: [
                other
                for other in pieces
                if other is not piece and piece.touched[other.part.symbols].any()
            ]
            for piece in pieces
        }
        self._pieces = list(TopologicalSorter(earlier).static_order())

    @property
    def bound(self) -> int:
        return sum(piece.bound for piece in self._pieces)

    def reach(self, goal: int) -> Steps[None]:
        """Work on the parts by turns: it is not known which of them fall short."""
        turns = deque(piece.improve() for piece in self._pieces)
        while turns and self.bound < goal:
            if step := next(turns[0], None):
                turns.rotate(-1)
                yield step
            else:
                turns.popleft()

    @property
    def proof(self) -> Proof:
        parts = [
            {
                "symbols": piece.part.symbols,
                "members": [{"user": k, "rows": rows.tolist()} for k, rows in piece.members],
                "proof": piece.proof,
            }
            for piece in self._pieces
        ]
        return {"rule": "parts", "parts": parts}
