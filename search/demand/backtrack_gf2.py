"""Set up the GF(2) backtracking kernel, and read its answer."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix, identity
from ...algebra.field import field_of
from . import tree_gf2 as layout
from .receivers import Receiver, most_unknowns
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
    # One more user, who holds and wants nothing, sees the broadcast itself.
    symbols = identity(users[0].kernel.shape[1])
    users = [*users, Receiver(symbols[:0], symbols[:0], symbols)]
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


class PackedSearch:
    def __init__(self, users: Sequence[Receiver], r: int) -> None:
        self.tree = _plant(users, r)

    def explore(self, budget: int) -> tuple[int, int]:
        return layout.explore(self.tree, budget)

    def exhaust(self, level: int) -> None:
        layout.exhaust(self.tree.levels[:, layout.STAGE], self.tree.cursor, level)

    def broadcast(self) -> Matrix:
        tree, watcher, leaf = self.tree, len(self.tree.users) - 1, len(self.tree.levels) - 1
        layout.update(tree, watcher, leaf)
        F, first = tree.users[watcher, [layout.KERNEL, layout.FIRST_VECTOR]]
        forms = tree.forms[leaf, 0, first * tree.r :][: F * tree.levels[leaf, layout.OPENED]]
        return (forms & 1).astype(np.uint8).reshape(-1, F)  # The unknowns still free are 0.
