"""Short cuts that settle small problems over GF(2) without the engines.

Backtracking needs a fraction of a millisecond for many problems with dense caches. Python needs
longer than that to split them, to bound the parts and to start the engines, and none of it helps
there. So backtracking gets a short try first. If that does not finish, the engines start afresh.
Graphs have a short cut of their own, in `graphs/small_graphs.py`.
"""

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, zeros
from glfr.algebra.field import field_of
from glfr.algebra.packed import word_of
from glfr.instances.graphs import GraphProblem
from glfr.instances.problem import Problem
from glfr.runtime.budgets import Minrank
from glfr.runtime.jit import interpretable, kernel, popcount
from glfr.runtime.steps import Steps
from glfr.schemes.support.decoding import Code
from glfr.schemes.support.plan import Proof
from glfr.search.interval import Interval
from glfr.search.minrank.backtrack import refutation, ruled_out
from glfr.search.minrank.graphs import small_graphs
from glfr.search.minrank.parts import Part, joined
from glfr.search.minrank.receivers import normal_forms
from glfr.search.minrank.trees.common import FOUND, REFUTED
from glfr.search.minrank.trees.gf2_forms import Packing
from glfr.search.minrank.trees.gf2_search import PackedSearch
from glfr.search.minrank.witness import checked


def settled(problem: Problem) -> Interval[Code] | None:
    """Return the closed interval of a small and easy problem, or else None."""
    if isinstance(problem, GraphProblem):
        return small_graphs.settled(problem)
    least, most = Minrank.SMALL_DENSE_SYMBOLS
    if problem.q != 2 or not least <= problem.F <= most or len(problem.caches) > most:
        return None
    field, F = field_of(2), problem.F
    normal = normal_forms(field, problem.caches, problem.demands or ())
    sizes = [(F - held, wanted, held) for held, wanted in normal.ranks.tolist() if wanted]
    vectors = sum([n for n, _, _ in sizes])
    # Up to three users have closed forms, and a sparse problem may well split.
    if len(sizes) <= 3 or np.count_nonzero(normal.vectors) < Minrank.SPARSE_BELOW * vectors * F:
        return None
    _multiply(*normal, products := zeros(len(normal.rows), vectors + F))
    if (rows := _shortest_broadcast(Packing(F, sizes, lambda: products), sizes)) is None:
        return None

    def proof() -> Steps[Proof]:
        part = Part(field, list(range(F)), normal.receivers())
        return joined(problem.caches, [(yield from refutation(part, len(rows) - 1))])

    why = ruled_out(*small_graphs.BACKTRACKING, len(rows) - 1, proof)
    code = checked(problem, field.basis(rows))
    return Interval(len(rows), why, len(code.broadcast), small_graphs.BY_BACKTRACKING, code)


@interpretable
@kernel
def _multiply(
    rows: Matrix, starts: Integers, vectors: Matrix, ranks: Integers, products: Matrix
) -> None:
    """Fill in the `products` of a `Packing` straight from `NormalForms`. A row fits into a word."""
    F, columns, row, column = rows.shape[1], np.empty(products.shape[1], np.uint64), 0, 0
    for k in range(len(ranks)):
        for t in range(F - ranks[k, 0] if ranks[k, 1] else 0):
            columns[column], column = word_of(vectors[k], t), column + 1
    for f in range(F):
        columns[column + f] = np.uint64(1) << np.uint64(f)
    for k in range(len(ranks)):
        for role in range(1 if ranks[k, 1] else -1, -1, -1):  # The wanted rows come first.
            for i in range(ranks[k, role]):
                word = word_of(rows, starts[2 * k + role] + i)
                for j in range(np.uint64(len(columns))):
                    products[row, j] = popcount(word & columns[j]) & 1
                row += 1


def _likely_load(F: int, sizes: list[tuple[int, int, int]], r: int) -> int:
    """Raise r until a broadcast has a free entry for each condition that the users put on it."""
    while r * (F - r) < sum([wanted * (n - r) for n, wanted, _ in sizes if n > r]):
        r += 1
    return r


def _shortest_broadcast(packing: Packing, sizes: list[tuple[int, int, int]]) -> Matrix | None:
    """Go up or down from a first load, until a broadcast is found and one row fewer is refuted."""
    r = _likely_load(packing.F, sizes, packing.most_wanted)
    lower, rows, budget = 0, None, Minrank.BACKTRACKING_ALONE
    # If the neediest user alone explains the minrank, the engines give that simpler reason.
    while budget > 0 and r >= packing.most_wanted and packing.fits(r):
        search = PackedSearch(packing, r)
        status, work = search.explore(budget)
        budget -= work
        if status == FOUND:
            rows = search.broadcast()
            r = len(rows) - 1
        elif status == REFUTED:
            lower = r = r + 1
        if rows is not None and len(rows) == lower:
            return rows
    return None
