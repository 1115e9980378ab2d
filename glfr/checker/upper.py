"""Upper bounds: the table of rules, and the rules that build on other proofs.

Each rule returns the load that its proof establishes. A rule that holds further proofs hands them
the users and caches that are left to serve, which need not be the claim's own.
"""

from typing import Any

import numpy as np

from glfr.checker.arithmetic import Span
from glfr.checker.claim import MOST_SYMBOLS, Caches, Claim
from glfr.checker.cover_rule import cover
from glfr.checker.decoder_rules import demand_tree, fixed_decoders
from glfr.checker.errors import distinct, entry, items, limit, number, require, rule_of
from glfr.checker.range_rules import distinct_files, other_instance, range_decoders, require_within
from glfr.checker.schemes import SCHEMES
from glfr.checker.symmetric_rule import symmetric
from glfr.checker.three_user_rules import every_demand_bound
from glfr.checker.traces_rule import by_traces
from glfr.checker.unwanted_rule import unwanted

MOST_NESTED = 16


def upper_bound(claim: Claim, proof: Any) -> int:
    """Return the load that a proof establishes for the claim's caches."""
    if claim.question != "minrank":
        return _every_demand(claim, dict(enumerate(claim.caches)), proof, MOST_NESTED)
    return _broadcast(claim, proof)


def _broadcast(claim: Claim, proof: Any) -> int:
    """The rule `broadcast`, for one demand: with its cache, these rows span each user's demand."""
    rule_of(proof, "broadcast")
    rows = claim.field.matrix(entry(proof, "rows"), claim.F, "the broadcast")
    sent = Span(claim.field, rows)
    for user, (cache, demand) in enumerate(zip(claim.caches, claim.demands, strict=True), 1):
        claim.tick()
        known = sent.copy()
        known.extend(cache)
        require(known.holds(demand), f"the broadcast does not serve user {user}")
    return len(rows)


def _every_demand(claim: Claim, caches: Caches, proof: Any, depth: int) -> int:
    """Return a load that serves these users, with these caches, on every demand in their range."""
    require(depth, f"rules are nested more than {MOST_NESTED} deep")
    rule = rule_of(proof, *_DIRECT_RULES, *_NESTED_RULES)
    if rule in _NESTED_RULES:
        return _NESTED_RULES[rule](claim, caches, proof, depth - 1)
    return _DIRECT_RULES[rule](claim, caches, proof)


def _unicast(claim: Claim, caches: Caches, _proof: Any) -> int:
    """The rule `unicast`: send each user a basis of its demand, modulo its cache."""
    L = claim.demand_sizes
    return sum(min(L[k], claim.F - claim.field.rank(cache)) for k, cache in caches.items())


def _send(claim: Claim, caches: Caches, proof: Any, depth: int) -> int:
    """The rule `send`: rows that are sent whatever the demand are as good as cached by all."""
    rows = claim.field.matrix(entry(proof, "rows"), claim.F, "what is always sent")
    limit(len(rows), claim.F, "the number of rows that are always sent")
    richer = {user: np.concatenate([cache, rows]) for user, cache in caches.items()}
    return len(rows) + _every_demand(claim, richer, entry(proof, "then"), depth)


def _groups(claim: Claim, caches: Caches, proof: Any, depth: int) -> int:
    """The rule `groups`: each user is in one group, and each group gets a broadcast of its own."""
    groups = items(entry(proof, "groups"), "the groups")
    users = [distinct(entry(group, "users"), claim.K, "a group's users") for group in groups]
    named = sorted(user for group in users for user in group)
    require(named == sorted(caches), "the groups must name each user once")
    return sum(
        _every_demand(claim, {k: caches[k] for k in own}, entry(group, "proof"), depth)
        for own, group in zip(users, groups, strict=True)
    )


def _embed(claim: Claim, caches: Caches, proof: Any, depth: int) -> int:
    """The rule `embed`: the broadcasts of another instance serve our users too.

    That instance has all our users, and may have more, who lack nothing. Without a map or an L,
    nothing else changes. With either, any L rows may be demanded there. With a map G, its library
    is G w, and a user who lacks N here lacks G N there. G must be injective on each N. A demand on
    N is then a demand on G N, and if X serves that there, X G serves it here.
    """
    field, users = claim.field, items(proof.get("users", list(caches)), "the users")
    limit(len(users), 1000, "the number of users")
    named = distinct([user for user in users if user is not None], claim.K, "the users")
    require(sorted(named) == sorted(caches), "the users must name each user once")
    everything = np.eye(claim.F, dtype=np.uint8)
    theirs = {place: caches.get(user, everything) for place, user in enumerate(users)}
    if "map" not in proof and "L" not in proof:
        kept = all(user in (place, None) for place, user in enumerate(users))
        require(kept, "without a map, the users must keep their places")
        other = claim.elsewhere(len(users), claim.F, claim.L, claim.M, claim.range_data)
        return _every_demand(other, theirs, entry(proof, "then"), depth)
    stated = proof.get("L", claim.L)
    listed = items(stated, "L", len(users)) if isinstance(stated, list) else [stated] * len(users)
    L = [number(size, MOST_SYMBOLS + 1, "L") for size in listed]
    enough = all(k is None or L[place] >= claim.demand_sizes[k] for place, k in enumerate(users))
    require(enough, "the other instance must allow at least L rows")
    G = field.matrix(proof["map"], claim.F, "the map") if "map" in proof else everything
    other = claim.elsewhere(len(users), len(G), L, claim.M, "all")
    for place, user in enumerate(users) if "map" in proof else ():
        claim.tick()
        lacked = G[:0] if user is None else field.kernel(caches[user])
        theirs[place] = field.kernel(field.product(lacked, G.T))
        require(len(theirs[place]) + len(lacked) == len(G), "the map loses what a user lacks")
    return _every_demand(other, theirs, entry(proof, "then"), depth)


