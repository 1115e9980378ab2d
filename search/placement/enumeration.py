"""The `enumerate` engine: grow placements one user at a time, one per isomorphism class.

If caches reach a load, so does every subset of them. So only placements that reach it are grown,
and a candidate that fails beside some caches is never tried beside more of them.
"""

import numpy as np

from ...algebra.arrays import Integers, Matrix, Words
from ...algebra.steps import OutOfReach, Step, Steps, within
from ...algebra.subspaces import all_subspaces
from ...instances.notation import counted
from ...instances.parameters import Parameters
from ..interval import Interval, Reason
from .breach import find_breach
from .broadcasts import MOST_SUBSPACES, TOO_BIG, broadcasts_at, listable
from .found import Placement, accept
from .symmetry import Symmetry
from .traps import escape

QUICK_LOOK = 300_000  # work spent on breaking a candidate before its class is worked out


class Candidates:
    """Every possible cache, by its kernel, with their symmetries."""

    def __init__(self, instance: Parameters) -> None:
        F, n, q = instance.F, instance.n, instance.q
        if listable(F, n, q) > MOST_SUBSPACES:
            raise OutOfReach(TOO_BIG)
        kernels = all_subspaces(F, n, q)
        self.columns = np.array(kernels.transpose(0, 2, 1), order="C")
        self.symmetry = Symmetry(instance.field, kernels)


class Growth:
    """The search at one load. `classes[j]` holds the classes of j caches that reach it, so far."""

    def __init__(self, instance: Parameters, r: int, candidates: Candidates) -> None:
        self.K, self.candidates, self.symmetry = instance.K, candidates, candidates.symmetry
        self.broadcasts = broadcasts_at(instance, r)
        self.classes: list[set[bytes]] = [set() for _ in range(instance.K + 1)]

    def class_counts(self) -> list[int]:
        return [len(found) for found in self.classes[1:] if found]

    def run(self) -> Steps[list[Matrix] | None]:
        """Return the kernels of K caches that reach the load, or None if there are none."""
        yield from self.broadcasts.prepare()
        found = yield from self._grow([], [], np.arange(len(self.candidates.columns)))
        return None if found is None else [self.candidates.columns[i].T for i in found]

    @property
    def _doing(self) -> str:
        counts = ", ".join(map(str, self.class_counts())) or "none yet"
        return f"enumerating at {counted(self.broadcasts.r, 'symbol')}; classes by users: {counts}"

    def _table(self, candidate: int) -> Words:
        return self.broadcasts.table(self.candidates.columns[candidate].T)

    def _grow(
        self, placement: list[int], tables: list[Words], viable: Integers
    ) -> Steps[list[int] | None]:
        orbit_of = self.symmetry.orbits(placement, viable)
        yield Step(self.symmetry.work + 200 * len(viable), self._doing)
        # An orbit is as dead as any of its members.
        inside = np.bincount(orbit_of[viable], minlength=len(orbit_of))
        sizes = np.bincount(orbit_of, minlength=len(orbit_of))
        leaders = np.flatnonzero((inside == sizes) & (sizes > 0))
        leaders = leaders[np.argsort(-sizes[leaders], kind="stable")]  # Generic caches first.
        last = len(placement) + 1 == self.K
        if not last:
            leaders = yield from self._sift(tables, leaders)
        while len(leaders):
            leader, rest = int(leaders[0]), leaders[1:]
            grown, more = [*placement, leader], [*tables, self._table(leader)]
            key = b"" if last else self.symmetry.canonical_form(grown)
            yield Step(self.symmetry.work, self._doing)
            if key in self.classes[len(grown)]:
                leaders = rest
                continue
            if breach := (yield from find_breach(more, self._doing)):
                leaders = yield from escape(
                    self.broadcasts, breach.left, self.candidates.columns, rest, self._doing
                )
                continue
            if last:
                return grown
            self.classes[len(grown)].add(key)
            # Orbits already gone through are left out: no K caches contain one with `placement`.
            if found := (
                yield from self._grow(grown, more, np.flatnonzero(np.isin(orbit_of, leaders)))
            ):
                return found
            leaders = rest
        return None

    def _sift(self, tables: list[Words], leaders: Integers) -> Steps[Integers]:
        """Drop the candidates that break easily, so that deeper levels inherit fewer."""
        kept = []
        while len(leaders):
            leader, leaders = leaders[0], leaders[1:]
            search = find_breach([*tables, self._table(leader)], self._doing)
            if breach := (yield from within(QUICK_LOOK + 2 * sum(t.size for t in tables), search)):
                leaders = yield from escape(
                    self.broadcasts, breach.left, self.candidates.columns, leaders, self._doing
                )
            else:
                kept.append(leader)
        return np.array(kept, dtype=np.int64)


def enumerate_placements(instance: Parameters, known: Interval[Placement]) -> Steps[None]:
    """Try each load from the lower bound up."""
    candidates = Candidates(instance)
    while known.is_open:
        r = known.lower
        growth = Growth(instance, r, candidates)
        kernels = yield from growth.run()
        if kernels is None:
            text = (
                f"an exhaustive enumeration finds no {counted(instance.K, 'cache')} that serve "
                f"every demand with {counted(r, 'symbol')}"
            )
            known.prove_at_least(r + 1, Reason("enumeration", text))
        else:
            accept(instance, known, r, kernels, "enumeration", "the enumeration")
