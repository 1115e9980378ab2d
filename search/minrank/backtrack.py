"""The exact search for a shortest broadcast, by backtracking.

It tries each load from the lower bound up, since small loads are the quickest to refute. For each
load it picks the compiled kernel that suits the part; `trees/__init__.py` explains their method.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial, reduce

import numpy as np

from glfr.algebra.arrays import Matrix, identity, zeros
from glfr.algebra.field import Field, field_of, subfields
from glfr.instances.notation import counted
from glfr.runtime.scheduler import Rival, first_outcome
from glfr.runtime.steps import OutOfReach, Step, Steps
from glfr.schemes.support.plan import Proof
from glfr.search.interval import Interval, Prover, Reason
from glfr.search.minrank.graphs.bitset_search import GraphSearch
from glfr.search.minrank.parts import GraphPart, Part, piece
from glfr.search.minrank.receivers import Receiver
from glfr.search.minrank.trees.common import Recordable, Search
from glfr.search.minrank.trees.gf2_search import PackedSearch
from glfr.search.minrank.trees.projective_search import ProjectiveSearch
from glfr.search.minrank.trees.running import explore, record
from glfr.search.minrank.trees.tabled_search import TabledSearch

Decider = Callable[[Part, int], Steps[Matrix | None]]
"""Given a part and a load r, returns at most r rows that serve everyone, or None if none do."""


def backtracking(part: Part, known: Interval[Matrix], workers: int = 1) -> Steps[None]:
    return try_loads("backtrack", "backtracking", partial(backtrack, workers=workers), part, known)


def try_loads(
    code: str, method: str, decider: Decider, part: Part, known: Interval[Matrix]
) -> Steps[None]:
    """Close an interval by deciding each load from its lower end up.

    `code` and `method` name the decider in the reasons, for programs and for people.
    """
    while known.is_open:
        r = known.lower
        with closing(decider(part, r)) as steps:
            try:
                while known.lower == r:  # Move on if another engine refutes r first.
                    yield next(steps)
                continue
            except StopIteration as end:
                found = end.value
        if found is None:
            known.prove_at_least(*refuted(code, method, part, r))
        else:
            rows = part.field.basis(found)
            known.prove_at_most(len(rows), found_by(code, method), rows)
        yield Step(50_000, f"{method} at {counted(r, 'symbol')}")


def ruled_out(code: str, method: str, r: int, proof: Prover) -> Reason:
    return Reason(code, f"{method} rules out every broadcast of {counted(r, 'symbol')}", proof)


def refuted(code: str, method: str, part: Part, r: int) -> tuple[int, Reason]:
    """Return the lower bound that follows from refuting the load r, with its reason."""
    return r + 1, ruled_out(code, method, r, partial(refutation, part, r))


def found_by(code: str, method: str) -> Reason:
    return Reason(code, f"{method} found a broadcast")


def _doing(r: int) -> str:
    return f"backtracking at {counted(r, 'symbol')}"


def suits_graph_kernel(part: Part, r: int) -> bool:
    return isinstance(part, GraphPart) and part.field.q == 2 and GraphSearch.fits(part.holds, r)


def _suits_projective(part: Part, r: int) -> bool:
    return part.field.q > 2 and ProjectiveSearch.fits(part.users, r)


def _recordable_search(part: Part, r: int) -> Recordable:
    """Return a search for any part, whose tree the checker can follow."""
    if part.field.q == 2 and part.packing.fits(r):
        return PackedSearch(part.packing, r)
    if TabledSearch.fits(part.users, r):
        return TabledSearch(part.field, part.users, r)
    raise OutOfReach(
        "This problem is too large for backtracking; fewer users or symbols would help."
    )


def _general_search(part: Part, r: int) -> Search:
    """Return the search that is usually quickest, among those that take any part."""
    if _suits_projective(part, r):
        return ProjectiveSearch(part.field, part.users, r)
    return _recordable_search(part, r)


def _race(starts: Sequence[Callable[[], Search]], r: int, workers: int) -> Steps[Matrix | None]:
    """Let searches for the same load take turns, and return the first verdict."""

    def verdict(start: Callable[[], Search]) -> Steps[list[Matrix | None]]:
        # The list keeps the scheduler from taking a refutation, None, for no outcome.
        return [(yield from explore(start(), workers, _doing(r)))]

    (found,) = yield from first_outcome(*(Rival(verdict(start)) for start in starts))
    return found


def backtrack(part: Part, r: int, workers: int) -> Steps[Matrix | None]:
    """Return at most r rows that serve everyone in a part, or None if there are none."""
    if isinstance(part, GraphPart):
        if suits_graph_kernel(part, r):
            # A digraph and its reverse have the same minrank, but one is often far easier.
            is_directed = part.holds.tobytes() != part.holds.T.tobytes()
            start = partial(GraphSearch, part.holds, part.chain, r)
            directions = (False, True) if is_directed else (False,)
            return _race([partial(start, reverse) for reverse in directions], r, workers)
    elif _suits_projective(part, r) and part.is_sparse:
        # With sparse rows, the tabled kernel can often solve for decoders that the other must try.
        # That pays most where caches are small and the field is large.
        searches = _recordable_search, _general_search
        return _race([partial(search, part, r) for search in searches], r, workers)
    return explore(_general_search(part, r), workers, _doing(r))


def decide(
    field: Field, users: Sequence[Receiver], r: int, workers: int = 1
) -> Steps[Matrix | None]:
    """As `backtrack`, for users that have not been split into parts, and with one kernel."""
    part = Part(field, list(range(users[0].kernel.shape[1])), list(users))
    return (yield from explore(_general_search(part, r), workers, _doing(r)))


def decide_graph(
    part: GraphPart, r: int, reverse: bool, workers: int = 1, seed: int = 1
) -> Steps[Matrix | None]:
    """As `backtrack`, with the graph kernel in one direction."""
    search = GraphSearch(part.holds, part.chain, r, reverse, seed)
    return (yield from explore(search, workers, _doing(r)))


def refutation(part: Part, r: int) -> Steps[Proof]:
    """Refute the load r once more, and write the search down as the checker's rule `tree`."""
    if isinstance(part, GraphPart) and suits_graph_kernel(part, r):
        search: Recordable = GraphSearch(part.holds, part.chain, r, reverse=False)
        users = list(zip(part.owners, identity(len(part.owners))[:, None], strict=True))
    else:
        search = _recordable_search(part, r)
        users = [(user.user, user.wanted) for user in part.users]
    sums, branches = yield from record(search, f"writing a refutation of {counted(r, 'symbol')}")
    members = []
    for user, mask in sums:
        number, wanted = users[user]
        terms = [row for i, row in enumerate(wanted) if mask >> i & 1]
        members.append((number, np.array([reduce(part.field.add, terms)])))
    return piece(part.symbols, members, {"rule": "tree", "refutes": r, "branches": branches})


