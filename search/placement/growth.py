"""The `grow` engine: try all placements at one load, adding one vector at a time.

It lists neither all caches nor all broadcasts, and so reaches larger libraries than `enumerate`.
The vectors span the users' kernels, or their caches if those are smaller. The search goes breadth
first: *level* j holds the placements of j vectors. It keeps one of each class (arrangement.py),
drops those that cannot reach the load (partial_placement.py), and extends the rest by a vector.
Where a sieve applies (sieve.py), it completes a user's basis at once, and skips the levels between.

Each level is cut into *pieces*, which may run in any process and in any order. A sweep stores the
outcome of each piece, so that it can go on after a stop.
"""

import hashlib
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby
from math import log
from typing import NamedTuple

from glfr.algebra.arrays import Matrix, zeros
from glfr.instances.instance import Instance
from glfr.instances.notation import counted
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.run import Run
from glfr.runtime.steps import OutOfReach, Step, Steps
from glfr.search.interval import Reason
from glfr.search.placement.arrangement import FINGERPRINT_BYTES, Arrangement, Classes
from glfr.search.placement.growth_proof import grown_refutation
from glfr.search.placement.jobs import Runner
from glfr.search.placement.optimum_interval import OptimumInterval
from glfr.search.placement.partial_placement import (
    PartialPlacement,
    Scarce,
    can_count,
    free_entries,
    grown_size,
    is_likely_scarce,
)
from glfr.search.placement.sieve import Traps, can_sieve, most_weight, sieved
from glfr.search.placement.symmetric import can_draw
from glfr.search.worst_case.broadcasts import TOO_BIG
from glfr.search.worst_case.outcomes import Breach, Served


def can_grow(instance: Instance) -> bool:
    """Say whether the engine can test placements for this question, and fingerprint them."""
    if instance.unequal:
        return False
    plain = instance.range.unrestricted and not instance.uncoded
    can_count = plain and instance.q == 2 and instance.K <= Budgets.MOST_GROWN_USERS
    most_symbols = log(Budgets.MOST_GROWN_VECTORS + 0.5, instance.q)  # The half absorbs rounding.
    return (can_count or can_draw(instance)) and 0 < instance.n < instance.F <= most_symbols


def has_few_classes(instance: Instance, r: int) -> bool:
    """Guess whether `grow` ends at load r, because its branches end while the classes are few."""
    if not can_grow(instance):
        return False
    most = Budgets.MOST_FREE_BITS // (instance.q - 1).bit_length()
    users = max(k for k in range(instance.K + 1) if free_entries(instance, k) <= most)
    return users == instance.K or is_likely_scarce(instance, r, users)


def outruns_lists(instance: Instance, r: int) -> bool:
    """Guess whether `grow` refutes the load sooner than an enumeration that is not over at once."""
    return has_few_classes(instance, r) and can_count(instance, r)


def _arrangement(instance: Instance, level: int, key: bytes) -> Arrangement:
    return Arrangement.of_key(instance.field, grown_size(instance), level, key)


class Remainder(NamedTuple):
    """The outcome of a piece."""

    keys: list[bytes]
    """The placements left to do: those of the next level, or at the last the undecided ones."""
    kept: int
    """The number of its classes that no demand was found to break."""
    served: bytes | None
    """The key of a complete placement that is proved to reach the load, if one was found."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Some placements of one level, given by their `keys`, to test and to extend."""

    cell: Instance
    r: int
    level: int
    effort: int
    keys: list[bytes]
    exact_classes: bool = False
    time_limit: float | None = None

    @property
    def sieves(self) -> bool:
        return not self.exact_classes and can_sieve(self.cell, self.r, self.level)

    @property
    def digest(self) -> bytes:
        """Name the work by its content, so that a stored outcome cannot be taken for another's."""
        text = repr((self.cell.key, self.r, self.level, self.effort, self.keys))
        text += " sieved" * self.sieves  # Such a piece leaves placements of a later level.
        return hashlib.sha256(text.encode()).digest()

    def perform(self) -> tuple[Remainder | None, float]:
        """Do the work in a pool, and say how many seconds it took, apart from compiling.

        The outcome is None if the time limit cut it short.
        """
        run = Run(self.time_limit, 0)
        return run.attempt(self.work()), run.seconds

    def work(self, doing: str = "") -> Steps[Remainder]:
        """Test one placement of each class, and extend those that survive."""
        instance, keys, kept, classes = self.cell, set[bytes](), 0, Classes()
        traps = Traps(instance, self.r)
        weight = None if self.exact_classes else most_weight(instance, self.r, self.level)
        for key in self.keys:
            arrangement = _arrangement(instance, self.level, key)
            yield Step(200_000, doing)
            if classes.representative(arrangement)[0] is not arrangement:
                continue
            placement = PartialPlacement(instance, arrangement)
            outcome = yield from placement.judged(
                self.r, self.effort, doing, not self.exact_classes, weight
            )
            if isinstance(outcome, Breach | Scarce):
                continue
            kept += 1
            if self.level == instance.K * arrangement.size:
                if isinstance(outcome, Served):
                    return Remainder([], kept, key)
                keys.add(key)
                continue
            if self.sieves:
                _, extensions, _ = yield from sieved(placement, traps, doing)
            else:
                extensions, _ = arrangement.extensions(instance.F)
            for longer in extensions:
                keys.add(longer.key)
                yield Step(100_000, doing)
        return Remainder(sorted(keys), kept, None)