def _reduce(claim: Claim, caches: Caches, proof: Any, depth: int) -> int:
    """The rule `reduce`: serve the first rows of each demand, and the others without some symbols.

    Setting those symbols to 0 must kill at most `rows` dimensions of what a user lacks. After row
    operations, only so many rows of its demand see those dimensions, and the proof `first` serves
    them. The other rows are a demand on what is left of the kernel, and the proof `then` serves
    them.
    """
    field, F = claim.field, claim.F
    symbols = distinct(entry(proof, "symbols"), F, "the symbols")
    rows = number(entry(proof, "rows"), claim.L, "the number of rows that come first")
    later_caches = {}
    for user, cache in caches.items():
        lacked = field.kernel(cache)
        dimension, lacked[:, symbols] = len(lacked), 0
        later_caches[user] = field.kernel(lacked)
        require(dimension - (F - len(later_caches[user])) <= rows, "too few rows come first")
    first, then = (claim.elsewhere(claim.K, F, L, claim.M, "all") for L in (rows, claim.L - rows))
    load = _every_demand(first, caches, entry(proof, "first"), depth)
    return load + _every_demand(then, later_caches, entry(proof, "then"), depth)


def _share(claim: Claim, caches: Caches, proof: Any, depth: int) -> int:
    """The rule `share`, which is memory sharing: cut all files alike, and serve each part alone.

    A demand for files, or for combinations of them, is the same demand on each part. The parts must
    fill a file, and each user must hold the cache that a part's proof assumes.
    """
    parts = items(entry(proof, "parts"), "the parts")
    require(claim.range in ("files", "scalar"), "the share rule needs the range files or scalar")
    held = [Span(claim.field, cache) for cache in caches.values()]
    N, start, load = claim.F // claim.L, 0, 0
    for part in parts:
        L, copies = (number(entry(part, key), claim.L + 1, key) for key in ("L", "copies"))
        require(copies and start + copies * L <= claim.L, "the parts must fit in a file")
        small = claim.elsewhere(len(held), N * L, L, claim.M, claim.range_data)
        theirs = small.per_user(entry(part, "caches"), N * L, "cache")
        for _ in range(copies):
            claim.tick()
            for span, cache in zip(held, theirs, strict=True):
                rows = np.zeros((len(cache), N, claim.L), dtype=np.uint8)
                rows[:, :, start : start + L] = cache.reshape(-1, N, L)
                require(span.holds(rows.reshape(-1, claim.F)), "a cache lacks one of its parts")
            start += L
        load += copies * _every_demand(small, dict(enumerate(theirs)), entry(part, "proof"), depth)
    require(start == claim.L, "the parts must fill a file")
    return load


def _substitute(claim: Claim, caches: Caches, proof: Any, depth: int) -> int:
    """The rule `substitute`: run a scheme for another range, with G w as its library.

    Each of our demands must be one of theirs, and each user must hold their cache P, which is P G.
    """
    field, (other, G) = claim.field, other_instance(claim, proof)
    require_within(claim, np.eye(claim.F, dtype=np.uint8), other, G)
    stated = items(entry(proof, "caches"), "the caches", claim.K)
    theirs = {user: field.matrix(stated[user], len(G), "a cache") for user in caches}
    for user, cache in caches.items():
        held = Span(field, cache).holds(field.product(theirs[user], G))
        require(held, f"user {user + 1} lacks a part of its cache in the other instance")
    return _every_demand(other, theirs, entry(proof, "then"), depth)


_DIRECT_RULES = {
    "unicast": _unicast,
    "decoders": fixed_decoders,
    "range_decoders": range_decoders,
    "distinct_files": distinct_files,
    "cover": cover,
    "symmetric": symmetric,
    "demand_tree": demand_tree,
    "unwanted": unwanted,
    "traces": by_traces,
    "three_users": every_demand_bound,
    **SCHEMES,
}
_NESTED_RULES = {
    "send": _send,
    "groups": _groups,
    "embed": _embed,
    "reduce": _reduce,
    "share": _share,
    "substitute": _substitute,
}
