"""Write a growth down as a proof, for the checker's rule `growth`.

The proof has a node for each class of placements. A node either holds a demand that ends its
branch, or lists its symmetries and its extensions, each with the map onto the node of its class.
Where a sieve applies (sieve.py), an extension completes a basis at once, and most need no mention.
docs/certificates.md gives the format.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from glfr.algebra.arrays import Matrix, identity, spread, zeros
from glfr.instances.instance import Instance
from glfr.instances.notation import counted
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.steps import OutOfReach, Step, Steps, within
from glfr.schemes.support.plan import Proof
from glfr.search.minrank.decomposition import prove_hard
from glfr.search.placement.arrangement import Arrangement, Classes
from glfr.search.placement.partial_placement import PartialPlacement, Scarce, can_count, grown_size
from glfr.search.placement.sieve import Traps, can_sieve, most_weight, sieved
from glfr.search.worst_case.outcomes import Breach, Served

Node = dict[str, Any]


class _Recording:
    """A breadth-first growth. `_queue` has one arrangement for each node of the proof."""

    def __init__(self, instance: Instance, r: int) -> None:
        self.instance, self.r, self._children = instance, r, 0
        self._doing = f"writing a refutation of {counted(r, 'symbol')}"
        self._queue = [Arrangement(instance.field, grown_size(instance), zeros(0, 0))]
        self._node_of, self._classes = {self._queue[0]: 0}, Classes()
        self._broken_levels: set[int] = set()
        self._broken_classes: dict[bytes, list[Arrangement]] = {}  # by fingerprint
        self._traps, self._units = Traps(instance, r), instance.q ** np.arange(instance.F)

    def _numbers(self, rows: Matrix) -> list[int]:
        """Write each row as a number in base q, as the checker reads it."""
        return list((rows @ self._units[: rows.shape[1]]).tolist())

    def _whole(self, change: Matrix) -> list[int]:
        """Extend a map of the first few symbols to the whole library."""
        return [*self._numbers(change), *self._units[len(change) :].tolist()]

    def _broken_part(self, arrangement: Arrangement) -> Node | None:
        """Look for a user without whom the placement is in a class that is known to be broken."""
        field, size, F = arrangement.field, arrangement.size, self.instance.F
        rows = spread(arrangement.rows, range(arrangement.width), F)
        for user in range(
            (len(rows) - 1) // size if len(rows) - size in self._broken_levels else 0
        ):
            part = np.delete(rows, slice(user * size, (user + 1) * size), axis=0)
            # Row operations on the transpose give a basis in which the part uses the first symbols.
            reduced, pivots = field.reduce(np.vstack([part, identity(F)]).T)
            width = int(np.searchsorted(pivots, len(part)))
            rebased, change = np.split(reduced.T, [len(part)])
            smaller = Arrangement(field, size, np.array(rebased[:, :width], order="C"))
            for other in self._broken_classes.get(smaller.fingerprint, ()):
                if (G := other.map_from(smaller)) is not None:
                    change = np.hstack([field.product(change[:, :width], G), change[:, width:]])
                    return {"without": [user, self._node_of[other], *self._numbers(change)]}
        return None

    def _broken(self, placement: PartialPlacement) -> Steps[Node | None]:
        """Return what the checker needs to end this branch, or None if it must go on."""
        instance, r, effort = self.instance, self.r, Budgets.FIRST_EFFORT
        vectors = len(placement.arrangement.rows)
        weight = most_weight(instance, r, vectors)
        # With more users, `_broken_part` has looked up the triples already.
        triples = vectors <= 3 * placement.arrangement.size
        outcome = yield from placement.judged(
            r, effort, self._doing, most_weight=weight, triples=triples
        )
        while placement.is_complete and not isinstance(outcome, Breach | Scarce):
            if isinstance(outcome, Served):
                raise OutOfReach(f"The result is wrong: some caches reach a load of {r}.")
            outcome = yield from placement.judged(r, effort := 4 * effort, self._doing)
        if not isinstance(outcome, Breach | Scarce):
            return None
        demands = outcome.demands()
        node: Node = {"demands": list(map(self._numbers, demands))}
        if isinstance(outcome, Breach):
            caches = list(map(instance.field.kernel, placement.kernels))
            steps = prove_hard(instance.field, caches, demands, r + 1)
            # Without a proof the checker counts the broadcasts, which is quicker than a long tree.
            brief = within(Budgets.FIRST_EFFORT, steps)
            if proof := (yield from brief if can_count(instance, r) else steps):
                node |= {"caches": list(map(self._numbers, caches)), "proof": proof}
            elif (2 ** (r + 1 - instance.L) - 1) ** len(demands) <= Budgets.MOST_COUNTED_CASES:
                node["cases"] = True
        return node

    def _extended(
        self, known: int, extensions: Iterable[Arrangement], maps: list[Matrix]
    ) -> Steps[Node]:
        """List the extensions of a node with `known` rows, and queue those of a new class."""
        children = []
        for longer in extensions:
            first, change = self._classes.representative(longer)
            if (node := self._node_of.setdefault(first, len(self._queue))) == len(self._queue):
                self._queue.append(first)
            children.append([*self._numbers(longer.rows[known:]), node, *self._whole(change)])
            self._children += 1
            if self._children > Budgets.MOST_PROOF_EXTENSIONS:
                raise OutOfReach("The placements are too many for a certificate.")
            yield Step(200_000, self._doing)
        return {"symmetries": list(map(self._whole, maps)), "children": children}

    def _node(self, arrangement: Arrangement) -> Steps[Node]:
        placement, known = PartialPlacement(self.instance, arrangement), len(arrangement.rows)
        yield Step(500_000, self._doing)
        if self.instance.L > 1 and (by_part := self._broken_part(arrangement)):
            return by_part
        if broken := (yield from self._broken(placement)):
            if known <= (self.instance.K - 1) * arrangement.size:
                self._broken_levels.add(known)
                self._broken_classes.setdefault(arrangement.fingerprint, []).append(arrangement)
            return broken
        if not can_sieve(self.instance, self.r, known):
            return (yield from self._extended(known, *arrangement.extensions(self.instance.F)))
        uses, extensions, maps = yield from sieved(placement, self._traps, self._doing)
        return {"sieve": uses} | (yield from self._extended(known, extensions, maps))

    def proof(self) -> Steps[Proof]:
        nodes = []
        for arrangement in self._queue:  # The list grows on the way.
            node = yield from self._node(arrangement)
            nodes.append({"rows": self._numbers(arrangement.rows), **node})
        return {"rule": "growth", "refutes": self.r, "nodes": nodes, "traps": self._traps.used}


def grown_refutation(instance: Instance, r: int) -> Steps[Proof]:
    """Search a refuted load again, and write a proof for the checker's rule `growth`."""
    return _Recording(instance, r).proof()
