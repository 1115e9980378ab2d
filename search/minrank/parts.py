"""Splits a problem into independent parts, whose minranks add up.

Draw a digraph on the library's symbols. Symbols that occur in one row are joined both ways, and a
wanted symbol points to the symbols that its user caches. The parts are the strongly connected
components. In a suitable order of them, the stacked matrix D + T P is block triangular for every T.
Its rank is then at least the sum of the diagonal blocks' ranks, so what a user caches outside its
own part cannot help.
"""

from collections.abc import Sequence
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, identity, spread, zeros
from glfr.algebra.field import Field, field_of
from glfr.instances.graphs import GraphProblem
from glfr.instances.problem import Problem
from glfr.runtime.budgets import Minrank
from glfr.runtime.jit import interpretable, kernel, lean_kernel
from glfr.runtime.steps import Steps
from glfr.runtime.stopping import aside_if_long
from glfr.schemes.support.plan import Proof
from glfr.search.interval import Reason
from glfr.search.minrank.graphs.acyclic import AcyclicSearch
from glfr.search.minrank.receivers import Receiver, receivers, stacked
from glfr.search.minrank.trees.gf2_forms import Packing


class Part:
    """A problem on some of the library's symbols. The users' rows have only those columns."""

    def __init__(self, field: Field, symbols: list[int], users: list[Receiver]) -> None:
        self.field, self.symbols, self.users = field, symbols, users

    @cached_property
    def packing(self) -> Packing:
        return Packing.of(self.users)

    @cached_property
    def is_sparse(self) -> bool:
        """Whether most entries in the users' equations are zero."""
        entries = np.concatenate([user.kernel for user in self.users])
        return bool(np.count_nonzero(entries) < Minrank.SPARSE_BELOW * entries.size)


class GraphPart(Part):
    """A part in which user k wants symbol k, and holds[u, v] says that u caches symbol v."""

    is_sparse = True

    def __init__(
        self, field: Field, symbols: list[int], holds: Matrix, owners: list[int] | None = None
    ) -> None:
        self.field, self.symbols, self.holds = field, symbols, holds
        self.owners = owners or symbols
        """The users' numbers in the whole problem."""
        self.chain: list[int] = []
        """The largest acyclic set so far. Each member lacks the messages of all later ones."""

    @cached_property
    def acyclic(self) -> AcyclicSearch:
        return AcyclicSearch(self.holds)

    @property
    def has_independent_chain(self) -> bool:
        """Whether no arc joins two members of the acyclic set, as in any undirected graph."""
        return bool(self.chain) and not self.holds[np.ix_(self.chain, self.chain)].any()

    @cached_property
    def users(self) -> list[Receiver]:  # type: ignore[override]
        """The acyclic set comes first, so that the echelon rule fixes its decoders at once."""
        messages = identity(len(self.holds))
        order = self.chain + sorted(set(range(len(messages))).difference(self.chain))
        caches = [messages[self.holds[k] != 0] for k in order]
        owners = [self.owners[k] for k in order]
        return receivers(self.field, caches, list(messages[order, None]), owners)


def parts_of(problem: Problem) -> list[Part]:
    field = field_of(problem.q)
    if isinstance(problem, GraphProblem):
        return graph_parts(field, problem.holds)
    return split(field, problem.caches, problem.demands or ())


def graph_parts(field: Field, holds: Matrix) -> list[Part]:
    """Split a graph into its strongly connected components.

    A user who holds its own message is dropped. The users on no cycle form one part without arcs.
    """
    served = holds.diagonal()
    if np.count_nonzero(served):
        components = strong_components(holds * (1 - served)[:, None])
    elif len(components := strong_components(holds)) == 1:
        return [GraphPart(field, components[0], holds)]
    parts: list[Part] = [
        GraphPart(field, symbols, holds.take(symbols, axis=0).take(symbols, axis=1))
        for symbols in components
        if len(symbols) > 1
    ]
    if lone := [v for v, *others in components if not others and not served[v]]:
        parts.append(GraphPart(field, lone, zeros(len(lone), len(lone))))
    return parts


def split(
    field: Field, caches: Sequence[Matrix | Integers], demands: Sequence[Matrix | Integers]
) -> list[Part]:
    """Split any problem. A part that is an instance of index coding becomes a `GraphPart`."""
    users = receivers(field, caches, demands)
    if not users:
        return []
    components = strong_components(symbol_arcs(users))
    if len(components) == 1:
        return [_as_graph(Part(field, components[0], users))]
    wanted_by = np.array([user.wanted.any(axis=0) for user in users])
    parts = []
    for symbols in components:
        if members := [users[k] for k in np.flatnonzero(wanted_by[:, symbols].any(axis=1))]:
            held = [u.cache[:, symbols] for u in members]
            wanted = [u.wanted[:, symbols] for u in members]
            inside = receivers(field, held, wanted, [u.user for u in members])
            parts.append(_as_graph(Part(field, symbols, inside)))
    return parts


