"""Which engines work on a part, and how its interval starts."""

from collections.abc import Callable
from contextlib import closing
from functools import partial

from ...algebra.arrays import Matrix, identity
from ...algebra.steps import OutOfReach, Step, Steps, after
from ...instances.notation import counted
from ..interval import Interval, Reason
from ..run import with_share
from .backtrack import backtrack
from .chain import chain
from .graph_bounds import clique_cover, largest_acyclic, with_cycles
from .parts import GraphPart, Part
from .receivers import greedy_broadcast, two_user_broadcast
from .restarts import restarts
from .solvers import cpsat, sat

ENGINES = ("auto", "backtrack", "cpsat", "sat", "restarts")
BINARY_ONLY = ("cpsat", "sat")

HEAD_START = 2_000_000  # for backtracking, which settles most small problems within it
ACYCLIC_BUDGET = 500_000_000

Decider = Callable[[Part, int], Steps[Matrix | None]]
"""Returns at most r rows that serve everyone, or None if there are none."""


def _acyclic(size: int) -> Reason:
    return Reason(
        "chain", f"chain bound: the side information has no cycle on {counted(size, 'user')}"
    )


def first_interval(part: Part) -> Interval[Matrix]:
    """Return bounds that take no search."""
    if isinstance(part, GraphPart) and not part.holds.any():
        n = len(part.holds)
        return Interval(
            n, _acyclic(n), n, Reason("cover", "send each message by itself"), identity(n)
        )
    if isinstance(part, GraphPart):
        rows = clique_cover(part.holds, 1, quick=True)
        upper = Reason("cover", "send one sum per clique of a cover")
    elif len(part.users) == 2:
        rows = two_user_broadcast(part.field, *part.users)
        upper = Reason("two_users", "send first the rows that help both users")
    else:
        rows = greedy_broadcast(part.field, part.users)
        upper = Reason("greedy", "send each user in turn what it still lacks")
    most = 1 if isinstance(part, GraphPart) else max(len(user.wanted) for user in part.users)
    lower = Reason("chain", f"one user wants {counted(most, 'combination')} beyond its cache")
    return Interval(most, lower, len(rows), upper, rows)


def better_bounds(part: Part, known: Interval[Matrix]) -> Steps[None]:
    """Bound a graph by an acyclic set and a cover; settle two users by their chains."""
    if isinstance(part, GraphPart):
        # On a large graph a first, quick set leaves a bound even if time runs out.
        for budget in (1, ACYCLIC_BUDGET) if len(part.holds) > 40 else (ACYCLIC_BUDGET,):
            part.chain = yield from largest_acyclic(part.holds, budget)
            known.prove_at_least(len(part.chain), _acyclic(len(part.chain)))
        if known.is_open and len(part.holds) > 8:  # On fewer, backtracking is quicker.
            rows = with_cycles(part.field, part.holds, clique_cover(part.holds, known.lower))
            known.prove_at_most(
                len(rows), Reason("cover", "serve each clique and cycle of a cover by itself"), rows
            )
    elif len(part.users) == 2:
        yield from chain(part.field, part.users, known)


def _ascend(
    code: str, method: str, decider: Decider, part: Part, known: Interval[Matrix]
) -> Steps[None]:
    """Try each load from the lower bound up: small ones are refuted fastest."""
    while known.is_open:
        r = known.lower
        with closing(decider(part, r)) as steps:
            try:
                while known.lower == r:  # A rival may refute r first.
                    yield next(steps)
                continue
            except StopIteration as end:
                found = end.value
        if found is None:
            refuted = f"{method} rules out every broadcast of {counted(r, 'symbol')}"
            known.prove_at_least(r + 1, Reason(code, refuted))
        else:
            rows = part.field.basis(found)
            known.prove_at_most(len(rows), Reason(code, f"{method} found a broadcast"), rows)
        yield Step(50_000, f"{method} at {counted(r, 'symbol')}")


def _sat_if_sparse(part: Part, known: Interval[Matrix]) -> Steps[None]:
    if part.field.q == 2 and part.is_sparse:
        yield from _ascend("sat", "CaDiCaL", sat, part, known)


def _only_restarts(part: Part, known: Interval[Matrix], seed: int) -> Steps[None]:
    yield from restarts(part, known, seed)
    raise OutOfReach("Restarts prove no lower bound; another seed or an exact engine may help.")


def engines(
    name: str, part: Part, known: Interval[Matrix], seed: int, workers: int
) -> list[Steps[None]]:
    running = []
    if name in ("auto", "backtrack"):
        running.append(
            _ascend("backtrack", "backtracking", partial(backtrack, workers=workers), part, known)
        )
    if not isinstance(part, GraphPart):
        running.insert(0, after(HEAD_START * len(running), chain(part.field, part.users, known)))
    if name == "auto":
        running.append(after(5 * HEAD_START, _sat_if_sparse(part, known)))
        running.append(after(HEAD_START, with_share(0.15, restarts(part, known, seed))))
    elif name == "cpsat":
        running.append(_ascend("cpsat", "CP-SAT", partial(cpsat, seed=seed), part, known))
    elif name == "sat":
        running.append(_ascend("sat", "CaDiCaL", sat, part, known))
    elif name == "restarts":
        running.append(_only_restarts(part, known, seed))
    return running
