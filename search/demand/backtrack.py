"""The `backtrack` engine: exact, on compiled kernels, in every field."""

from collections.abc import Sequence

from ...algebra.arrays import Matrix
from ...algebra.field import Field
from ...algebra.steps import OutOfReach, Steps
from ...instances.notation import counted
from . import backtrack_gf2, backtrack_gfq, backtrack_graph
from .forest import Search, explore, first_to_end
from .parts import GraphPart, Part
from .receivers import Receiver


def _doing(r: int) -> str:
    return f"backtracking at {counted(r, 'symbol')}"


def decide(
    field: Field, users: Sequence[Receiver], r: int, workers: int = 1
) -> Steps[Matrix | None]:
    """Return at most r rows that serve everyone, or None if there are none."""
    search: Search
    if field.q == 2 and backtrack_gf2.fits(users, r):
        search = backtrack_gf2.PackedSearch(users, r)
    elif backtrack_gfq.fits(users, r):
        search = backtrack_gfq.TabledSearch(field, users, r)
    else:
        raise OutOfReach(
            "This problem is too large for backtracking; fewer users or symbols would help."
        )
    return (yield from explore(search, workers, _doing(r)))


def suits_graph_kernel(part: GraphPart, r: int) -> bool:
    return part.field.q == 2 and backtrack_graph.fits(part.holds, r)


def decide_graph(
    part: GraphPart, r: int, reverse: bool, workers: int = 1, salt: int = 1
) -> Steps[Matrix | None]:
    search = backtrack_graph.GraphSearch(part.holds, part.chain, r, reverse, salt)
    return (yield from explore(search, workers, _doing(r)))


def backtrack(part: Part, r: int, workers: int) -> Steps[Matrix | None]:
    if not isinstance(part, GraphPart) or not suits_graph_kernel(part, r):
        return decide(part.field, part.users, r, workers)
    # One direction of a digraph is often far easier than the other, and either may be the one.
    directions = [False] if (part.holds == part.holds.T).all() else [False, True]
    return first_to_end([decide_graph(part, r, reverse, workers) for reverse in directions])
