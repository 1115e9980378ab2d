"""Prove an upper bound over a whole range. A scheme that may have given the caches is a hint."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...algebra.arrays import Matrix, unit_rows
from ...algebra.field import field_of
from ...algebra.steps import OutOfReach, Steps
from ...checker.claim import Claim
from ...checker.errors import Rejected
from ...schemes.fixed import FixedForm
from ...schemes.plan import Construction
from ...schemes.scheme import filled
from ..placement.fixed_parts import revealing
from .covers import cover
from .draft import Draft, Proof
from .fixed_forms import (
    UNICAST,
    after_sending,
    by_decoders,
    fixed_form,
    lacked_by_all,
)

Hint = tuple[int, Construction]
"""A scheme's load and matrices."""


def _following(
    claim: Claim, caches: dict[int, Matrix], hint: Hint, rng: np.random.Generator, listing: bool
) -> Steps[Proof | None]:
    """Retrace a scheme. The proof is wrong if these caches are not the scheme's after all."""
    (load, built), field, F = hint, field_of(claim.field.q), claim.F
    if isinstance(form := built.broadcast, FixedForm):
        always = np.pad(form.always, ((0, 0), (0, F - form.always.shape[1])))
        return after_sending(always, by_decoders(form.decoders, form.lift))
    if not built.summands:
        proof = yield from fixed_form(field, list(caches.values()), claim.L, load, rng)
        if proof or not listing:
            return proof
        deliver = built.broadcast if built.caches[0].shape == caches[min(caches)].shape else None
        return (yield from cover(claim, caches, load, rng, deliver))
    # The library may have been given another basis, so look for the uncached symbols anew.
    shared, plain = F - built.summands[0][2].caches[0].shape[1], unit_rows(range(F), F)
    if any(cache[:, F - shared :].any() for cache in caches.values()):
        plain = lacked_by_all(field, list(caches.values()))
    plain, groups = plain[max(len(plain) - shared, 0) :], []
    for users, share, part in built.summands:
        own = {k: np.concatenate([caches[k], plain]) for k in users}
        proof = yield from _following(claim, own, (share, part), rng, listing)
        if proof is None:
            return None
        groups.append({"users": list(users), "proof": proof})
    return after_sending(plain, {"rule": "groups", "groups": groups})


def prove_upper(draft: Draft, hints: Iterable[Hint], rng: np.random.Generator) -> Steps[None]:
    """Prove the bound for the result's own caches, by the cheapest rule that can."""
    claim, load, field = draft.claim, draft.goal[1], field_of(draft.claim.field.q)
    caches, hints = dict(enumerate(claim.caches)), list(hints)
    for hint in hints:
        if proof := (yield from _following(claim, caches, hint, rng, listing=False)):
            with suppress(Rejected):
                draft.offer_upper(proof)
        if draft.has_upper:
            return
    if proof := (yield from fixed_form(field, claim.caches, claim.L, load, rng)):
        return draft.offer_upper(proof)
    everything = yield from revealing(field, list(map(field.kernel, claim.caches)), rng)
    draft.offer_upper(after_sending(everything, UNICAST))
    for hint in hints:  # A sum's parts are far quicker to cover than the whole.
        if not draft.has_upper and hint[0] <= load and hint[1].summands:
            with suppress(Rejected, OutOfReach):
                if proof := (yield from _following(claim, caches, hint, rng, listing=True)):
                    draft.offer_upper(proof)
    if not draft.has_upper:
        own = (b for _, b in hints if all(map(np.array_equal, b.caches, claim.caches)))
        proof = yield from cover(claim, caches, load, rng, next((b.broadcast for b in own), None))
        if proof is None:
            raise OutOfReach("The result is wrong: some demand needs more than its upper bound.")
        draft.offer_upper(proof)


def prove_with_other_caches(
    draft: Draft, hints: Iterable[Hint], rng: np.random.Generator
) -> Steps[None]:
    """For an optimum any caches will do, so fall back on those of a scheme."""
    claim, field = draft.claim, field_of(draft.claim.field.q)
    for hint in hints:
        if hint[0] < draft.data["upper"]:
            caches = [filled(field, cache, claim.M) for cache in hint[1].caches]
            if proof := (yield from _following(claim, dict(enumerate(caches)), hint, rng, False)):
                with suppress(Rejected):  # They may be coded, where the question forbids it.
                    draft.offer_upper(proof, caches)
