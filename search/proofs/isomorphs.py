"""Symmetries of placements as maps of the library, which a checker can verify."""

from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from ...algebra.arrays import Integers
from ...algebra.steps import OutOfReach
from ...checker.claim import Claim
from ...checker.placements import Candidates, vector_map
from ...checker.subspaces import gaussian, members, numbered, numbers_of, subspaces

MOST_POINTS = 1500


class Map(NamedTuple):
    stated: dict[str, Any]
    """As a certificate gives it."""
    images: Integers
    """Of all vectors, by number."""


class Geometry:
    """The points and hyperplanes of the library's dual, and the demand range, as one graph."""

    def __init__(self, claim: Claim, candidates: Candidates) -> None:
        import igraph

        field, F, q = claim.field, claim.F, claim.field.q
        if gaussian(F, 1, q) > MOST_POINTS:
            raise OutOfReach("The library is too large for a tree of placements.")
        self.claim, self.candidates = claim, candidates
        points = subspaces(F, 1, q)
        self.lines = members(field, points)  # lines[point, a] is a times the point's vector
        self.point_of = np.empty(q**F, dtype=np.int64)
        self.point_of[self.lines] = np.arange(len(points))[:, None]
        is_plain = np.count_nonzero(points[:, 0], axis=1) == 1
        self.colours: list[int] = (is_plain & claim.uncoded).astype(int).tolist()
        blocks = [members(field, subspaces(F, F - 1, q))]
        for kind in [] if claim.unrestricted else sorted(set(claim.kinds)):
            demands = members(field, claim.listed(kind))
            blocks.append(np.unique(np.sort(demands, axis=1), axis=0))
        self.graph = igraph.Graph(n=len(points))
        for colour, block in enumerate(blocks, 2):
            self._attach(self.graph, block)
            self.colours += [colour] * len(block)

    def _attach(self, graph: Any, spaces: Integers) -> None:
        first = graph.vcount()
        graph.add_vertices(len(spaces))
        graph.add_edges(
            (first + i, point)
            for i, vectors in enumerate(spaces)
            for point in set(self.point_of[vectors[vectors > 0]].tolist())
        )

    def _drawn(self, placement: list[int]) -> tuple[Any, list[int]]:
        graph, unused = self.graph.copy(), self.colours[-1] + 1
        self._attach(graph, self.candidates.vectors[placement])
        return graph, self.colours + [unused + kind for kind in self.claim.kinds[: len(placement)]]

    def as_map(self, moved: Integers) -> Map | None:
        """Return the semilinear map that moves the points so. For F = 2 there may be none."""
        claim, field = self.claim, self.claim.field
        units = field.q ** np.arange(claim.F)
        multiples = self.lines[moved[self.point_of[units]]]
        rows = numbered(multiples[:, 1], claim.F, field.q)
        # Scale each row, so that its sum with the first goes where it should.
        for i in range(1, claim.F if field.q > 2 else 0):
            scaled = numbered(multiples[i, 1:], claim.F, field.q)
            sums = self.point_of[numbers_of(field.sums[rows[0], scaled], field.q)]
            rows[i] = scaled[np.argmax(sums == moved[self.point_of[1 + units[i]]])]
        for power in range(field.degree):
            images = vector_map(claim, power, rows)
            if np.array_equal(self.point_of[images[self.lines[:, 1]]], moved):
                return Map({"power": power, "rows": numbers_of(rows, field.q).tolist()}, images)
        return None

    def symmetries(self, placement: list[int]) -> list[Map]:
        graph, colours = self._drawn(placement)
        moves = {tuple(g[: len(self.lines)]) for g in graph.automorphism_group(color=colours)}
        return [found for moved in sorted(moves) if (found := self.as_map(np.array(moved)))]

    def canonical(self, placement: list[int]) -> tuple[bytes, Integers]:
        """Return a key that isomorphic placements share, and the points in canonical order."""
        graph, colours = self._drawn(placement)
        graph.vs["old"] = range(len(colours))
        graph = graph.permute_vertices(graph.canonical_permutation(color=colours))
        order, edges = np.array(graph.vs["old"]), np.array(graph.get_edgelist())
        codes = np.sort(edges.min(axis=1) * len(order) + edges.max(axis=1))
        key = blake2b(codes.tobytes() + np.array(colours)[order].tobytes(), digest_size=16)
        return key.digest(), order[order < len(self.lines)]
