"""A referee for short ranges in large libraries: one minrank search for each demand."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice, permutations, product
from math import prod
from typing import NamedTuple

import numpy as np

from ...algebra.arrays import Integers, Matrix
from ...algebra.steps import OutOfReach, Step, Steps, within
from ...instances.ranges import MOST_LISTED, DemandRange
from ..demand.backtrack import decide
from ..demand.chain import chain_length
from ..demand.receivers import Receiver, receivers
from .breach import Breach
from .broadcasts import TOO_BIG

MOST_DEMANDS = 1_000_000  # of all users together
MOST_SETUP = 2_000_000_000  # of demands times F^3, which one table costs
FIRST_BUDGET = 1_000_000
REMEMBERED = 12
ORDERS = 24

Choice = tuple[int, ...]
"""For each user, a place in its range's list."""


class Needs(NamedTuple):
    """One user's demands, modulo its cache."""

    receivers: list[list[Receiver]]
    """For each demand; empty if the cache gives all of it."""
    distinct: list[int]
    """One demand of each span."""


class OneByOne:
    def __init__(self, demands: DemandRange, r: int) -> None:
        counts = [demands.count(k) for k in range(demands.K)]
        if (
            demands.unrestricted
            or max(counts) > min(MOST_LISTED // 10, MOST_SETUP // demands.F**3)
            or prod(counts) > MOST_DEMANDS
        ):
            raise OutOfReach(TOO_BIG)
        self.field, self.r = demands.field, r
        lists = {kind: demands.demands(kind) for kind in map(demands.kind, range(demands.K))}
        self._lists = [lists[demands.kind(k)] for k in range(demands.K)]
        self._work = 30_000 + demands.F**3 // 100  # of one elimination
        self._recent: list[list[Choice]] = [[] for _ in range(demands.K + 1)]

    def prepare(self) -> Steps[None]:
        yield Step(self._work, "listing demands")

    def table(self, kernel: Matrix, user: int) -> Needs:
        field, cache = self.field, self.field.kernel(kernel)
        spans = {
            field.basis(field.product(demand, kernel.T)).tobytes(): number
            for number, demand in enumerate(self._lists[user])
        }
        needs = [receivers(field, [cache], [demand]) for demand in self._lists[user]]
        return Needs(needs, sorted(spans.values()))

    def demand(self, kernel: Matrix, number: int, user: int) -> Matrix:
        rows: Matrix = self._lists[user][number]
        return rows

    def quick_look(self, tables: Sequence[Needs]) -> int:
        return 200 * self._work

    def escape(
        self, breach: Breach, columns: Matrix, among: Integers, doing: str
    ) -> Steps[Integers]:
        yield Step(self._work, doing)
        return among  # Its traps are the recent breaches, which `breach` tries first.

    def _served(self, users: list[Receiver], budget: int, doing: str) -> Steps[bool | None]:
        """Decide one demand, or return None if that takes more than the budget."""
        yield Step(self._work, doing)
        if not users or self.field.rank(np.concatenate([u.wanted for u in users])) <= self.r:
            return True
        pairs = [(user.cache, user.wanted) for user in users]
        for order in islice(permutations(range(len(users))), ORDERS):
            if chain_length(self.field, pairs, order) > self.r:
                return False
            yield Step(self._work, doing)
        return (yield from within(budget, self._searched(users, doing)))

    def _searched(self, users: list[Receiver], doing: str) -> Steps[bool]:
        yield Step(10 * self._work, doing)
        return (yield from decide(self.field, users, self.r)) is not None

    def breach(self, tables: Sequence[Needs], doing: str) -> Steps[Breach | None]:
        """Put off the demands that take long, since a later one may break the caches at once."""
        recent, budget = self._recent[len(tables)], FIRST_BUDGET + 10 * self._work
        waiting: Iterable[Choice] = chain(recent, product(*(table.distinct for table in tables)))
        while waiting:
            undecided = []
            for choice in waiting:
                users = [
                    u for i, table in zip(choice, tables, strict=True) for u in table.receivers[i]
                ]
                served = yield from self._served(users, budget, doing)
                if served is None:
                    undecided.append(choice)
                elif not served:
                    recent[:] = [choice, *(c for c in recent if c != choice)][:REMEMBERED]
                    return Breach(list(choice), np.zeros(0, dtype=np.int64))
            waiting, budget = list(dict.fromkeys(undecided)), 8 * budget
        return None
