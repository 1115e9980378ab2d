"""Prove an upper bound for given caches by a short list of broadcasts that serves every demand."""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from math import prod

import numpy as np

from ...algebra.arrays import Integers, Matrix, Words, padded
from ...algebra.field import field_of
from ...algebra.steps import OutOfReach, Step, Steps
from ...checker.claim import Claim
from ...checker.cover import askers, blocks, unserved
from ...checker.errors import Refused
from ...checker.field import Array
from ...checker.subspaces import Service, as_bits, subspaces
from ...instances.notation import counted
from ...schemes.plan import Broadcaster
from ..minrank import minrank
from .draft import Proof

MOST_ONE_BY_ONE = 5000  # demands
SECONDS_EACH = 2.0
SAMPLE = 1000  # of the demands still missed, on which broadcasts are compared
COMPARED = 64
TOO_MANY = "The demands or the broadcasts are too many to list."


def _one_by_one(
    claim: Claim, users: list[tuple[Matrix, Matrix]], load: int, deliver: Broadcaster | None
) -> Steps[list[Matrix] | None]:
    field, caches = field_of(claim.field.q), [cache for cache, _ in users]
    found: dict[bytes, Matrix] = {}
    for demands in product(*(demands for _, demands in users)):
        if deliver:
            rows = field.basis(deliver(demands))
        else:
            code = minrank(caches, demands, q=field.q, F=claim.F, time_limit=SECONDS_EACH)
            if code.lower <= load < code.upper:
                raise OutOfReach("One of the demands is too hard to serve in time.")
            rows = field.basis(code.broadcast.astype(np.uint8))
        if len(rows) > load:
            return None
        found[rows.tobytes()] = padded(rows, load)
        yield Step(1_000_000, "serving each demand in turn")
    return list(found.values())


class _Choice:
    """A growing list of broadcasts. It only grows, so one pass over the demands is enough."""

    def __init__(self, tables: list[Words], merit: Array) -> None:
        self._tables, self._merit, self.chosen = tables, merit, np.array([merit.argmax()])
        self.short = self._columns(self.chosen)
        """The users' tables, for the chosen broadcasts only."""

    def _columns(self, broadcasts: Integers) -> list[Array]:
        places = (broadcasts & 63).astype(np.uint64)
        return [table[:, broadcasts >> 6] >> places & 1 != 0 for table in self._tables]

    def add(self, broadcasts: Integers) -> None:
        self.chosen = np.concatenate([self.chosen, broadcasts])
        self.short[:] = map(np.hstack, zip(self.short, self._columns(broadcasts), strict=True))

    def _serving(self, demands: Sequence[int]) -> Integers:
        """List the best few of the broadcasts that serve one demand."""
        rows = [table[demand] for table, demand in zip(self._tables, demands, strict=True)]
        words = reduce(np.bitwise_and, rows)
        places = np.flatnonzero(words)
        bits = np.flatnonzero(as_bits(words[None, places], 64 * len(places)))
        found: Integers = 64 * places[bits >> 6] + (bits & 63)
        return found.take(np.argsort(-self._merit[found])[:COMPARED])

    def complete(self, first: tuple[int, ...], doing: str) -> Steps[bool]:
        """Serve all demands that begin with `first`, or return False if one cannot be served."""
        sizes = [len(table) for table in self._tables[len(first) :]]
        while len(missed := unserved(self.short, first)):
            yield Step(prod(sizes), doing)
            demands = np.array(np.unravel_index(missed[:: 1 + len(missed) // SAMPLE], sizes))
            added = []
            while demands.size:
                options = self._serving([*first, *demands[:, 0]])
                if not len(options):
                    return False
                columns = self._columns(options)[len(first) :]
                served = np.all([t[d] for t, d in zip(columns, demands, strict=True)], axis=0)
                best = served.sum(axis=0).argmax()
                added.append(options[best])
                demands = demands[:, ~served[:, best]]
                yield Step(100_000 + 4 * served.size, doing)
            self.add(np.array(added))
        yield Step(prod(sizes), doing)
        return True


def _chosen_among_all(
    claim: Claim, users: list[tuple[Matrix, Matrix]], load: int, rng: np.random.Generator
) -> Steps[list[Matrix] | None]:
    bases = subspaces(claim.F, load, claim.field.q)
    service = Service(claim.field, bases)
    doing = f"covering all demands by {counted(load, 'symbol')}"
    tables = sorted((service.table(*user) for user in users), key=len)
    merit = rng.random(len(bases)) / 100  # the logarithm of the number of demands that each serves
    for table in tables:
        counts = sum(
            as_bits(table[i : i + 64], len(bases)).sum(0) for i in range(0, len(table), 64)
        )
        merit += np.log(counts + 1e-9)
        yield Step(64 * table.size, doing)
    choice = _Choice(tables, merit)
    # Only the first broadcast may close a branch here. The checker will close at least as many.
    for first in blocks(list(choice.short)):
        if not (yield from choice.complete(first, doing)):
            return None
    return list(bases[choice.chosen])


def cover(
    claim: Claim,
    caches: dict[int, Matrix],
    load: int,
    rng: np.random.Generator,
    deliver: Broadcaster | None = None,
) -> Steps[Proof | None]:
    """Return None if some demand needs more. `deliver` is a scheme for a restricted range."""
    try:
        users = askers(claim, caches)
    except Refused:
        raise OutOfReach(TOO_MANY) from None
    try:
        listed = yield from _chosen_among_all(claim, users, min(load, claim.F), rng)
    except Refused:
        if prod(len(demands) for _, demands in users) > MOST_ONE_BY_ONE:
            raise OutOfReach(TOO_MANY) from None
        listed = yield from _one_by_one(claim, users, load, None if claim.unrestricted else deliver)
    return {"rule": "cover", "broadcasts": [rows.tolist() for rows in listed]} if listed else None
