"""Split a problem into independent parts, whose minranks add up.

Symbols in one row belong together, and a wanted symbol points to those that its user caches.
Over the strongly connected components D + T P is block triangular, so what a user caches outside
its component cannot help.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...algebra.arrays import Integers, Matrix, identity, zeros
from ...algebra.field import Field
from ...algebra.jit import kernel
from ...algebra.stopping import aside_if_long
from .receivers import Receiver, receivers

SPARSE = 0.15  # the share of non-zero entries below which clause learning is worth a try


class Part:
    """A problem on some of the library's symbols."""

    def __init__(self, field: Field, symbols: list[int], users: list[Receiver]) -> None:
        self.field, self.symbols, self.users = field, symbols, users

    @property
    def is_sparse(self) -> bool:
        return bool(np.concatenate([user.kernel for user in self.users]).mean() < SPARSE)


class GraphPart(Part):
    """A part in which user k wants symbol k, and holds[u, v] says that u caches symbol v."""

    is_sparse = True

    def __init__(self, field: Field, symbols: list[int], holds: Matrix) -> None:
        self.field, self.symbols, self.holds = field, symbols, holds
        self.chain: list[int] = []
        """Users who each lack the messages of all later ones."""

    @cached_property
    def users(self) -> list[Receiver]:  # type: ignore[override]
        """The chain comes first, so that the echelon rule fixes its decoders."""
        messages = identity(len(self.holds))
        order = self.chain + sorted(set(range(len(messages))).difference(self.chain))
        caches = [messages[self.holds[k] != 0] for k in order]
        return receivers(self.field, caches, list(messages[order, None]))


@kernel
def _label_components(reaches: Matrix, labels: Integers) -> None:
    """Close `reaches` under paths, and label each vertex by the first of its component."""
    n = len(reaches)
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


def _components(arcs: Matrix) -> list[list[int]]:
    labels = np.empty(len(arcs), dtype=np.int64)
    aside_if_long(len(arcs) ** 3, _label_components, arcs.astype(np.uint8, order="C"), labels)
    members: dict[int, list[int]] = {}
    for vertex, label in enumerate(labels.tolist()):
        members.setdefault(label, []).append(vertex)
    return list(members.values())


def graph_parts(field: Field, holds: Matrix) -> list[Part]:
    """The users on no cycle form one part, without arcs. Who holds its own message drops out."""
    served = holds.diagonal()
    components = _components(holds * (1 - served)[:, None] if served.any() else holds)
    parts: list[Part] = [
        GraphPart(field, symbols, holds.take(symbols, axis=0).take(symbols, axis=1))
        for symbols in components
        if len(symbols) > 1
    ]
    if lone := [v for v, *others in components if not others and not served[v]]:
        parts.append(GraphPart(field, lone, zeros(len(lone), len(lone))))
    return parts


def _as_graph(part: Part) -> Part:
    """Recognise index coding: plain symbols only, each wanted once."""
    wanted = np.concatenate([user.wanted for user in part.users])
    if not len(wanted) == np.count_nonzero(wanted) == wanted.shape[1] == wanted.any(axis=0).sum():
        return part
    if any(np.count_nonzero(user.cache) > len(user.cache) for user in part.users):
        return part
    holds = np.empty_like(wanted)
    for user in part.users:
        holds[user.wanted.argmax(axis=1)] = user.cache.any(axis=0)
    return GraphPart(part.field, part.symbols, holds)


def _arcs(sources: Any, targets: Any) -> Any:
    """Join each symbol in a row of `sources` to all those in the same row of `targets`."""
    return sources.T.astype(np.float32) @ targets > 0


def split(field: Field, caches: Sequence[Matrix], demands: Sequence[Matrix]) -> list[Part]:
    users = receivers(field, caches, demands)
    if not users:
        return []
    rows = np.concatenate([rows for user in users for rows in (user.cache, user.wanted)]) != 0
    coded = rows[rows.sum(axis=1) > 1]
    sources = np.concatenate([coded, [user.wanted.any(axis=0) for user in users]])
    targets = np.concatenate([coded, [user.cache.any(axis=0) for user in users]])
    arcs = aside_if_long(sources.size * rows.shape[1], _arcs, sources, targets)
    components = _components(arcs)
    if len(components) == 1:
        return [_as_graph(Part(field, components[0], users))]
    wanted_by = sources[len(coded) :]
    parts = []
    for symbols in components:
        if members := [users[k] for k in np.flatnonzero(wanted_by[:, symbols].any(axis=1))]:
            held = [u.cache[:, symbols] for u in members]
            wanted = [u.wanted[:, symbols] for u in members]
            parts.append(_as_graph(Part(field, symbols, receivers(field, held, wanted))))
    return parts