def _as_graph(part: Part) -> Part:
    """Return the part as a graph if all its rows are plain symbols, and each is wanted once."""
    wanted = np.concatenate([user.wanted for user in part.users])
    if len(part.users) == 3 < len(wanted):  # Three users have a closed form, which is better.
        return part
    if not len(wanted) == np.count_nonzero(wanted) == wanted.shape[1] == wanted.any(axis=0).sum():
        return part
    if any(np.count_nonzero(user.cache) > len(user.cache) for user in part.users):
        return part
    holds, owners = np.empty_like(wanted), np.empty(len(wanted), dtype=np.int64)
    for user in part.users:
        own = user.wanted.argmax(axis=1)
        holds[own], owners[own] = user.cache.any(axis=0), user.user
    return GraphPart(part.field, part.symbols, holds, owners.tolist())


@interpretable
@kernel
def _draw_arcs(rows: Matrix, starts: Integers, arcs: Matrix) -> None:
    """Fill in `arcs`. `rows` stacks each user's cache and then its wanted rows.

    Only the components matter, so it is enough to draw the arcs at a row's first symbol.
    """
    F, cached = np.uint64(len(arcs)), np.empty(len(arcs), np.uint8)
    for matrix in range(len(starts) - 1):
        is_wanted = matrix & 1
        if not is_wanted:
            cached.fill(0)
        for row in range(starts[matrix], starts[matrix + 1]):
            lead = 0
            while not rows[row, lead]:
                lead += 1
            for f in range(F):
                occurs = np.uint8(rows[row, f] != 0)
                arcs[f, lead] |= occurs
                arcs[lead, f] |= occurs | cached[f] * is_wanted
                cached[f] |= occurs * (1 - is_wanted)


def symbol_arcs(users: Sequence[Receiver]) -> Matrix:
    """Return the digraph on the symbols, as an adjacency matrix."""
    rows, starts = stacked([matrix for user in users for matrix in (user.cache, user.wanted)])
    arcs = zeros(rows.shape[1], rows.shape[1])
    aside_if_long(4 * rows.size, _draw_arcs, rows, starts, arcs)
    return arcs


@interpretable
@lean_kernel
def label_components(reaches: Matrix, labels: Integers) -> bool:
    """Label each vertex by the least vertex of its strong component; say if there are several.

    `reaches` starts as the adjacency matrix, and Warshall's algorithm turns it into the transitive
    closure. On the usual small graphs this is far quicker than a call to a graph library.
    """
    n, are_several = len(reaches), False
    for v in range(n):
        reaches[v, v] = 1
        for u in range(n):
            if reaches[u, v] and u != v:
                for w in range(np.uint64(n)):
                    reaches[u, w] |= reaches[v, w]
    for v in range(n):
        labels[v] = 0
        while not (reaches[v, labels[v]] and reaches[labels[v], v]):
            labels[v] += 1
            are_several = True
    return are_several


def strong_components(arcs: Matrix) -> list[list[int]]:
    reaches, labels = arcs.astype(np.uint8, order="C"), np.empty(len(arcs), dtype=np.int64)
    if not aside_if_long(len(arcs) ** 3, label_components, reaches, labels):
        return [list(range(len(arcs)))]
    members: dict[int, list[int]] = {}
    for vertex, label in enumerate(labels.tolist()):
        members.setdefault(label, []).append(vertex)
    return list(members.values())


def piece(symbols: list[int], members: Sequence[tuple[int, Matrix]], proof: Proof) -> Proof:
    """Wrap the proof of one part's lower bound, so that `joined` can add it to others.

    Each of the `members` is a user's number with some rows that it wants. The proof refers to them
    by their places in that list.
    """
    return {"parts": [{"symbols": symbols, "members": members, "proof": proof}]}


def joined(caches: Sequence[Any], proofs: Sequence[Proof]) -> Proof:
    """Join the parts' proofs into the checker's rule `parts`.

    That rule wants each part listed after those of which its members cache something.
    """
    pieces, F = [part for proof in proofs for part in proof["parts"]], caches[0].shape[1]
    piece_of = np.full(F, -1)
    for i, part in enumerate(pieces):
        piece_of[part["symbols"]] = i
    earlier, written = {}, []
    for i, part in enumerate(pieces):
        cached = np.any([caches[user].any(axis=0) for user, _ in part["members"]], axis=0)
        earlier[i] = sorted(set(piece_of[cached].tolist()) - {i, -1})
        members = [
            {"user": user, "rows": spread(rows, part["symbols"], F)}
            for user, rows in part["members"]
        ]
        written.append(part | {"members": members})
    order = TopologicalSorter(earlier).static_order()
    return {"rule": "parts", "parts": [written[i] for i in order]}


def joined_proof(caches: Sequence[Any], reasons: list[Reason]) -> Steps[Proof]:
    """Write the proof behind each part's lower bound, and join them."""
    proofs = []
    for reason in reasons:
        assert reason.proof is not None  # Every engine gives one.
        proofs.append((yield from reason.proof()))
    return joined(caches, proofs)
