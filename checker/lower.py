"""Lower bounds: which rules answer which question."""

from typing import Any

from .claim import Claim
from .demand import one_demand
from .errors import entry, require, rule_of
from .formulas import formula
from .placements import placements


def lower_bound(claim: Claim, proof: Any) -> int:
    """Return the bound that a proof establishes."""
    if entry(proof, "rule") == "zero":
        return 0
    if claim.question == "minrank":
        return one_demand(claim, list(zip(claim.caches, claim.demands, strict=True)), proof)
    # A hard demand speaks of the stated caches only, so it cannot bound the optimum.
    rule = rule_of(proof, "formula", "placements" if claim.question == "solve" else "demand")
    if rule == "formula":
        return formula(claim, proof)
    if rule == "placements":
        return placements(claim, proof)
    demands = claim.per_user(entry(proof, "demands"), claim.L, "demand")
    for user, demand in enumerate(demands):
        require(claim.allows(user, demand), f"the demand of user {user + 1} is outside the range")
    return one_demand(claim, list(zip(claim.caches, demands, strict=True)), entry(proof, "proof"))
