"""Set up the GF(2) backtracking kernel, and read its answer."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.field import field_of
from . import tree_gf2 as layout
from .receivers import Receiver, broadcast_for, most_unknowns
from .tree_gf2 import FIRST_UNKNOWN, LANES, Tree

MOST_ROWS = 62  # A decoder is the bits of one integer.
MOST_WORDS = 40_000_000


def _forms_shape(users: Sequence[Receiver], r: int) -> tuple[int, int, int]:
    levels = sum(len(user.wanted) for user in users) + 1
    words = (FIRST_UNKNOWN + most_unknowns(users, r) + 63) // 64
    return levels, words, r * sum(len(user.kernel) for user in users)


def fits(users: Sequence[Receiver], r: int) -> bool:
    levels, words, forms = _forms_shape(users, r)
    widest = max(r, *(len(user.wanted) for user in users))
    return widest <= MOST_ROWS and levels * words * forms <= MOST_WORDS


def _plant(users: Sequence[Receiver], r: int) -> Tree:
    table, vectors, rows = [], 0, 0
    for user in users:
        n, wanted, cached = len(user.kernel), len(user.wanted), len(user.cache)
        table.append((n, wanted, cached, vectors, rows, (1 << wanted) - 1, 0))
        vectors, rows = vectors + n, rows + wanted + cached
    products = field_of(2).product(
        np.concatenate([part for user in users for part in (user.wanted, user.cache)]),
        np.concatenate([user.kernel for user in users]).T,
    )
    shape = depth, words, _ = _forms_shape(users, r)
    longest = max(len(user.kernel) for user in users) + 1
    levels = np.zeros((depth, layout.STAGE + 1), dtype=np.int64)
    levels[0, layout.BITS] = FIRST_UNKNOWN
    return Tree(
        r,
        np.array(table, dtype=np.int64),
        products,
        levels,
        forms=np.empty(shape, dtype=np.uint64),
        equations=np.empty((depth, longest, words + 1), dtype=np.uint64),
        lanes=np.empty((longest, words, LANES), dtype=np.uint64),
        pivots=np.empty((longest, words, LANES), dtype=np.uint64),
        failures=np.empty(LANES, dtype=np.uint64),
        cursor=np.zeros(2, dtype=np.int64),
    )


def _decoders(tree: Tree, users: Sequence[Receiver]) -> list[Matrix]:
    """Turn the decoders of sums of wanted rows into those of the rows themselves."""
    masks = [[0] * len(user.wanted) for user in users]
    # A sum holds its own row and rows decided deeper, so go up from the leaf.
    for user, rows, decoder in tree.levels[
        -2::-1, [layout.USER, layout.SUM, layout.DECODER]
    ].tolist():
        own = (rows & -rows).bit_length() - 1
        for other in range(own + 1, rows.bit_length()):
            decoder ^= masks[user][other] * (rows >> other & 1)
        masks[user][own] = decoder
    places = np.arange(tree.r)
    return [(np.array(rows)[:, None] >> places & 1).astype(np.uint8) for rows in masks]


class PackedSearch:
    def __init__(self, users: Sequence[Receiver], r: int) -> None:
        self.users, self.tree = users, _plant(users, r)

    def explore(self, budget: int) -> tuple[int, int]:
        return layout.explore(self.tree, budget)

    def exhaust(self, level: int) -> None:
        layout.exhaust(self.tree.levels[:, layout.STAGE], self.tree.cursor, level)

    def broadcast(self) -> Matrix:
        rows = broadcast_for(field_of(2), self.users, _decoders(self.tree, self.users))
        if rows is None:
            raise ArithmeticError("backtracking chose decoders that no broadcast fits")
        return rows
