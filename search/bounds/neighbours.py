"""Bounds at one instance from what is known about another, its neighbour.

Fewer users, shorter demands and larger caches never raise the load, and each further symbol that a
user lacks costs at most 1. So lower bounds carry over from an easier instance to a harder one, and
caches carry over the other way. docs/proofs/lower-bounds.md proves the rule. A *cell* is an
instance in the grid of a sweep.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import Protocol

from glfr.algebra.arrays import Matrix, spread, unit_rows
from glfr.algebra.field import field_of
from glfr.instances.instance import Instance
from glfr.schemes.support.combining import Embedding
from glfr.schemes.support.plan import filled_caches, with_common
from glfr.search.interval import Premise, Reason

# A bound with one of these reason codes is worth carrying to a distant cell. Any other bound comes
# from formulas and schemes, which do at least as well when they are applied to that cell directly.
SEARCHED = {"enumeration", "growth", "symmetric", "restarts", "sat", "cpsat", "splitting"}
# Changes of (K, F, L, M). A path of such steps links any two cells that bound each other.
STEPS = ((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1), (0, 1, 0, 1))


def adjacent(cell: Instance) -> Iterator[Instance]:
    """Yield the cells that are one step away, and the same cell with the other kind of caches."""
    K, F, L, M, *setting = cell
    for k, f, rows, m in STEPS:
        for sign in (1, -1):
            yield Instance._make(
                (K + sign * k, F + sign * f, L + sign * rows, M + sign * m, *setting)
            )
    yield cell._replace(placement="uncoded" if cell.placement == "linear" else "linear")


class Ends(Protocol):
    """The lower and the upper bound at one cell, as an entry of a store has them."""

    @property
    def at_least(self) -> Premise: ...
    @property
    def at_most(self) -> Premise: ...


class Known:
    """The lower and upper bounds that are known at some cells."""

    def __init__(self, entries: Iterable[Ends] = ()) -> None:
        self.lower: dict[Instance, Premise] = {}
        self.upper: dict[Instance, Premise] = {}
        self.searched: dict[Instance, None] = {}  # This serves as a set that keeps its order.
        for entry in entries:
            self.add(entry)

    def add(self, entry: Ends) -> None:
        lower, upper = entry.at_least, entry.at_most
        self.lower[lower.cell], self.upper[upper.cell] = lower, upper
        if {lower.reason.code, upper.reason.code} & SEARCHED:
            self.searched[lower.cell] = None

    def worth_comparing(self, cell: Instance) -> list[Instance]:
        """List the known ones of: this cell, those with a searched bound, and the adjacent ones."""
        if not self.lower:
            return []
        return [other for other in (cell, *self.searched, *adjacent(cell)) if other in self.lower]


def excess(easy: Instance, hard: Instance) -> float:
    """Return the most by which the load at `easy` can exceed that at `hard`.

    It is infinite where the rule does not apply.
    """
    K, F, L, M, q, demand_range, placement = easy.hardest.key
    hard = hard.easiest
    if K > hard.K or L > hard.L or M < hard.M or (q, demand_range) != hard[4:6]:
        return inf
    if placement == "uncoded" != hard.placement:
        return inf
    if demand_range != "all" and (F, L) != (hard.F, hard.L):
        return inf
    return max(0, (F - M) - (hard.F - hard.M))


def _size_of_refutation(cell: Instance) -> tuple[int, ...]:
    """Guess which refutation is shorter. With more users, counting ahead ends one sooner."""
    return cell.F, not cell.uncoded, -cell.K


def _best_source(
    cell: Instance,
    bounds: Mapping[Instance, Premise],
    near: list[Instance],
    cost: Callable[[Premise], float],
    proof_size: Callable[[Instance], tuple[int, ...]] = lambda cell: (cell.F, cell.K),
) -> Premise | None:
    """Return the known bound that gives most at `cell`, which is the one of least `cost`.

    If that bound itself came from a neighbour, follow the trail back to where it was first proved.
    The rule is transitive, so one step from there gives as much, with a shorter proof.
    """
    options = [bounds[other] for other in near]
    least = min(map(cost, options), default=inf)
    trail, seen = [bound for bound in options if cost(bound) == least < inf], set(near)
    # Prefer the cell's own bound, and then the one whose proof is likely to be short.
    trail.sort(key=lambda bound: (bound.cell != cell, proof_size(bound.cell)))
    for bound in trail:  # The list grows on the way.
        if bound.reason.code != "neighbour":
            return bound
        fresh = [bounds[c] for c in adjacent(bound.cell) if c in bounds and c not in seen]
        seen.update(other.cell for other in fresh)
        trail += [other for other in fresh if cost(other) <= least]
    return trail[0] if trail else None  # The cell where it was first proved is not in the store.


def _because(easy: Instance, hard: Instance) -> str:
    """Say in words which parts of the rule link the two cells."""
    differ, easy, hard = bool(easy.unequal or hard.unequal), easy.hardest, hard.easiest
    cost, common = excess(easy, hard), min(easy.F - hard.F, easy.M - hard.M)
    reasons = {
        "a further user never lowers the load": easy.K < hard.K,
        "a longer demand never lowers the load": easy.L < hard.L,
        "a further symbol never lowers the load": easy.F < hard.F,
        "a larger cache never raises the load": max(common, 0) < easy.M - hard.M,
        "it is enough to serve the least M and the largest L at every user": differ,
        "a symbol that everyone caches costs nothing": common > 0,
        "a further symbol costs at most 1": cost > 0,
        "uncoded caches are linear ones": easy.placement != hard.placement,
    }
    return ", and ".join(text for text, applies in reasons.items() if applies)


def lower(cell: Instance, known: Known) -> tuple[int, Reason] | None:
    """Return the best lower bound that a known cell gives at this one."""
    near = known.worth_comparing(cell)
    source = _best_source(
        cell, known.lower, near, lambda b: excess(b.cell, cell) - b.load, _size_of_refutation
    )
    if source is None or source.cell == cell:
        return source and (source.load, source.reason)
    text = f"the load is at least {source.load} at {source.cell}, and {_because(source.cell, cell)}"
    reason = Reason("neighbour", text, premises=(source,))
    return source.load - int(excess(source.cell, cell)), reason


def upper(cell: Instance, known: Known) -> tuple[int, Reason, list[Matrix]] | None:
    """Return the best upper bound that a known cell gives at this one, and caches that reach it."""
    near = known.worth_comparing(cell.hardest)
    source = _best_source(cell, known.upper, near, lambda b: b.load + excess(cell, b.cell))
    if source is None or source.cell == cell:
        return source and (source.load, source.reason, list(source.caches))
    return from_source(cell, source)


def from_source(cell: Instance, source: Premise) -> tuple[int, Reason, list[Matrix]]:
    """Return the upper bound that another cell gives at this one, and caches that reach it."""
    text = (
        f"these caches come from ones that reach {source.load} at {source.cell}, and "
        f"{_because(cell, source.cell)}"
    )
    reason = Reason("neighbour", text, premises=(source,))
    load = source.load + int(excess(cell, source.cell))
    return load, reason, carried(cell, source.cell, source.caches)


def _layout(cell: Instance, source: Instance) -> tuple[int, int]:
    """Cut the cell's library in three, and return where the first two parts end.

    The source's scheme serves the first part, everyone caches the second, and the third is sent.
    """
    unsent = cell.F - int(excess(cell, source))
    return min(source.F, unsent), unsent


def carried(cell: Instance, source: Instance, caches: Sequence[Matrix]) -> list[Matrix]:
    """Turn the source's caches into ones for `cell`."""
    field, (kept, unsent) = field_of(cell.q), _layout(cell, source)
    cut = [field.beyond(cache[:0, :kept], cache[:, :kept]) for cache in caches[: cell.K]]
    wide = [spread(with_common(cache, unsent), range(unsent), cell.F) for cache in cut]
    return filled_caches(cell, wide)


def embedding(cell: Instance, source: Instance, caches: Sequence[Matrix]) -> Embedding:
    """Say how the source's scheme serves the `carried` caches."""
    kept, unsent = _layout(cell, source)
    users = [*range(cell.K), *[None] * (source.K - cell.K)]
    library = spread(unit_rows(range(kept), source.F).T, range(kept), cell.F)
    sent, any_demand = unit_rows(range(unsent, cell.F), cell.F), cell.demand_range == "all"
    return Embedding(cell.q, caches, sent, users, source.L, library if any_demand else None)
