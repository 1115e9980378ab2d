"""Prove a lower bound on the optimum: grow the tree of placements, and write down every step."""

from typing import Any

import numpy as np

from ...algebra.arrays import Integers, Matrix, Words
from ...algebra.steps import OutOfReach, Step, Steps, within
from ...checker.claim import Claim
from ...checker.placements import Candidates
from ...checker.subspaces import Service, numbers_of, subspaces
from ...instances.notation import counted
from ..placement.breach import find_breach
from .draft import Proof
from .isomorphs import Geometry

QUICK_LOOK = 3_000_000  # for a breach, before asking whether a placement is already known
MOST_CASES = 500_000
DEEPEST = 200  # Python's stack has room for so many users.


def _orbits(count: int, moves: list[Integers]) -> Integers:
    """Label each candidate by the first of its orbit."""
    labels = np.arange(count)
    while True:
        before = labels
        for move in moves:
            labels = np.minimum(labels, labels[move])
        labels = labels[labels]
        if np.array_equal(labels, before):
            return labels


class _Growth:
    def __init__(self, claim: Claim, r: int) -> None:
        self.claim, self.r, self.cases = claim, r, 0
        self.service = Service(claim.field, subspaces(claim.F, r, claim.field.q))
        self.candidates = Candidates(claim)
        self.geometry = Geometry(claim, self.candidates)
        self.listed = {} if claim.unrestricted else {k: claim.listed(k) for k in set(claim.kinds)}
        self.nodes: list[dict[str, Any]] = [{}]
        self.known: dict[bytes, tuple[int, Integers]] = {}

    @property
    def doing(self) -> str:
        nodes = counted(len(self.nodes), "node")
        return f"writing the tree of placements at {counted(self.r, 'symbol')}: {nodes}"

    def numbers(self, rows: Matrix) -> list[int]:
        return list(numbers_of(rows, self.claim.field.q).tolist())

    def _user(self, user: int, candidate: int) -> tuple[Matrix, Words]:
        claim, cache = self.claim, self.candidates.bases[candidate]
        demands = self.listed[claim.kinds[user]] if self.listed else claim.beyond(cache, claim.L)
        return demands, self.service.table(cache, demands)

    def _map_to_known(self, key: bytes, order: Integers) -> dict[str, Any] | None:
        if key not in self.known:
            return None
        node, target = self.known[key]
        moved = np.empty_like(order)
        moved[order] = target
        found = self.geometry.as_map(moved)
        return {"node": node, "map": found.stated} if found else None

    def grow(
        self, index: int, placement: list[int], users: list[tuple[Matrix, Words]], broken: Matrix
    ) -> Steps[None]:
        """Fill in a node, and then the new nodes below it, which inherit what is broken here."""
        claim, candidates, user = self.claim, self.candidates, len(placement)
        if user > DEEPEST:
            raise OutOfReach(f"The tree of placements is more than {DEEPEST} users deep.")
        symmetries = self.geometry.symmetries(placement)
        moves = [candidates.moved(found.images) for found in symmetries]
        orbit_of, node, children = _orbits(len(broken), moves), self.nodes[index], []
        node |= {"symmetries": [found.stated for found in symmetries], "broken": [], "mapped": []}
        failed = set(orbit_of[broken != 0].tolist())
        for leader in sorted(set(orbit_of.tolist()) - failed):
            self.cases += 1
            if self.cases > MOST_CASES:
                raise OutOfReach(f"The tree of placements needs more than {MOST_CASES:,} cases.")
            grown = [*users, self._user(user, leader)]
            cache = self.numbers(candidates.bases[leader])
            tables = [table for _, table in grown]
            breach = yield from within(QUICK_LOOK, find_breach(tables, self.doing))
            if not breach:
                key, order = self.geometry.canonical([*placement, leader])
                yield Step(2_000_000, self.doing)
                if known := self._map_to_known(key, order):
                    node["mapped"].append({"cache": cache, **known})
                    continue
                breach = yield from find_breach(tables, self.doing)
            if breach:
                rows = [demands[d] for (demands, _), d in zip(grown, breach.demands, strict=True)]
                node["broken"].append({"cache": cache, "demands": list(map(self.numbers, rows))})
                failed.add(leader)
                continue
            if user + 1 == claim.K:
                raise OutOfReach(f"The result is wrong: some caches reach a load of {self.r}.")
            children.append((len(self.nodes), leader))
            self.known[key] = len(self.nodes), order
            self.nodes.append({"parent": index, "cache": cache})
            node["mapped"].append({"cache": cache, **(self._map_to_known(key, order) or {})})
        for child, leader in children:
            inherited = np.isin(orbit_of, list(failed)) & (
                claim.kinds[user] == claim.kinds[user + 1]
            )
            grown = [*users, self._user(user, leader)]
            yield from self.grow(child, [*placement, leader], grown, inherited.view(np.uint8))


def refute_placements(claim: Claim, r: int) -> Steps[Proof]:
    """Return a tree which shows that no K caches reach the load r."""
    growth = _Growth(claim, r)
    yield from growth.grow(0, [], [], np.zeros(len(growth.candidates.bases), dtype=np.uint8))
    return {"rule": "placements", "refutes": r, "nodes": growth.nodes}