class Levels:
    """The search at one load. A caller takes pieces from it, and hands their outcomes back.

    `done` has the stored outcomes of earlier runs, by digest, and those pieces are skipped. With
    `exact_classes` it keeps every class whose own users can be served, so that its counts can be
    compared with the enumeration's.
    """

    def __init__(
        self, cell: Instance, r: int, done: Mapping[bytes, Remainder], exact_classes: bool = False
    ) -> None:
        self.cell, self.r, self._done, self._exact_classes = cell, r, done, exact_classes
        self._effort = Budgets.LAST_EFFORT // 4 if exact_classes else Budgets.FIRST_EFFORT
        empty = Arrangement(cell.field, grown_size(cell), zeros(0, 0))
        self.served: list[Matrix] | None = None
        """The kernels of caches that reach the load."""
        self.kept = [0] * (cell.K * empty.size + 1)
        """For each level, the number of classes that survived."""
        self._level, self._running, self._pieces = 0, 0, 1
        self._waiting, self._next = deque([self._piece([empty.key])]), set[bytes]()

    def _piece(self, keys: list[bytes]) -> Piece:
        return Piece(self.cell, self.r, self._level, self._effort, keys, self._exact_classes)

    @property
    def is_over(self) -> bool:
        return self.served is not None or not (self._waiting or self._running)

    @property
    def doing(self) -> str:
        done = self._pieces - len(self._waiting) - self._running
        return (
            f"growing placements at {counted(self.r, 'symbol')}: vector {self._level} of "
            f"{len(self.kept) - 1}, after {done} of {counted(self._pieces, 'piece')}"
        )

    def take(self) -> Piece | None:
        """Hand out a piece. None may also mean that the level waits for pieces still running."""
        while self._waiting and self.served is None:
            piece, self._running = self._waiting.popleft(), self._running + 1
            if (stored := self._done.get(piece.digest)) is None:
                return piece
            self.accept(stored)
        return None

    def put_back(self, piece: Piece) -> None:
        """Take back a piece whose worker was lost."""
        self._waiting.appendleft(piece)
        self._running -= 1

    def accept(self, result: Remainder) -> None:
        """Take the outcome of a piece. The last one of a level begins the next level."""
        self._running -= 1
        self._next.update(result.keys)
        self.kept[self._level] += result.kept
        if result.served is not None:
            instance = self.cell
            found = _arrangement(instance, self._level, result.served)
            self.served = PartialPlacement(instance, found).kernels
        elif len(self._next) > Budgets.MOST_IN_LEVEL or self._effort > Budgets.LAST_EFFORT:
            raise OutOfReach("The placements are too many, or too hard, to go through.")
        elif not (self._waiting or self._running):
            self._begin_level()

    def _begin_level(self) -> None:
        """Cut the next level into pieces.

        The last level is repeated for its undecided placements, each time with more effort.
        """
        size, again = grown_size(self.cell), self._level == len(self.kept) - 1
        if again:
            self._effort *= 4
        else:
            self._level += size - self._level % size if self._piece([]).sieves else 1
        # Placements of one class have one fingerprint, and so meet in one piece. Before an
        # unfinished basis they also have the same rows. Neighbours then share traps.
        unfinished = self._level % size if self._piece([]).sieves else 0
        rows = slice(-2 * self._level, -2 * unfinished) if unfinished else slice(0)
        keys, self._next = sorted(self._next, key=lambda key: (key[rows], key)), set()
        alike = [list(group) for _, group in groupby(keys, lambda key: key[:FINGERPRINT_BYTES])]
        step = 1 if again else min(Budgets.LARGEST_PIECE, 1 + len(alike) // Budgets.PIECES_WANTED)
        parts = (list(chain(*alike[first : first + step])) for first in range(0, len(alike), step))
        self._waiting += map(self._piece, parts)
        self._pieces = len(self._waiting)


def conclude(instance: Instance, levels: Levels, known: OptimumInterval) -> None:
    """Move a bound, once the search at one load is over."""
    r = levels.r
    if levels.served is not None:
        known.accept(instance, r, levels.served, "growth", "growing placements vector by vector")
        return
    text = (
        f"growing every class of placement, vector by vector, finds no {instance.K} caches that "
        f"serve every demand with {counted(r, 'symbol')}"
    )
    known.prove_at_least(r + 1, Reason("growth", text, partial(grown_refutation, instance, r)))


def grow_placements(instance: Instance, known: OptimumInterval, runner: Runner) -> Steps[None]:
    """Run `grow` on each load from the lower bound up."""
    if not can_grow(instance):
        raise OutOfReach(TOO_BIG)

    def decide(r: int) -> Steps[None]:
        levels = Levels(instance._replace(demand_range="all"), r, {})
        yield from runner(levels)
        conclude(instance, levels, known)

    yield from known.settle(decide, upward=True)
