"""The `enumerate` engine: grow placements one user at a time, one per isomorphism class.

If caches reach a load, so does every subset of them. So only placements that reach it are grown,
and a candidate that fails beside some caches is never tried beside more of them.
"""

from collections.abc import Callable
from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from ...algebra.arrays import Integers, Matrix, identity
from ...algebra.steps import OutOfReach, Step, Steps, within
from ...algebra.subspaces import all_subspaces, images
from ...instances.notation import counted
from ...instances.question import Question
from ..interval import Reason
from .broadcasts import MOST_SUBSPACES, TOO_BIG, listable
from .by_bounds import ByBounds
from .diagrams import linear_diagram, symbol_diagram
from .found import Bracket, accept
from .referee import Referee, referee_at
from .symmetry import Symmetry

MOST_CELLS = 50_000_000
BATCH = 20_000
TRAPS = 4
STREAK = 50  # of candidates that hold, after which sifting is not worth its cost


class Candidates:
    """Every possible cache, with their symmetries. `columns` stacks the kernels, transposed."""

    columns: Matrix
    symmetry: Symmetry

    def __init__(self, question: Question) -> None:
        self.question, F, n, q = question, question.F, question.n, question.q
        count = comb(F, n) if question.uncoded else listable(F, n, q)
        cells = count * (F * n if question.uncoded else listable(n, 1, q))
        if count > MOST_SUBSPACES or cells > MOST_CELLS:
            raise OutOfReach(TOO_BIG)

    def prepare(self) -> Steps[None]:
        """List them, once."""
        if hasattr(self, "symmetry"):
            return
        question, F, n = self.question, self.question.F, self.question.n
        if question.uncoded:
            diagram = symbol_diagram(question.range)
            members = np.array(list(combinations(range(F), n)), dtype=np.int64)
            kernels = identity(F)[members]
        else:
            diagram, kernels = linear_diagram(question.range), all_subspaces(F, n, question.q)
            members = np.empty((len(kernels), listable(n, 1, question.q)), dtype=np.int64)
            for first in range(0, len(kernels), BATCH):
                part = slice(first, first + BATCH)
                members[part] = images(question.field, kernels[part])
                yield Step(10 * members[part].size, "listing the caches")
        self.columns = np.array(kernels.transpose(0, 2, 1), order="C")
        self.symmetry = Symmetry(
            diagram, members, list(map(question.range.kind, range(question.K)))
        )

    def kernels(self, placement: list[int]) -> list[Matrix]:
        return [self.columns[i].T for i in placement]


def _referee(question: Question, r: int) -> Referee:
    try:
        return referee_at(question, r)
    except OutOfReach:
        if question.uncoded and question.range.unrestricted:  # Few classes, and simple ones.
            return ByBounds(question, r)
        raise


