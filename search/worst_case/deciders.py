"""Deciders, which say whether given caches reach one load r, and the engines that use them.

Which decider is in reach depends on the sizes:

    Broadcasts   up to a million broadcasts of r rows, with any range of demands
    ByMinrank    a short range of demands, in a library of any size
    Unlisted     unrestricted demands over a small field, past the table of broadcasts
    ByBounds     unrestricted demands at any size, but it may be undecided

One that is out of reach raises `OutOfReach`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, Protocol

from glfr.algebra.arrays import Matrix, zeros
from glfr.algebra.field import Field
from glfr.instances.instance import Instance, asked
from glfr.instances.notation import counted
from glfr.runtime.budgets import WorstCase
from glfr.runtime.scheduler import Rival, first_outcome
from glfr.runtime.steps import OutOfReach, Step, Steps, within
from glfr.search.interval import Interval, Reason
from glfr.search.worst_case.beyond_chains import beyond_chains, sampled
from glfr.search.worst_case.broadcasts import Broadcasts
from glfr.search.worst_case.by_cover import ByCover
from glfr.search.worst_case.by_decoders import ByDecoders
from glfr.search.worst_case.by_minrank import ByMinrank
from glfr.search.worst_case.by_unwanted import ByUnwanted
from glfr.search.worst_case.given import Given
from glfr.search.worst_case.hard_demands import first_interval, longest_chain, show_hard
from glfr.search.worst_case.outcomes import Breach, Demands, Outcome, Served, Undecided
from glfr.search.worst_case.scarce_demands import suits_counting
from glfr.search.worst_case.served_proofs import prove_served
from glfr.search.worst_case.upper_bounds import fixed_decoders, whole_library


class Decider(Protocol):
    """Decides the load r for many placements, and shares the work that they have in common."""

    r: int

    def prepare(self) -> Steps[None]:
        """Do the work that depends on no cache. Call it once, first."""

    def user(self, kernel: Matrix, number: int) -> Any:
        """Return what `decide` needs to know of the user with this number and kernel."""

    def decide(self, users: Sequence[Any], doing: str) -> Steps[Outcome]:
        """Decide for users 0, 1, and so on. There may be fewer than K of them."""

    def quick_look(self, users: Sequence[Any]) -> int:
        """Return the work within which `decide` finds a breach, if that is easy."""


def exact_decider(instance: Instance, r: int, dimensions: list[int] | None = None) -> Decider:
    """Choose a decider that lists the demands, and so is never undecided.

    `dimensions` are those of the users' kernels. By default each is F less its own M.
    """
    try:
        return Broadcasts(instance, r, dimensions or instance.kernel_sizes)
    except OutOfReach:
        return ByMinrank(instance.range, r)


def judge(decider: Decider, kernels: Sequence[Matrix], doing: str) -> Steps[Outcome]:
    """Decide for the users with these kernels."""
    return decider.decide([decider.user(kernel, k) for k, kernel in enumerate(kernels)], doing)


class Unlisted:
    """The decider that lists neither broadcasts nor demands. Every user must lack something,
    and all must have one L.

    Three methods race, since each decides caches that the others cannot: the tree of decoders, the
    tree of unwanted vectors, and the cover.
    """

    def __init__(self, field: Field, L: int, r: int, dimensions: Sequence[int]) -> None:
        self.q, self.L, self.r = field.q, L, r
        self._by_decoders = ByDecoders(field, L, r, dimensions)

    def prepare(self) -> Steps[None]:
        yield Step(0, "drawing decoders")

    def user(self, kernel: Matrix, number: int) -> Matrix:
        return kernel

    def quick_look(self, users: Sequence[Matrix]) -> int:
        return WorstCase.UNLISTED_QUICK_LOOK

    def decide(self, users: Sequence[Matrix], doing: str) -> Steps[Outcome]:
        return first_outcome(
            Rival(self._by_decoders.decide(users, doing), self._share_of_decoders(users)),
            Rival(self._by(ByUnwanted, users, doing)),
            Rival(self._by(ByCover, users, doing), delay=WorstCase.COVER_DELAY),
        )

    def _share_of_decoders(self, kernels: Sequence[Matrix]) -> float:
        """Give the tree of decoders less work where it seldom ends, and its rival applies."""
        F, equations = kernels[0].shape[1], sum(min(self.L, len(N)) * len(N) for N in kernels)
        seldom_ends = self.L > 1 and equations - self.r * F > WorstCase.FEW_CONDITIONS
        has_rival = suits_counting(self.q, F, self.r)
        return WorstCase.UNLIKELY_TREE_SHARE if seldom_ends and has_rival else 1

    def _by(
        self, method: type[ByUnwanted | ByCover], kernels: Sequence[Matrix], doing: str
    ) -> Steps[Outcome]:
        """Set the method up within the race, so that the others go on if it is out of reach."""
        return (yield from method(self.q, kernels, self.L, self.r).decide(doing))


class ByBounds:
    """The decider that has only bounds: hard demands break caches, and fixed codes prove them.

    It is for unrestricted demands, and is undecided if r lies between the two.
    """

    def __init__(self, instance: Instance, r: int) -> None:
        self.instance, self.r = instance, r

    def prepare(self) -> Steps[None]:
        yield Step(0, "bounding the load")

    def user(self, kernel: Matrix, number: int) -> Matrix:
        return self.instance.field.kernel(kernel)

    def quick_look(self, users: Sequence[Matrix]) -> int:
        return WorstCase.BY_BOUNDS_QUICK_LOOK

    def decide(self, users: Sequence[Matrix], doing: str) -> Steps[Outcome]:
        given = Given(asked(self.instance.among(range(len(users)))), users)
        known = first_interval(given)
        yield Step(200_000, doing)
        methods = longest_chain, whole_library, fixed_decoders, beyond_chains, sampled
        steps = chain.from_iterable(method(given, known, 0) for method in methods)
        while known.lower <= self.r < known.upper and (step := next(steps, None)):
            yield Step(step.work, doing)
        if known.lower > self.r:
            return Breach(known.witness.copy)
        return Served() if known.upper <= self.r else Undecided()


def _load_by_load(
    given: Given,
    known: Interval[Demands],
    decider_for: Callable[[Instance, int, list[int]], Decider],
) -> Steps[None]:
    """Decide each load from the lower end up, with deciders that are never undecided."""
    instance, kernels = given.smallest()
    while known.is_open:
        r, length = known.lower, counted(known.lower, "symbol")
        decider = decider_for(instance, r, list(map(len, kernels.values())))
        yield from decider.prepare()
        doing = f"checking every demand at {length}"
        outcome = yield from judge(decider, list(kernels.values()), doing)
        if not isinstance(outcome, Breach):
            text = f"an exhaustive check shows that {length} can serve any demand"
            known.prove_at_most(r, Reason("enumeration", text, partial(prove_served, given, r)))
            return
        wanted = dict(zip(kernels, map(given.widened, outcome.demands()), strict=True))
        demands = [wanted.get(k, zeros(0, given.instance.F)) for k in range(len(given.caches))]
        text = f"none of the broadcasts of {length} serves the demand shown"
        show_hard(given, known, demands, r + 1, "enumeration", text)


def by_listing(given: Given, known: Interval[Demands]) -> Steps[None]:
    """Settle the load with `exact_decider`."""
    return _load_by_load(given, known, exact_decider)


def without_listing(given: Given, known: Interval[Demands], has_time_limit: bool) -> Steps[None]:
    """Settle the load with `Unlisted`. That may never end, so it needs some limit."""

    def decider_for(instance: Instance, r: int, dimensions: list[int]) -> Decider:
        return Unlisted(instance.field, instance.L, r, dimensions)

    steps = _load_by_load(given, known, decider_for)
    yield from steps if has_time_limit else within(WorstCase.WITHOUT_TIME_LIMIT, steps)
    if known.is_open:
        raise OutOfReach("Without a time limit the search stops early; give it --time-limit 600.")
