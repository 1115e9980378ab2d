"""The rule `growth`: no K caches reach the load r, shown one vector at a time.

A node's rows are bases of the first users' kernels, or of their caches if those are smaller. The
last basis may be incomplete. A node is *dead* if no way to complete it reaches r. The proof shows
that every node is dead, and so is the first, which has no rows. A node is dead in each case:

- It is *broken*: a demand of its users needs more than r, or leaves too few broadcasts for the
  users still to come (counting.py).
- Without one of its users, a change of basis carries it onto a broken node.
- Whichever vector comes next, a change of basis carries the result onto a node with one more row.
- However the last basis is completed, the result is trapped (sieve.py), or a change of basis
  carries it onto a node with more rows.

A broken node relies on no other, and any other relies only on broken nodes or on nodes with more
rows. So by induction nothing is circular. Here a vector is
its number, and a matrix is an array of those.
"""

from functools import cache
from typing import Any

import numpy as np

from glfr.checker.arithmetic import Array, Span
from glfr.checker.claim import Claim
from glfr.checker.counting import Wishes, count_by_cases, count_serving, fewest_needed
from glfr.checker.demand_rules import one_demand
from glfr.checker.errors import entry, items, limit, number, require
from glfr.checker.listing import MOST_CELLS, MOST_VECTORS, members, numbered, numbers_of, sums_of
from glfr.checker.placements_rule import closure
from glfr.checker.sieve import Sieve, spanning_counts

NOT_SCARCE = "too many broadcasts serve a demand that should be scarce"

Shape = list[bytes]
"""Two placements have the same shape exactly if they have the same subspaces, in any order."""