class Growth:
    """The search at one load. `classes[j]` holds the classes of j caches grown so far.

    It stops at the first K caches, unless there is a function to `collect` one of each class.
    In a `census` the classes are exactly those that reach the load.
    """

    def __init__(
        self,
        question: Question,
        r: int,
        candidates: Candidates,
        collect: Callable[[list[int]], Steps[None]] | None = None,
        census: bool = False,
    ) -> None:
        self.census = census or collect is not None
        self.K, self.candidates = question.K, candidates
        self.referee, self.collect = _referee(question, r), collect
        self.classes: list[set[bytes]] = [set() for _ in range(question.K + 1)]

    @property
    def symmetry(self) -> Symmetry:
        return self.candidates.symmetry

    def class_counts(self) -> list[int]:
        return [len(found) for found in self.classes[1:] if found]

    def run(self) -> Steps[list[Matrix] | None]:
        """Return the kernels of K caches that reach the load, or None if there are none."""
        yield from self.candidates.prepare()
        yield from self.referee.prepare()
        found = yield from self._grow([], [], np.arange(len(self.candidates.columns)))
        if found is None and isinstance(self.referee, ByBounds) and self.referee.in_doubt:
            raise OutOfReach(
                f"At {counted(self.referee.r, 'symbol')}, some caches could be neither proved nor "
                "refuted; a smaller F or q would help."
            )
        return None if found is None else self.candidates.kernels(found)

    @property
    def _doing(self) -> str:
        counts = ", ".join(map(str, self.class_counts())) or "none yet"
        return f"enumerating at {counted(self.referee.r, 'symbol')}; classes by users: {counts}"

    def _with(self, tables: list[Any], candidate: int) -> list[Any]:
        return [*tables, self.referee.table(self.candidates.columns[candidate].T, len(tables))]

    def _grow(
        self, placement: list[int], tables: list[Any], viable: Integers
    ) -> Steps[list[int] | None]:
        """Try the `viable` candidates beside a placement, unless its class has had its turn."""
        user, kinds = len(placement), self.symmetry.kinds
        last = user + 1 == self.K
        # What one user cannot hold says nothing about a user with another range.
        inherits = not last and kinds[user] == kinds[user + 1]
        if last and not self.census:  # A few traps often cost less than the class.
            viable = yield from self._spring_traps(tables, viable)
            if not len(viable):
                return None
        if not (yield from self._is_new(placement, tables)):
            return None
        orbit_of = self.symmetry.orbits(placement, viable)
        yield Step(self.symmetry.work + 200 * len(viable), self._doing)
        # An orbit is as dead as any of its members.
        inside = np.bincount(orbit_of[viable], minlength=len(orbit_of))
        sizes = np.bincount(orbit_of, minlength=len(orbit_of))
        leaders = np.flatnonzero((inside == sizes) & (sizes > 0))
        leaders = leaders[np.argsort(-sizes[leaders], kind="stable")]  # Generic caches first.
        if inherits:
            leaders = yield from self._sift(tables, leaders)
        while len(leaders):
            grown, rest = [*placement, int(leaders[0])], leaders[1:]
            more = self._with(tables, grown[-1])
            check = self.referee.breach(more, self._doing)
            if breach := (yield from check if last else self._quickly(check, tables)):
                rest = yield from self._escape(breach, rest)
            elif not last:
                # Orbits already gone through are left out: nothing new has one with `placement`.
                untried = np.full(len(orbit_of), not inherits)
                untried[leaders] = True
                if found := (yield from self._grow(grown, more, np.flatnonzero(untried[orbit_of]))):
                    return found
            elif not self.collect:
                return grown
            elif (key := self.symmetry.canonical_form(grown)) not in self.classes[self.K]:
                self.classes[self.K].add(key)
                yield from self.collect(grown)
            leaders = rest
        return None

    def _is_new(self, placement: list[int], tables: list[Any]) -> Steps[bool]:
        """Record a placement's class. Only the K-th cache needs a proof, but a census wants all."""
        if not placement:
            return True
        key = self.symmetry.canonical_form(placement)
        yield Step(self.symmetry.work, self._doing)
        if key in self.classes[len(placement)]:
            return False
        if self.census and (yield from self.referee.breach(tables, self._doing)):
            return False
        self.classes[len(placement)].add(key)
        return True

    def _quickly(self, check: Steps[Any], tables: list[Any]) -> Steps[Any]:
        return within(self.referee.quick_look(tables), check)

    def _escape(self, breach: Any, among: Integers) -> Steps[Integers]:
        return self.referee.escape(breach, self.candidates.columns, among, self._doing)

    def _spring_traps(self, tables: list[Any], viable: Integers) -> Steps[Integers]:
        """Break candidates until one holds, or the orbits would have been cheaper."""
        for _ in range(TRAPS):
            if not len(viable):
                break
            middle = len(viable) // 2  # The first in the list are far from typical.
            check = self.referee.breach(self._with(tables, viable[middle]), self._doing)
            if not (breach := (yield from self._quickly(check, tables))):
                break
            viable = yield from self._escape(breach, np.delete(viable, middle))
        return viable

    def _sift(self, tables: list[Any], leaders: Integers) -> Steps[Integers]:
        """Drop candidates that break easily, so that deeper levels inherit fewer."""
        kept, streak = [], 0
        while len(leaders) and streak < STREAK:
            leader, leaders = leaders[0], leaders[1:]
            check = self.referee.breach(self._with(tables, leader), self._doing)
            if breach := (yield from self._quickly(check, tables)):
                leaders, streak = (yield from self._escape(breach, leaders)), 0
            else:
                kept.append(leader)
                streak += 1
        return np.concatenate([np.array(kept, dtype=np.int64), leaders])


def enumerate_placements(question: Question, known: Bracket) -> Steps[None]:
    """Try each load from the lower bound up."""
    candidates = Candidates(question)

    def decide(r: int) -> Steps[None]:
        kernels = yield from Growth(question, r, candidates).run()
        if kernels is None:
            caches = counted(question.K, "uncoded cache" if question.uncoded else "cache")
            text = (
                f"an exhaustive enumeration finds no {caches} that serve "
                f"every demand with {counted(r, 'symbol')}"
            )
            known.prove_at_least(r + 1, Reason("enumeration", text))
        else:
            accept(question, known, r, kernels, "enumeration", "the enumeration")

    yield from known.settle(decide, upward=True)
