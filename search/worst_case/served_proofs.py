"""Proofs for a certificate that given caches reach a load.

A decider's verdict is no proof that the checker can read, so one is made when it is asked for.
Fixed codes are quickest to check, and are tried first. Failing those, four kinds of proof race: a
short list of broadcasts among which every demand finds one that serves it, the long such list of
by_cover.py, and the two kinds of tree.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import chain
from math import prod

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, Words, padded, zeros
from glfr.checker.arithmetic import Array
from glfr.checker.cover_rule import blocks, unserved
from glfr.checker.listing import as_bits
from glfr.instances.notation import counted
from glfr.runtime.budgets import WorstCase
from glfr.runtime.scheduler import Rival, first_outcome
from glfr.runtime.steps import OutOfReach, Step, Steps
from glfr.schemes.support.plan import Proof
from glfr.search.interval import Reason
from glfr.search.worst_case.broadcasts import Broadcasts, table_head_start
from glfr.search.worst_case.by_cover import ByCover
from glfr.search.worst_case.by_decoders import ByDecoders
from glfr.search.worst_case.by_minrank import ByMinrank
from glfr.search.worst_case.by_unwanted import ByUnwanted
from glfr.search.worst_case.distinct_files import distinct_files
from glfr.search.worst_case.given import Given
from glfr.search.worst_case.hard_demands import plain_interval
from glfr.search.worst_case.hard_triples import at_most_three
from glfr.search.worst_case.outcomes import Served
from glfr.search.worst_case.range_decoders import range_decoders
from glfr.search.worst_case.upper_bounds import fixed_decoders, whole_library

WRONG = "The result is wrong: some demand needs more than its upper bound."


def bounded_above(
    given: Given, load: int, seed: int, direct: bool = False
) -> Steps[tuple[int, Reason]]:
    """Look for a fixed code that reaches `load`. Return the best load found, and its reason.

    If `direct`, spend no work on codes that are longer than `load`.
    """
    known = plain_interval(given.instance.range, list(map(len, given.caches)))
    if direct and known.upper > load:
        known.upper = load + 1  # This is unproved, so the caller must ignore an end above `load`.
    methods = at_most_three, whole_library, distinct_files, fixed_decoders, range_decoders
    steps = chain.from_iterable(method(given, known, seed) for method in methods)
    while known.upper > load and (step := next(steps, None)):
        yield step
    return known.upper, known.upper_reason


def prove_served(given: Given, load: int, seed: int = 0) -> Steps[Proof]:
    """Return the checker's proof that the caches serve every demand with `load` symbols."""
    for direct in True, False:
        reached, reason = yield from bounded_above(given, load, seed, direct)
        if reached <= load and reason.proof:
            return (yield from reason.proof())
    rivals = [Rival(cover(given, load))]
    if given.instance.range.unrestricted and given.has_one_L:
        delay = table_head_start(given, load)
        rivals += [
            Rival(_tree_proof(given, load, by_decoders=True), delay=delay),
            Rival(_by_traces(given, load), delay=delay // 4),
            Rival(
                _tree_proof(given, load, by_decoders=False),
                delay=delay + WorstCase.UNWANTED_PROOF_DELAY,
            ),
        ]
    return (yield from first_outcome(*rivals))


def _by_traces(given: Given, load: int) -> Steps[Proof]:
    kernels = [N for N in map(given.field.kernel, given.caches) if len(N)]
    search = ByCover(given.field.q, kernels, given.L, load)
    return (yield from search.prove(f"covering all demands by {counted(load, 'symbol')}"))


def _tree_proof(given: Given, load: int, by_decoders: bool) -> Steps[Proof]:
    """Record a tree of decoders, or else a tree of unwanted vectors."""
    field, doing = given.field, f"splitting the demands at {counted(load, 'symbol')}"
    kernels = [N for N in map(field.kernel, given.caches) if len(N)]
    proof = yield from (
        ByDecoders(field, given.L, load, list(map(len, kernels))).prove(kernels, doing)
        if by_decoders
        else ByUnwanted(field.q, kernels, given.L, load).prove(doing)
    )
    if proof is None:
        raise OutOfReach(WRONG)
    return proof


class _GreedyCover:
    """A growing list of broadcasts. What it serves stays served, so one pass is enough."""

    def __init__(self, tables: list[Words], merit: Array) -> None:
        self._tables, self._merit, self.chosen = tables, merit, np.array([merit.argmax()])
        self.chosen_tables = self._columns(self.chosen)
        """The users' tables, for the chosen broadcasts only."""

    def _columns(self, broadcasts: Integers) -> list[Array]:
        """Return each user's table for these broadcasts only, as truth values."""
        places = (broadcasts & 63).astype(np.uint64)
        return [table[:, broadcasts >> 6] >> places & 1 != 0 for table in self._tables]

    def add(self, broadcasts: Integers) -> None:
        self.chosen = np.concatenate([self.chosen, broadcasts])
        self.chosen_tables[:] = map(
            np.hstack, zip(self.chosen_tables, self._columns(broadcasts), strict=True)
        )

    def _serving(self, demands: Sequence[int]) -> Integers:
        """List the broadcasts of highest merit among those that serve one demand."""
        rows = [table[demand] for table, demand in zip(self._tables, demands, strict=True)]
        words = reduce(np.bitwise_and, rows)
        places = np.flatnonzero(words)
        bits = np.flatnonzero(as_bits(words[None, places], 64 * len(places)))
        found: Integers = 64 * places[bits >> 6] + (bits & 63)
        return found.take(np.argsort(-self._merit[found])[: WorstCase.COVER_CANDIDATES])

    def complete(self, first: tuple[int, ...], doing: str) -> Steps[bool]:
        """Add broadcasts until all demands that begin with `first` are served.

        Each new one serves the first demand that is missed, and as many others as it can. Return
        False if no broadcast at all serves some demand.
        """
        sizes = [len(table) for table in self._tables[len(first) :]]
        while len(missed := unserved(self.chosen_tables, first)):
            yield Step(prod(sizes), doing)
            demands = np.array(
                np.unravel_index(missed[:: 1 + len(missed) // WorstCase.COVER_SAMPLE], sizes)
            )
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


def _choose_from_table(
    broadcasts: Broadcasts, kernels: list[Matrix], doing: str
) -> Steps[list[Matrix]]:
    """Choose a cover from the table of all broadcasts."""
    yield from broadcasts.prepare()
    tables = sorted((broadcasts.user(N, k).table for k, N in enumerate(kernels)), key=len)
    bases, rng = broadcasts.bases, np.random.default_rng(0)
    # A broadcast's merit is the logarithm of the number of demands it serves, with noise for ties.
    merit = rng.random(len(bases)) / 100
    for table in tables:
        counts = sum(
            as_bits(table[i : i + 64], len(bases)).sum(0) for i in range(0, len(table), 64)
        )
        merit += np.log(counts + 1e-9)
        yield Step(64 * table.size, doing)
    greedy = _GreedyCover(tables, merit)
    # The blocks are cut with only the first broadcast in the list. The checker will have the whole
    # list, and so skips at least as many.
    for first in blocks(list(greedy.chosen_tables)):
        if not (yield from greedy.complete(first, doing)):
            raise OutOfReach(WRONG)
    return list(bases[greedy.chosen])


def cover(given: Given, load: int) -> Steps[Proof]:
    """Return the checker's rule `cover`.

    The broadcasts come from the table if that fits, and otherwise from solving every demand.
    """
    instance, needy = given.smallest()
    r, kernels, rows = min(load, instance.F), list(needy.values()), list[int]()
    doing = f"covering all demands by {counted(r, 'symbol')}"
    if instance.range.unrestricted:  # As in the checker, users with one cache act as one.
        names = [kernel.tobytes() for kernel in kernels]
        sizes = list(zip(names, instance.demand_sizes, strict=True))
        kernels = list(dict(zip(names, kernels, strict=True)).values())
        rows = [sum(L for name, L in sizes if name == kernel.tobytes()) for kernel in kernels]
    try:
        broadcasts = Broadcasts(instance, r, list(map(len, kernels)), rows)
    except OutOfReach:
        found = [zeros(0, instance.F)]
        decider = ByMinrank(instance.range, r, found.append)
        users = [decider.user(kernel, k) for k, kernel in enumerate(kernels)]
        if (yield from decider.decide(users, doing)) != Served():
            raise OutOfReach(WRONG) from None
        distinct = {X.tobytes(): X for X in map(given.field.basis, found)}
        listed = [padded(X, r) for X in distinct.values()]
    else:
        listed = yield from _choose_from_table(broadcasts, kernels, doing)
    return {"rule": "cover", "broadcasts": list(map(given.widened, listed))}
