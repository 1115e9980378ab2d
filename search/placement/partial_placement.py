"""An unfinished placement of the `grow` engine, and the tests that can end its branch.

The tests are tried in order of cost.

1. Counting ahead. If few broadcasts serve some demand of the users so far, the later users can
   rule out all of them, whatever they cache. docs/mathematics.md proves it.
2. The lower bounds for given caches, such as chains.
3. A longer count, or where counts do not apply, a search for a demand that breaks the caches.

Only a complete placement has to be decided. An unfinished one that survives is simply extended.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from glfr.algebra.arrays import Matrix, spread
from glfr.instances.instance import Instance, asked
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.steps import OutOfReach, Step, Steps, within
from glfr.search.placement.arrangement import Arrangement
from glfr.search.worst_case.deciders import Unlisted
from glfr.search.worst_case.given import Given
from glfr.search.worst_case.hard_demands import first_interval, longest_chain
from glfr.search.worst_case.hard_triples import hard_triples
from glfr.search.worst_case.outcomes import Breach, Demands, Outcome, Served, Undecided
from glfr.search.worst_case.scarce_demands import mean_count, scarce_demand, suits_counting


@dataclass(frozen=True, slots=True)
class Scarce:
    """So few broadcasts serve these demands that later users can rule all out."""

    demands: Callable[[], Demands]


def grown_size(instance: Instance) -> int:
    """Return the vectors for each user. They span its kernel, or its cache if that is smaller."""
    return min(instance.n, instance.M)


def free_entries(instance: Instance, users: int) -> int:
    """Count the entries of so many generic caches that a change of basis cannot fix.

    The number of classes of such placements is roughly q to that power.
    """
    return users * instance.n * instance.M - instance.F**2


def broadcasts_needed(instance: Instance, r: int, users: int, asked_rows: int = 0) -> int:
    """Return how many broadcasts must be left, or else so many more users can rule all out.

    The first of those users has chosen `asked_rows` rows of its demand already.
    """
    q, needed, rows = instance.q, 1, [*range(instance.L)] * users
    for i in reversed(rows[asked_rows:]):
        needed = -(-needed * (q ** (instance.n - i) - 1) // (q ** (r - i) - 1))
    return needed


def can_count(instance: Instance, r: int) -> bool:
    return suits_counting(instance.q, instance.F, r) and instance.L <= r < instance.n


def is_likely_scarce(instance: Instance, r: int, users: int) -> bool:
    """Guess whether counting ahead ends nearly every branch once so many users are placed."""
    if not can_count(instance, r):
        return False
    mean = mean_count(instance.F, r, instance.L, [instance.n] * users)
    return mean <= Budgets.COUNT_SPREAD * broadcasts_needed(instance, r, instance.K - users)


class PartialPlacement:
    """The first few kernels, or the first few caches if caches are the smaller.

    An unfinished kernel belongs to a cache that is too large. A demand that breaks it therefore
    breaks every completion too. An unfinished cache is too small, so it cannot be tested.
    """

    def __init__(self, instance: Instance, arrangement: Arrangement) -> None:
        self.instance, self.field, self.arrangement = instance, instance.field, arrangement
        self.of_kernels = instance.n <= instance.M
        self.ends_a_user = not len(arrangement.rows) % arrangement.size
        self.is_complete = len(arrangement.rows) == instance.K * arrangement.size

    @cached_property
    def kernels(self) -> list[Matrix]:
        symbols = range(self.arrangement.width)
        bases = [spread(basis, symbols, self.instance.F) for basis in self.arrangement.bases]
        return bases if self.of_kernels else list(map(self.field.kernel, bases))

    def judged(
        self,
        r: int,
        effort: int,
        doing: str,
        ahead: bool = True,
        most_weight: int | None = None,
        triples: bool = True,
    ) -> Steps[Outcome | Scarce]:
        """Test the placement at load r, with work in proportion to `effort`.

        Without counting `ahead`, it fails only if the users placed so far cannot be served.
        A caller that can extend a placement cheaply shortens the longer count by `most_weight`, and
        one that has tested the smaller placements needs no bound from `triples` of users.
        """
        instance, L = self.instance, self.instance.L
        if not (self.ends_a_user or self.of_kernels):
            return Undecided()
        counts = ahead and can_count(instance, r)
        if sum(min(L, len(N)) for N in self.kernels) <= r:  # Sending each demand is enough.
            if counts and self.ends_a_user and self.kernels and not self.is_complete:
                # The later users may yet be too many, if the mean count says that it is near.
                most = effort * Budgets.NEAR_MISS_WEIGHT
                return (yield from self._scarce(r, 0, doing, most)) or Served()
            return Served()
        if counts and (scarce := (yield from self._scarce(r, effort // 8, doing))):
            return scarce
        has_few_users = len(self.kernels) <= Budgets.MOST_USERS_FOR_EARLY_BOUNDS
        tries_bounds = self.ends_a_user or (L > 1 and has_few_users)
        if tries_bounds and (breach := (yield from self._by_bounds(r, triples, doing))):
            return breach
        if counts and not self.is_complete:
            weight = self._weight if most_weight is None else min(self._weight, most_weight)
            most = effort * max(weight, Budgets.NEAR_MISS_WEIGHT) if weight else 0
            return (yield from self._scarce(r, effort * weight, doing, most)) or Undecided()
        try:
            decider = Unlisted(self.field, L, r, list(map(len, self.kernels)))
            steps = decider.decide(self.kernels, doing)
            return (yield from within(effort * L**3, steps)) or Undecided()
        except OutOfReach:  # A longer placement may yet be broken.
            return Undecided()

    @property
    def _weight(self) -> int:
        """The factor on the longer count's effort. A placement with many extensions gets more."""
        bits = free_entries(self.instance, len(self.kernels) + 1) // 2
        return 1 << min(max(bits, 0), Budgets.MOST_EFFORT_DOUBLINGS) if self.ends_a_user else 0

    def _scarce(self, r: int, effort: int, doing: str, most: int = 0) -> Steps[Scarce | None]:
        """Look for a demand that leaves too few broadcasts for the users still to come.

        After a near miss, the work may go past `effort`, up to `most`.
        """
        instance = self.instance
        enough = broadcasts_needed(instance, r, instance.K - len(self.kernels))
        search = scarce_demand(self.kernels, instance.L, r, enough, doing, effort)
        demands = yield from within(max(effort, most), search)
        return Scarce(demands.copy) if demands else None

    def _by_bounds(self, r: int, triples: bool, doing: str) -> Steps[Breach | None]:
        """Look for a demand that the quick lower bounds put above r."""
        _, F, L, M, q = self.instance[:5]
        instance = asked(Instance(len(self.kernels), F, L, M, q))
        given = Given(instance, list(map(self.field.kernel, self.kernels)))
        known = first_interval(given)
        quick = [longest_chain, hard_triples][: 1 + triples] if L > 1 else []
        steps = chain.from_iterable(method(given, known, 0) for method in quick)
        while known.lower <= r and (step := next(steps, None)):
            yield Step(step.work, doing)
        yield Step(1_000_000, doing)
        return Breach(known.witness.copy) if known.lower > r else None
