"""Brute force for restricted demands: every placement, demand and broadcast, as sets of vectors."""

from functools import cache
from itertools import combinations, product

import numpy as np

from oracles import span, subspaces


def members(name, F, L, q):
    """List the matrices of a named range straight from its definition."""
    rows = list(product(range(q), repeat=F))
    if name.startswith("sparse:"):
        rows = [row for row in rows if np.count_nonzero(row) <= int(name[7:])]
    elif name != "all":
        weights = (
            product(range(q), repeat=F // L) if name == "scalar" else np.eye(F // L, dtype=int)
        )
        return [np.kron([y], np.eye(L, dtype=int)) for y in weights]
    return [np.array(matrix) for matrix in product(rows, repeat=L)]


@cache
def _named_spaces(name, F, L, q):
    if name == "all":
        return frozenset(subspaces(F, min(L, F), q))
    matrices = {frozenset(map(tuple, D.tolist())) for D in members(name, F, L, q)}
    return frozenset(span(list(rows), F, q) for rows in matrices)


def wishes(demand_range, K, F, L, q):
    """Return each user's demands as subspaces."""
    if isinstance(demand_range, str):
        return [_named_spaces(demand_range, F, L, q)] * K
    lists = demand_range.get("per_user") or [demand_range["shared"]] * K
    return [frozenset(span(D, F, q) for D in matrices) for matrices in lists]


@cache
def _known(held, F, r, q):
    return [span([*X, *held], F, q) for X in subspaces(F, r, q)]


@cache
def _serving(held, wanted, F, r, q):
    """For each demand, the broadcasts that serve it, as a bit mask."""
    known = _known(held, F, r, q)
    return {sum(1 << i for i, space in enumerate(known) if space >= D) for D in wanted}


def reaches(caches, wanted, F, r, q):
    left = {-1}
    for held, options in zip(caches, wanted, strict=True):
        left = {a & b for a in left for b in _serving(held, options, F, r, q)}
    return 0 not in left


def worst_load(caches, wanted, F, q):
    held = [span(cache, F, q) for cache in caches]
    return next(r for r in range(F + 1) if reaches(held, wanted, F, r, q))


def placements_reaching(r, wanted, F, M, q, placement):
    """Yield every ordered placement that reaches r. It knows nothing of symmetry."""
    options = subspaces(F, M, q)
    if placement == "uncoded":
        options = [span(rows, F, q) for rows in combinations(np.eye(F, dtype=int), M)]

    def extended(caches):
        if len(caches) == len(wanted):
            yield caches
            return
        for held in options:
            if reaches([*caches, held], wanted[: len(caches) + 1], F, r, q):
                yield from extended([*caches, held])

    return extended([])


def optimum(wanted, F, M, q, placement):
    return next(r for r in range(F + 1) if any(placements_reaching(r, wanted, F, M, q, placement)))
