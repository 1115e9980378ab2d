"""Prove a finished result again, in a form that the checker replays."""

import gzip
import json
import logging
import os
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...algebra.steps import OutOfReach, Steps
from ...checker.errors import Refused, Rejected
from ...checker.verdict import limit_text
from ...instances.errors import InputError, Interrupted
from ...instances.problem import compact
from ...instances.saving import check_target, write_whole
from ..run import Run
from .draft import Draft
from .every_demand import Hint, prove_upper, prove_with_other_caches
from .fixed_forms import UNICAST
from .one_demand import DemandProver
from .placements import refute_placements
from .sources import Source

log = logging.getLogger("glfr.certify")

FORMULAS = ("chain", "overlap", "symbols", "cut_set", "scalar_curve", "rank")


class _Effort:
    """Gives each search for a proof the time limit. Checking a proof is not timed."""

    def __init__(self, time_limit: object) -> None:
        self._new_run = partial(Run, time_limit, 0)
        self.run, self.interrupted, self.obstacle = self._new_run(), False, ""

    def tick(self) -> None:
        if self.run.interrupted:
            raise KeyboardInterrupt
        self.run.report("checking the proof")

    def attempt(self, steps: Steps[Any]) -> Any:
        if self.interrupted:
            return None
        outcome, self.obstacle = None, ""
        with self._new_run() as self.run:
            try:
                outcome = self.run.attempt(steps, None)
            except OutOfReach as obstacle:
                self.obstacle = str(obstacle)
            except Refused as refusal:
                self.obstacle = f"It is out of reach: {refusal}."
        if self.run.interrupted:
            self.interrupted, self.run.interrupted = True, False
            self.obstacle = "The proof was interrupted."
        elif self.run.timed_out:
            self.obstacle = (
                f"The time limit of {self.run.time_limit:g} s ran out; a longer one may help."
            )
        return outcome


def _upper(draft: Draft, source: Source, effort: _Effort) -> list[str]:
    if draft.claim.question == "minrank":
        try:
            draft.offer_upper({"rule": "broadcast", "rows": source.broadcast()})
        except Rejected as fault:
            raise InputError(f"the result is not valid: {fault}") from None
        effort.obstacle = "Its broadcast has more rows than that."
    else:
        draft.offer_upper(UNICAST)
    obstacle, rng = effort.obstacle, np.random.default_rng(source.seed)
    if not draft.has_upper and draft.claim.question != "minrank":
        hints: list[Hint] = effort.attempt(source.hints(draft.goal[1])) or []
        effort.attempt(prove_upper(draft, hints, rng))
        obstacle = effort.obstacle
        if not draft.has_upper and draft.claim.question == "solve":
            effort.attempt(prove_with_other_caches(draft, hints, rng))
    notes = []
    if not draft.has_upper:
        proved = draft.data["upper"]
        notes.append(f"The upper bound {draft.goal[1]} is not certified, only {proved}. {obstacle}")
    if not draft.has_own_caches:
        notes.append("The certified caches are those of a scheme, not the result's own.")
    return notes


def _by_formulas(draft: Draft) -> None:
    proofs: list[dict[str, Any]] = [{"name": name} for name in FORMULAS]
    proofs += [{"name": "counting", "refutes": r} for r in reversed(range(draft.goal[0]))]
    for proof in proofs:
        if not draft.has_lower and proof.get("refutes", draft.goal[0]) >= draft.data["lower"]:
            with suppress(Rejected, Refused):  # The checker knows where each formula holds.
                draft.offer_lower({"rule": "formula", **proof})


def _by_demand(draft: Draft, source: Source, effort: _Effort) -> None:
    demands = compact(source.problem.demands or ())
    prover = DemandProver(source.problem.q, compact(source.problem.caches), demands)
    effort.attempt(prover.reach(draft.goal[0]))
    effort.obstacle = effort.obstacle or "The result is wrong: its demand needs fewer symbols."
    if draft.claim.question == "minrank":
        draft.offer_lower(prover.proof)
    elif not all(draft.claim.allows(k, demand) for k, demand in enumerate(demands)):
        effort.obstacle = "The result is wrong: its demand is outside the range."
    else:
        listed = [demand.tolist() for demand in demands]
        draft.offer_lower({"rule": "demand", "demands": listed, "proof": prover.proof})


def _by_placements(draft: Draft) -> Steps[None]:
    claim = draft.claim
    if claim.M >= claim.F or draft.goal[0] > claim.F:
        raise OutOfReach("No rule of the checker gives it.")
    while not draft.has_lower:  # Small loads are quick to refute, and are kept if time runs out.
        draft.offer_lower((yield from refute_placements(claim, draft.data["lower"])))


def _lower(draft: Draft, source: Source, effort: _Effort) -> list[str]:
    if draft.claim.question != "minrank":
        _by_formulas(draft)
    if not draft.has_lower and draft.claim.question == "solve":
        effort.attempt(_by_placements(draft))
    elif not draft.has_lower:
        _by_demand(draft, source, effort)
    if draft.has_lower:
        return []
    proved = draft.data["lower"]
    return [f"The lower bound {draft.goal[0]} is not certified, only {proved}. {effort.obstacle}"]


def _prove(source: Source, effort: _Effort) -> dict[str, Any]:
    try:
        draft = Draft(source.head(), effort.tick)
    except (Rejected, Refused) as fault:
        raise InputError(f"the result cannot be certified: {fault}") from None
    notes = _upper(draft, source, effort) + _lower(draft, source, effort)
    if not draft.has_upper and source.kind == "scheme":
        if delivery := source.delivery():
            only = f"Only this one delivery is certified, not the load {draft.goal[1]} in general."
            notes = [f"{only} {effort.obstacle}"]
            return {**_prove(delivery, effort), "notes": notes}
        notes.append("A single delivery can still be certified (--demands, or deliver).")
    if draft.data["lower"] > draft.data["upper"]:
        raise ArithmeticError("the checker accepted bounds that contradict each other")
    return {**draft.data, "notes": notes}


def write(certificate: dict[str, Any], path: str | os.PathLike[str]) -> None:
    text = json.dumps(certificate, separators=(",", ":")).encode() + b"\n"
    try:
        limit_text(text)
    except Refused as refusal:
        raise InputError(f"cannot write {os.fspath(path)}: {refusal}") from None
    packed = os.fspath(path).lower().endswith(".gz")
    write_whole(path, gzip.compress(text, 6, mtime=0) if packed else text)


def certify(
    result: Any, path: str | os.PathLike[str] | None = None, *, time_limit: float | None = None
) -> dict[str, Any]:
    """Return a certificate as plain data, and write it to `path` if there is one.

    `result` comes from `solve`, `worst_case`, `minrank`, `scheme` or `deliver`, or is the JSON
    object of one. The checker has accepted both proofs. A bound that is out of reach gives way to a
    weaker one, and "notes" says so. `time_limit` holds for each search for a proof.

    >>> import glfr
    >>> certificate = certify(glfr.solve(K=5, F=6, L=1, M=3))
    >>> certificate["lower"], certificate["upper"], certificate["notes"]
    (3, 3, [])
    """
    if path is not None:
        check_target(path)
    effort = _Effort(time_limit)
    certificate = _prove(Source(result), effort)
    if path is not None:
        write(certificate, path)
    for note in certificate["notes"]:
        log.warning("%s", note)
    if effort.interrupted:
        raise Interrupted(certificate)
    return certificate
