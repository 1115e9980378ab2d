"""Placements up to a change of basis and the order of the users.

A placement is drawn as a graph of points, hyperplanes and caches, whose isomorphisms are the
semilinear maps. Those preserve every load.
"""

from typing import Any

import numpy as np

from ...algebra.arrays import Integers, Matrix, Words
from ...algebra.field import Field
from ...algebra.jit import kernel
from ...algebra.steps import OutOfReach
from ...algebra.subspaces import all_points, images
from .broadcasts import TOO_BIG, listable

MOST_POINTS = 1400


@kernel
def _join_orbits(
    points: Integers,
    among: Integers,
    keys: Words,
    slots: Words,
    owners: Integers,
    parents: Integers,
) -> None:
    """Merge each candidate's set with that of its image. `keys` are those of the moved points."""
    mask = np.uint64(len(slots) - 1)
    for candidate in among:
        key = np.uint64(0)
        for j in range(points.shape[1]):
            key += keys[points[candidate, j]]
        slot = key & mask
        while slots[slot] != key:
            slot = (slot + np.uint64(1)) & mask
        a, b = candidate, owners[slot]
        while parents[a] != a:
            parents[a] = a = parents[parents[a]]
        while parents[b] != b:
            parents[b] = b = parents[parents[b]]
        parents[max(a, b)] = min(a, b)


@kernel
def _fill_slots(sums: Words, slots: Words, owners: Integers) -> bool:
    """Fill the hash table; fail if two candidates have the same key, or one has 0."""
    mask = np.uint64(len(slots) - 1)
    for candidate in range(len(sums)):
        slot = sums[candidate] & mask
        while slots[slot] and slots[slot] != sums[candidate]:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot] == sums[candidate]:
            return False
        slots[slot], owners[slot] = sums[candidate], candidate
    return True


class Symmetry:
    """`subspaces` lists the kernels of all candidate caches; a placement is a list of indices."""

    def __init__(self, field: Field, subspaces: Matrix) -> None:
        _, dimension, F = subspaces.shape
        size = len(subspaces) * listable(dimension, 1, field.q)
        if listable(F, 1, field.q) > MOST_POINTS or size > 50_000_000:
            raise OutOfReach(TOO_BIG)
        vectors = all_points(F, field.q)
        self.incidence = field.product(vectors, vectors.T) == 0
        self.points = images(field, subspaces)
        self.work = 200_000 + 30 * len(vectors) ** 2
        import igraph

        planes, points = np.nonzero(self.incidence)
        edges = np.column_stack([points, len(vectors) + planes])
        self._space = igraph.Graph(n=2 * len(vectors), edges=edges.tolist())
        # A subspace is known by the sum of its points' keys. The sums are checked to differ.
        rng = np.random.default_rng(0)
        slots = 4 << len(subspaces).bit_length()
        while True:
            self._keys = rng.integers(2**64, size=len(vectors), dtype=np.uint64)
            self._slots, self._owners = np.zeros(slots, np.uint64), np.zeros(slots, np.int64)
            sums = self._keys[self.points].sum(axis=1)
            if len(subspaces) == 1 or _fill_slots(sums, self._slots, self._owners):
                break

    def _graph(self, placement: list[int]) -> tuple[Any, list[int]]:
        size, graph = len(self.incidence), self._space.copy()
        graph.add_vertices(len(placement))
        graph.add_edges(
            [
                (2 * size + k, p)
                for k, cache in enumerate(placement)
                for p in self.points[cache].tolist()
            ]
        )
        return graph, [0] * size + [1] * size + [2] * len(placement)

    def canonical_form(self, placement: list[int]) -> bytes:
        """Return a key that two placements share exactly when they are isomorphic."""
        size, (graph, colours) = len(self.incidence), self._graph(placement)
        # Let igraph apply the permutation: its direction has changed between versions.
        vertices = type(graph)(n=len(colours), vertex_attrs={"old": range(len(colours))})
        order = np.array(
            vertices.permute_vertices(graph.canonical_permutation(color=colours)).vs["old"]
        )
        holds = np.zeros((size + len(placement), size), dtype=np.bool_)
        holds[:size] = self.incidence
        holds[size + np.arange(len(placement))[:, None], self.points[placement]] = True
        kinds = np.array(colours)[order]
        rows = np.concatenate([order[kinds == 1], order[kinds == 2]]) - size
        return np.packbits(holds[rows][:, order[kinds == 0]]).tobytes()

    def orbits(self, placement: list[int], among: Integers) -> Integers:
        """Label all candidates, so that those in `among` share a label with their images."""
        parents = np.arange(len(self.points))
        if len(parents) > 1:
            graph, colours = self._graph(placement)
            for generator in graph.automorphism_group(color=colours):
                keys = self._keys[generator[: len(self.incidence)]]
                _join_orbits(self.points, among, keys, self._slots, self._owners, parents)
        while (parents != (above := parents[parents])).any():
            parents = above
        return parents
