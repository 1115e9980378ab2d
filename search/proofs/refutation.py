"""Backtrack over decoders, and write down the tree. A small tree is quick to replay."""

from collections.abc import Sequence
from itertools import islice

from ...algebra.steps import OutOfReach, Step, Steps
from ...checker.demand import Node, wants_of
from ...checker.field import Field, Span
from ...instances.notation import counted
from ..demand.chain import User
from .draft import Proof

MOST_BRANCHES = 10_000_000
LOOKED_AT = 12  # rows that are compared at a node


def refute(field: Field, users: Sequence[User], r: int, first: list[int]) -> Steps[Proof | None]:
    """Return a tree that rules out r rows, or None if they are enough.

    The users in `first` form a chain, whose decoders are all but forced.
    """
    wants, branches = wants_of(field, list(users)), list[int]()
    owners = [k for k, (_, wanted) in enumerate(users) for _ in wanted]
    forced = [row for k in first for row, owner in enumerate(owners) if owner == k]
    failures = [1] * len(wants)
    doing = f"writing a refutation of {counted(r, 'symbol')}"
    pending = [(Node(Span(field), 0), list[int](), 0, frozenset(range(len(wants))))]
    while pending:
        parent, equations, directions, left = pending.pop()
        if not left:
            return None
        node, depth = parent.child(equations, directions), len(wants) - len(left)
        rows = forced[depth : depth + 1] or sorted(left, key=lambda row: -failures[row])[:LOOKED_AT]
        best, fewest = rows[0], None
        for row in rows:
            options = list(islice(node.options(wants[row], r), len(fewest) if fewest else None))
            yield Step(1000 * len(wants[row].kernel) * field.q**directions, doing)
            if fewest is None or len(options) < len(fewest):
                best, fewest = row, options
            if not fewest:
                failures[row] += 1
                break
        branches.append(best)
        if len(branches) > MOST_BRANCHES:
            raise OutOfReach(f"A refutation needs more than {MOST_BRANCHES:,} branches.")
        pending += [(node, *option, left - {best}) for option in reversed(fewest or [])]
    return {"rule": "tree", "refutes": r, "branches": branches}
