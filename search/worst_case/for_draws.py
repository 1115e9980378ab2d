"""Proves randomly drawn caches, of which a search needs only one.

A bad draw need not be broken, since it can simply be dropped. So after a brief look for a breach,
nearly all the work goes to the method that is likeliest to finish a proof. That depends on the
*deficit* KLn - rF, the number of conditions that good decoders leave on a demand. With a small
deficit it is the tree of decoders. Otherwise it is the cover over GF(2), and the table of
broadcasts in other fields.

A draw may come with a *symmetry*: an invertible map of the library that keeps each kernel. It takes
a served demand to a served one, so the first user needs only one demand from each orbit. The cover
finds such maps by itself.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from glfr.algebra.arrays import Matrix
from glfr.algebra.field import Field
from glfr.algebra.subspaces import all_subspaces
from glfr.instances.instance import Instance
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.scheduler import Rival, first_outcome
from glfr.runtime.steps import OutOfReach, Step, Steps, within
from glfr.search.worst_case.broadcasts import Broadcasts, capped_subspace_count
from glfr.search.worst_case.by_cover import ByCover
from glfr.search.worst_case.by_decoders import ByDecoders
from glfr.search.worst_case.outcomes import Served
from glfr.search.worst_case.scarce_demands import scarce_demand, suits_counting
from glfr.search.worst_case.table_search import find_unserved


def _action(field: Field, kernels: Sequence[Matrix], symmetry: Matrix) -> bytes:
    """Check a symmetry. Return the matrix by which it changes the first user's demanded values."""
    actions = [field.solve(N.T, field.product(N, symmetry).T) for N in kernels]
    if field.rank(symmetry) < len(symmetry) or any(action is None for action in actions):
        raise ArithmeticError("a map that was taken for a symmetry of the caches is none")
    return np.array(actions[0]).tobytes()


@lru_cache(maxsize=16)
def _one_of_each_orbit(field: Field, action: bytes, n: int, dimension: int) -> list[int]:
    """Return places in `all_subspaces`, one for each orbit of the matrix `action`."""
    matrix, seen, places = np.frombuffer(action, np.uint8).reshape(n, n), set[bytes](), []
    for place, basis in enumerate(map(field.basis, all_subspaces(n, dimension, field.q))):
        if basis.tobytes() not in seen:
            places.append(place)
        while basis.tobytes() not in seen:
            seen.add(basis.tobytes())
            basis = field.basis(field.product(basis, matrix))
    return places


class ForDraws:
    """Checks the load r for unrestricted demands, and kernels of full rank."""

    def __init__(self, instance: Instance, r: int) -> None:
        self.instance, self.r, self._is_prepared = instance, r, False
        K, F, L, _, q = instance[:5]
        deficit = K * min(L, instance.n) * instance.n - r * F
        self.favours_decoders = q**deficit <= Budgets.MOST_DECODER_DEFICIT
        self._counts = suits_counting(q, F, r)
        self._has_outsider = not self._counts or q**deficit <= Budgets.HOPELESS_DECODER_DEFICIT
        self._decoders = ByDecoders(
            instance.field, L, r, [instance.n] * K, Budgets.GUESSES_PER_TREE
        )

    @cached_property
    def _table(self) -> Broadcasts | None:
        """The table of broadcasts, if it is short and no cover applies. All draws share it."""
        instance = self.instance
        count = capped_subspace_count(instance.F, self.r, instance.q)
        demands = capped_subspace_count(instance.n, min(instance.L, instance.n), instance.q)
        if (
            self.favours_decoders
            or self._counts
            or count * demands > Budgets.LARGEST_TABLE_FOR_DRAWS
        ):
            return None
        try:
            return Broadcasts(instance, self.r, [instance.n] * instance.K)
        except OutOfReach:
            return None

    def _by_decoders(self, kernels: Sequence[Matrix], doing: str) -> Steps[bool]:
        return isinstance((yield from self._decoders.decide(kernels, doing)), Served)

    def _exhaustively(
        self, kernels: Sequence[Matrix], symmetry: Matrix | None, doing: str
    ) -> Steps[bool]:
        field, n, L = self.instance.field, self.instance.n, self.instance.L
        if not self._table:
            return (yield from ByCover(field.q, kernels, L, self.r).decide(doing)) == Served()
        action = None if symmetry is None else _action(field, kernels, symmetry)
        if not self._is_prepared:
            yield from self._table.prepare()
            self._is_prepared = True
        tables = [self._table.user(N, k).table for k, N in enumerate(kernels)]
        yield Step(len(kernels) * (self._table.holders.size + tables[0].size), doing)
        if action:
            tables[0] = tables[0][_one_of_each_orbit(field, action, n, min(L, n))]
        return (yield from find_unserved(tables, doing)) is None

    def proves(self, kernels: Sequence[Matrix], symmetry: Matrix | None, doing: str) -> Steps[bool]:
        """Return True if every demand is served, and False if one is not or nothing can tell."""
        instance = self.instance
        if self._counts:
            search = scarce_demand(kernels, instance.L, self.r, 1, doing)
            if (yield from within(Budgets.COUNTING_PER_DRAW, search)):
                return False
        methods = self._by_decoders(kernels, doing), self._exhaustively(kernels, symmetry, doing)
        favourite, other = methods if self.favours_decoders else methods[::-1]
        rivals = [Rival(favourite)]
        if self._has_outsider:
            rivals.append(Rival(other, Budgets.OUTSIDER_SHARE, delay=Budgets.FIRST_ROUND_WORK))
        try:
            return (yield from first_outcome(*rivals))
        except OutOfReach:
            return False
