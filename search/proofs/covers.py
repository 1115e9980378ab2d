"""Prove an upper bound for given caches by a short list of broadcasts that serves every demand."""

from itertools import product
from math import prod

import numpy as np

from ...algebra.arrays import Matrix, padded
from ...algebra.field import field_of
from ...algebra.steps import OutOfReach, Step, Steps
from ...checker.claim import Claim
from ...checker.cover import askers
from ...checker.errors import Refused
from ...checker.subspaces import Service, as_bits, as_words, subspaces
from ...instances.notation import counted
from ...schemes.plan import Broadcaster
from ..minrank import minrank
from ..placement.breach import find_breach
from .draft import Proof

MOST_ONE_BY_ONE = 5000  # demands
SECONDS_EACH = 2.0
QUICK = 5_000_000  # the work of a pass over the demands that is cheap to repeat
TOO_MANY = "The demands or the broadcasts are too many to list."


def _one_by_one(
    claim: Claim, users: list[tuple[Matrix, Matrix]], load: int, deliver: Broadcaster | None
) -> Steps[list[Matrix] | None]:
    field, caches = field_of(claim.field.q), [cache for cache, _ in users]
    found: dict[bytes, Matrix] = {}
    for demands in product(*(demands for _, demands in users)):
        if deliver:
            rows = field.basis(deliver(demands))
        else:
            code = minrank(caches, demands, q=field.q, F=claim.F, time_limit=SECONDS_EACH)
            if code.lower <= load < code.upper:
                raise OutOfReach("One of the demands is too hard to serve in time.")
            rows = field.basis(code.broadcast.astype(np.uint8))
        if len(rows) > load:
            return None
        found[rows.tobytes()] = padded(rows, load)
        yield Step(1_000_000, "serving each demand in turn")
    return list(found.values())


def _chosen_among_all(
    claim: Claim, users: list[tuple[Matrix, Matrix]], load: int, rng: np.random.Generator
) -> Steps[list[Matrix] | None]:
    """Start from one broadcast, and add some that serve each demand which the list misses."""
    bases = subspaces(claim.F, load, claim.field.q)
    service, doing = (
        Service(claim.field, bases),
        f"covering all demands by {counted(load, 'symbol')}",
    )
    tables = sorted((service.table(*user) for user in users), key=len)
    # A broadcast that serves many demands of each user is tried first, here and by the checker.
    merit = rng.random(len(bases)) / 100
    for table in tables:
        merit += np.log(as_bits(table, len(bases)).sum(axis=0) + 1e-9)
        yield Step(64 * table.size, doing)
    ranking = np.argsort(-merit)
    chosen = ranking[:1]
    while True:
        places = (chosen & 63).astype(np.uint64)
        short = [as_words((table[:, chosen >> 6] >> places & 1) != 0) for table in tables]
        search, work = find_breach(short, doing), 0
        try:
            while True:
                step = next(search)
                work += step.work
                yield step
        except StopIteration as end:
            breach = end.value
        if breach is None:
            return list(bases[chosen])
        rows = np.array([table[d] for table, d in zip(tables, breach.demands, strict=True)])
        serves = as_bits(np.bitwise_and.reduce(rows)[None], len(bases))[0]
        if not serves.any():
            return None
        # Each miss starts the pass again, so once passes are long the list must grow faster.
        more = 1 + len(chosen) // (32 if work < QUICK else 4)
        added = ranking[serves[ranking]][: 1 + more // 8]
        spare = ranking[~np.isin(ranking, np.concatenate([chosen, added]))]
        chosen = np.concatenate([chosen, added, spare[: more - len(added)]])


def cover(
    claim: Claim,
    caches: dict[int, Matrix],
    load: int,
    rng: np.random.Generator,
    deliver: Broadcaster | None = None,
) -> Steps[Proof | None]:
    """Return None if some demand needs more. `deliver` is a scheme for a restricted range."""
    try:
        users = askers(claim, caches)
    except Refused:
        raise OutOfReach(TOO_MANY) from None
    try:
        listed = yield from _chosen_among_all(claim, users, min(load, claim.F), rng)
    except Refused:
        if prod(len(demands) for _, demands in users) > MOST_ONE_BY_ONE:
            raise OutOfReach(TOO_MANY) from None
        listed = yield from _one_by_one(claim, users, load, None if claim.unrestricted else deliver)
    return {"rule": "cover", "broadcasts": [rows.tolist() for rows in listed]} if listed else None
