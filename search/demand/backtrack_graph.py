"""Set up the backtracking kernel for index coding, and read its answer."""

from collections.abc import Sequence

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.jit import kernel
from .tree_graph import Tree, explore

MOST_ROWS = 18
MOST_WORDS = 20_000_000


def fits(holds: Matrix, r: int) -> bool:
    return r <= MOST_ROWS and len(holds) ** 2 << r <= 64 * MOST_WORDS


def _plant(holds: Matrix, chain: Sequence[int], r: int, salt: int) -> Tree:
    """`chain` lists users, each of whom lacks the messages of all later ones."""
    n, words = len(holds), max(1 << r >> 6, 1)
    lacks = np.ascontiguousarray(holds.T ^ 1)
    lacks.flat[:: n + 1] = 0
    options, spans = np.empty((2, n + 1, n, words), dtype=np.uint64)
    options[0], spans[0] = 2**64 - 1, 0
    options[0, :, 0], spans[0, :, 0] = 2**64 - 2, 1
    grown_at, ranks = np.zeros((2, n + 1, n), dtype=np.int64)
    return Tree(
        r,
        lacks,
        np.array([*chain, *sorted(set(range(n)).difference(chain))]),
        np.zeros(n, dtype=np.int64),
        np.zeros(n + 1, dtype=np.int64),
        options,
        spans,
        grown_at,
        ranks,
        moved=np.empty(words, dtype=np.uint64),
        weights=np.ones(n, dtype=np.int64),
        cursor=np.array([0, len(chain), salt]),
    )


@kernel
def _fill_columns(tree: Tree, broadcast: Matrix) -> None:
    """For each message, find a column x with c_j x = 1, and c_u x = 0 if u lacks the message."""
    r, n = broadcast.shape
    equations = np.empty(r + 1, dtype=np.int64)  # by their lowest bit; bit r is the right side
    for j in range(n):
        equations.fill(0)
        for u in range(n):
            equation = tree.decoders[u] | (u == j) << r if u == j or tree.lacks[j, u] else 0
            for bit in range(r):
                if equation >> bit & 1:
                    if not equations[bit]:
                        equations[bit] = equation
                    equation ^= equations[bit]
        for bit in range(r - 1, -1, -1):
            value = equations[bit] >> r
            for later in range(bit + 1, r):
                value ^= equations[bit] >> later & broadcast[later, j]
            broadcast[bit, j] = value


class GraphSearch:
    """A matrix fits a digraph when its transpose fits the reversed one, so either will do."""

    def __init__(
        self, holds: Matrix, chain: Sequence[int], r: int, reverse: bool, salt: int = 1
    ) -> None:
        self.reverse = reverse
        self.tree = (
            _plant(holds.T, chain[::-1], r, salt) if reverse else _plant(holds, chain, r, salt)
        )

    def explore(self, budget: int) -> tuple[int, int]:
        return explore(self.tree, budget)

    def exhaust(self, level: int) -> None:
        self.tree.options[level, self.tree.order[level]] = 0

    def broadcast(self) -> Matrix:
        if self.reverse:
            return (self.tree.decoders >> np.arange(self.tree.r)[:, None] & 1).astype(np.uint8)
        rows = np.empty((self.tree.r, len(self.tree.order)), dtype=np.uint8)
        _fill_columns(self.tree, rows)
        return rows