class _Growth:
    """Checks nodes. Each user's basis has `size` rows, and `of_kernels` says what they span."""

    def __init__(self, claim: Claim, proof: Any) -> None:
        F, M, q = claim.F, claim.M, claim.field.q
        require(claim.unrestricted and 0 < M < F, "a growth needs unrestricted demands, 0 < M < F")
        limit(q**F, MOST_VECTORS, "the number of vectors")
        self.claim, self.field, self.lacked = claim, claim.field, cache(self._lacked)
        self.size, self.of_kernels = min(M, F - M), F - M <= M
        self.r = number(entry(proof, "refutes"), F, "the load refuted")
        self.nodes = items(entry(proof, "nodes"), "the nodes")
        self.placed = list(map(self.rows_of, self.nodes))
        require(self.placed and not len(self.placed[0]), "the first node must be empty")
        self.shapes = [self.shapes_of(rows[None])[0] for rows in self.placed]
        self.traps = items(proof.get("traps", []), "the traps")

    def vectors(self, listed: Any, what: str, count: int | None = None) -> Array:
        end, what = self.field.q**self.claim.F, f"a row of {what}"
        return np.array([number(v, end, what) for v in items(listed, what, count)], np.int32)

    def matrix(self, rows: Array) -> Array:
        return numbered(rows, self.claim.F, self.field.q)

    def rows_of(self, node: Any) -> Array:
        self.claim.tick()
        rows = self.vectors(entry(node, "rows"), "a node")
        require(len(rows) <= self.claim.K * self.size, "a node has too many users")
        return rows

    def spans(self, stack: Array) -> Array:
        """For each of a stack of matrices, list c @ matrix for all c, in the order of numbers."""
        return sums_of(stack) if self.field.q == 2 else members(self.field, self.matrix(stack))

    def shapes_of(self, stack: Array) -> list[Shape]:
        """Return each placement's shape. An incomplete basis is told apart by its smaller span."""
        self.claim.tick()
        users, rest = divmod(stack.shape[1], self.size)
        whole, last = stack[:, : users * self.size], stack[:, users * self.size :]
        shapes = list[Shape]([] for _ in stack)
        for bases, each in (whole.reshape(-1, self.size), users), (last, int(rest > 0)):
            spans = np.sort(self.spans(bases))
            require(spans[:, 1:].all(), "a subspace has dependent rows")
            for i in range(len(stack) * each):
                shapes[i // each].append(spans[i].tobytes())
        return list(map(sorted, shapes))

    def carrying(self, maps: list[Any], stack: Array, targets: list[int]) -> Array:
        """Require that each map carries its placement onto its target node. Return their tables."""
        F = self.claim.F
        limit(len(maps) * self.field.q**F, MOST_CELLS, "the table of a node's maps")
        images = self.spans(np.array([self.vectors(G, "a map", F) for G in maps]).reshape(-1, F))
        require(images[:, 1:].all(), "a map is not invertible")
        carried = self.shapes_of(np.take_along_axis(images, stack, axis=1))
        is_right = carried == [self.shapes[target] for target in targets]
        require(is_right, "a map does not lead to the placement that it names")
        return images

    def children(self, i: int, more: int) -> Array:
        """Check the children of a node, which add so many vectors. Return those vectors."""
        listed = items(entry(self.nodes[i], "children"), "the children")
        parts = [items(child, "a child", more + 1 + self.claim.F) for child in listed]
        added = self.vectors([v for child in parts for v in child[:more]], "a child")
        added = added.reshape(-1, more)
        if parts:
            targets = [number(child[more], len(self.nodes), "a child's node") for child in parts]
            longer = np.hstack([np.tile(self.placed[i], (len(parts), 1)), added])
            self.carrying([child[more + 1 :] for child in parts], longer, targets)
        return added

    def symmetries(self, i: int) -> list[Array]:
        """Check the symmetries of a node, and return their tables."""
        if not (maps := items(entry(self.nodes[i], "symmetries"), "the symmetries")):
            return []
        return list(self.carrying(maps, np.tile(self.placed[i], (len(maps), 1)), [i] * len(maps)))

    def _lacked(self, *basis: int) -> list[int]:
        """Return a basis of what a user is sure to lack, however its own basis is completed.

        A kernel can only grow. An incomplete cache could still gain anything.
        """
        if self.of_kernels:
            return list(basis)
        require(len(basis) == self.size, "a cache is broken before it is whole")
        kernel = self.field.kernel(self.matrix(np.array(basis)))
        return list(numbers_of(kernel, self.field.q).tolist())

    def wishes(self, node: Any) -> Wishes:
        """Read what each user of a broken node, or of a trap, lacks and wants."""
        rows = self.rows_of(node).tolist()
        kernels = [self.lacked(*rows[k : k + self.size]) for k in range(0, len(rows), self.size)]
        listed = items(entry(node, "demands"), "the demands", len(kernels))
        demands = [self.vectors(own, "a demand") for own in listed]
        require(all(len(D) <= self.claim.L for D in demands), "a demand is outside the range")
        return list(zip(kernels, demands, strict=True))

    def require_hard(self, node: Any) -> None:
        """Require a proof that the demand needs more than r, even with the stated caches."""
        wishes, users = self.wishes(node), []
        stated = items(entry(node, "caches"), "the caches", len(wishes))
        for (kernel, demand), own in zip(wishes, stated, strict=True):
            held = self.matrix(self.vectors(own, "a cache"))
            most = self.field.kernel(self.matrix(np.array(kernel)))
            require(Span(self.field, held).holds(most), "a stated cache holds too little")
            users.append((held, self.matrix(demand)))
        needed = one_demand(self.claim, users, node["proof"])
        require(needed > self.r, "a demand that should break a placement is not shown to")

    def require_scarce(self, nodes: list[Any]) -> None:
        """Require that each node's demand leaves too few broadcasts for the users still to come."""
        cases = list(map(self.wishes, nodes))
        needed = {k: fewest_needed(self.claim, self.r, k) for k in set(map(len, cases))}
        counts = count_serving(self.claim, cases, self.r, by_vector=False)[:, 0].tolist()
        is_scarce = all(count < needed[len(c)] for count, c in zip(counts, cases, strict=True))
        require(is_scarce, NOT_SCARCE)

    def require_scarce_by_cases(self, node: Any) -> None:
        wishes = self.wishes(node)
        needed = fewest_needed(self.claim, self.r, len(wishes))
        require(count_by_cases(self.claim, wishes, self.r) < needed, NOT_SCARCE)

    def require_broken_part(self, i: int) -> None:
        """Require that the node is a broken one in another basis, once a user is left out."""
        user, target, *matrix = items(self.nodes[i]["without"], '"without"', self.claim.F + 2)
        first = self.size * number(user, len(self.placed[i]) // self.size, "the user left out")
        target = number(target, len(self.nodes), "a part's node")
        require("demands" in self.nodes[target], "a part must lead to a broken node")
        part = np.delete(self.placed[i], slice(first, first + self.size))
        self.carrying([matrix], part[None], [target])

    def require_every_vector(self, i: int) -> None:
        """Require that every next vector is a child's, up to the symmetries."""
        field, rows, numbers = self.field, self.placed[i], np.arange(self.field.q**self.claim.F)
        last, dead = rows[len(rows) - len(rows) % self.size :], np.zeros(len(numbers), bool)
        dead[self.spans(last[None])] = True  # These cannot extend the last basis.
        dead[self.children(i, 1)] = True
        # Any two vectors outside the rows' span are swapped by a map that fixes the rows.
        outside, basis = np.ones_like(dead), field.reduced(self.matrix(rows))[0]
        outside[self.spans(numbers_of(basis, field.q)[None])] = False
        dead |= outside & (dead & outside).any()
        # A vector's multiples, and its sums with the last basis, extend that to the same subspace.
        if field.q == 2:
            moves = [numbers ^ row for row in last]
        else:
            everything = self.matrix(numbers)
            moves = [numbers_of(field.sums[everything, v], field.q) for v in self.matrix(last)]
            moves += [numbers_of(field.products[a, everything], field.q) for a in range(2, field.q)]
        require(closure(dead, moves + self.symmetries(i)).all(), f"node {i} leaves out a vector")

    def require_sieved(self, sieved: list[int]) -> None:
        """Require that at these nodes every completion is trapped or a child's, up to symmetry."""
        claim, r = self.claim, self.r
        needed = cache(lambda users: fewest_needed(claim, r, users, asked_rows=1))
        needed(claim.K)  # This checks that broadcasts can be counted.
        counts = count_serving(claim, list(map(self.wishes, self.traps)), r, by_vector=True)
        counts = counts if self.of_kernels else spanning_counts(counts, r)
        for i in sieved:
            users, known = divmod(len(self.placed[i]), self.size)
            require(users < claim.K and claim.L, "a sieve needs a further user who wants a row")
            earlier, last = np.split(self.placed[i], [users * self.size])
            sieve = Sieve(claim, last, self.size - known)
            for use in items(self.nodes[i]["sieve"], "a sieve"):
                trap, rows = items(use, "the use of a trap", 2)
                stated = self.traps[number(trap, len(self.traps), "a trap's number")]
                require(stated["rows"] == earlier.tolist(), "a trap speaks of other users")
                rows, least = self.vectors(rows, "a sieve"), needed(users)
                if self.of_kernels:
                    sieve.trap_kernels(counts[trap], rows, least << self.size - r)
                else:
                    sieve.trap_caches(counts[trap], rows, least)
            is_whole = sieve.leaves_none(self.children(i, self.size - known), self.symmetries(i))
            require(is_whole, f"node {i} leaves out a way to complete its last basis")


def growth(claim: Claim, proof: Any) -> int:
    """Check that every node is dead, and return r + 1. Counts are made for many nodes at once."""
    grown, scarce, sieved = _Growth(claim, proof), [], []
    for i, node in enumerate(grown.nodes):
        claim.tick()
        if "proof" in node:
            grown.require_hard(node)
        elif "demands" in node and node.get("cases") is True:
            grown.require_scarce_by_cases(node)
        elif "demands" in node:
            scarce.append(node)
        elif "without" in node:
            grown.require_broken_part(i)
        elif "sieve" in node:
            sieved.append(i)
        else:
            grown.require_every_vector(i)
    grown.require_scarce(scarce)
    if sieved:
        grown.require_sieved(sieved)
    return grown.r + 1
