"""Upper bounds. Each function returns the load that its proof establishes."""

from typing import Any

import numpy as np

from .claim import Claim
from .cover import cover
from .errors import distinct, entry, items, limit, number, require, rule_of
from .field import Array, Span, as_vectors

MOST_UNKNOWNS = 20_000  # in one rank test
MOST_NESTED = 8


def upper_bound(claim: Claim, proof: Any) -> int:
    if claim.question != "minrank":
        return _every_demand(claim, dict(enumerate(claim.caches)), proof, MOST_NESTED)
    rule_of(proof, "broadcast")
    rows = claim.field.matrix(entry(proof, "rows"), claim.F, "the broadcast")
    sent = Span(claim.field, rows)
    for user, (cache, demand) in enumerate(zip(claim.caches, claim.demands, strict=True), 1):
        known = sent.copy()
        known.extend(cache)
        require(known.holds(demand), f"the broadcast does not serve user {user}")
    return len(rows)


def _every_demand(claim: Claim, caches: dict[int, Array], proof: Any, depth: int) -> int:
    """Bound the load of these users, who know these rows, over their whole range."""
    require(depth, f"rules are nested more than {MOST_NESTED} deep")
    rule, field = rule_of(proof, "unicast", "send", "groups", "decoders", "cover"), claim.field
    if rule == "unicast":
        return sum(min(claim.L, claim.F - field.rank(cache)) for cache in caches.values())
    if rule == "send":  # What is always sent is as good as cached.
        rows = field.matrix(entry(proof, "rows"), claim.F, "what is always sent")
        limit(len(rows), claim.F, "the number of rows that are always sent")
        richer = {user: np.concatenate([cache, rows]) for user, cache in caches.items()}
        return len(rows) + _every_demand(claim, richer, entry(proof, "then"), depth - 1)
    if rule == "groups":
        groups = items(entry(proof, "groups"), "the groups")
        users = [distinct(entry(group, "users"), claim.K, "a group's users") for group in groups]
        named = sorted(user for group in users for user in group)
        require(named == sorted(caches), "the groups must name each user once")
        return sum(
            _every_demand(claim, {k: caches[k] for k in own}, entry(group, "proof"), depth - 1)
            for own, group in zip(users, groups, strict=True)
        )
    if rule == "cover":
        return cover(claim, caches, entry(proof, "broadcasts"))
    return _decoders(claim, caches, proof)


def _decoders(claim: Claim, caches: dict[int, Array], proof: Any) -> int:
    """If the vectors c (x) v are independent, then c X v = d v is solvable for every demand."""
    field = claim.field
    length = number(entry(proof, "length"), MOST_UNKNOWNS + 1, "the decoders' length")
    lift = number(entry(proof, "lift"), claim.L + 1, "the lift")
    stated = items(entry(proof, "decoders"), "the decoders", len(caches))
    decoders = [field.matrix(rows, length, "a decoder") for rows in stated]
    kernels = []
    for (user, cache), decoder in zip(caches.items(), decoders, strict=True):
        claim.tick()
        kernels.append(field.kernel(cache))
        enough = lift * len(decoder) >= min(claim.L, len(kernels[-1]))
        require(enough, f"the decoder of user {user + 1} has too few rows")
    for part in _unlinked(kernels):
        unknowns = length * part[0].shape[1]
        equations = sum(len(C) * len(N) for C, N in zip(decoders, part, strict=True))
        require(equations <= unknowns, "the decoders fail the rank test")
        limit(unknowns, MOST_UNKNOWNS, "the number of unknowns in a rank test")
        span = Span(field)
        for decoder, kernel in zip(decoders, part, strict=True):
            for equation in as_vectors(field.kron(decoder, kernel)):
                claim.tick()
                require(span.add(equation), "the decoders fail the rank test")
    return lift * length


def _unlinked(kernels: list[Array]) -> list[list[Array]]:
    """Split the kernels by sets of symbols that no vector links. Equal parts are listed once."""
    if not kernels:
        return []
    labels = np.arange(kernels[0].shape[1])
    for kernel in kernels:
        for vector in kernel[np.count_nonzero(kernel, axis=1) > 1]:
            touched = labels[vector != 0]
            labels[np.isin(labels, touched)] = touched[0]
    owners = [labels[np.argmax(kernel != 0, axis=1)] for kernel in kernels]
    parts = {}
    for label in np.unique(np.concatenate(owners)):
        columns = labels == label
        part = [N[owner == label][:, columns] for N, owner in zip(kernels, owners, strict=True)]
        parts[tuple((N.shape, N.tobytes()) for N in part)] = part
    return list(parts.values())