def _over_subfield(size: int, part: Part) -> Part | None:
    """Return the same part over the subfield GF(size), or None if some entry lies outside it."""
    if isinstance(part, GraphPart):
        graph = GraphPart(field_of(size), part.symbols, part.holds)
        graph.chain = part.chain
        return graph
    elements = part.field.from_subfield(np.arange(size, dtype=np.uint8), size)
    if not all(np.isin(rows, elements).all() for u in part.users for rows in (u.cache, u.wanted)):
        return None
    number = zeros(part.field.q)
    number[elements] = range(size)
    users = [Receiver(number[u.cache], number[u.wanted], number[u.kernel]) for u in part.users]
    return Part(field_of(size), part.symbols, users)


def from_subfields(part: Part, known: Interval[Matrix]) -> Steps[None]:
    """Search over the smallest subfield that holds all entries, where there are fewer decoders.

    A broadcast found there works in the whole field. A refutation there proves nothing.
    """
    smaller = (_over_subfield(size, part) for size in subfields(part.field.q)[:-1])
    if (small := next(filter(None, smaller), None)) is None:
        return
    r = 0
    while (r := max(r + 1, known.lower)) < known.upper:
        if (found := (yield from backtrack(small, r, workers=1))) is not None:
            rows = part.field.from_subfield(small.field.basis(found), small.field.q)
            text = f"backtracking found a broadcast over GF({small.field.q})"
            known.prove_at_most(len(rows), Reason("backtrack", text), rows)
        yield Step(50_000, f"backtracking over GF({small.field.q})")
