"""Finds the proof behind a bound.

A fresh result's `Reason` usually carries its proof. A saved reason has only a `code`, which names
its method, so that method runs again. Fallbacks prove a weaker bound if the first is out of reach.
"""

from collections.abc import Iterator
from functools import partial

from glfr.algebra.field import field_of
from glfr.certificates.sources import Source
from glfr.instances.forms import standard_form
from glfr.instances.instance import Instance
from glfr.questions.scheme import NAMES, planned
from glfr.results.restoring import is_same, restored
from glfr.runtime.budgets import Proofs
from glfr.runtime.scheduler import Rival, first_outcome
from glfr.runtime.steps import Steps
from glfr.schemes.support.plan import Proof, filled_caches
from glfr.search.bounds.closed_forms import formula_bound
from glfr.search.interval import Reason
from glfr.search.minrank.decomposition import prove_hard
from glfr.search.optimum import first_schemes, scheme_caches
from glfr.search.placement.enumeration import refutation
from glfr.search.placement.growth import can_grow
from glfr.search.placement.growth_proof import grown_refutation
from glfr.search.placement.line_up import LineUp
from glfr.search.placement.optimum_interval import Placement
from glfr.search.rates.converse import shannon_proof
from glfr.search.worst_case.given import Given
from glfr.search.worst_case.hard_demands import by_demand
from glfr.search.worst_case.served_proofs import bounded_above, prove_served

Proved = tuple[Proof, Placement | None]
"""An upper bound's proof, and its caches unless they are the result's own."""


def lower_proof(instance: Instance, load: int, reason: Reason | None = None) -> Steps[Proof]:
    """Prove a lower bound on the optimum. A formula will do if it gives as much."""
    by_formula, formula = formula_bound(instance)
    if by_formula >= load:
        reason = formula
    if reason and reason.proof:
        return (yield from reason.proof())
    if not (reason and reason.premises) and (form := standard_form(instance)):
        theirs = yield from lower_proof(form.instance, load, reason)
        return {"rule": "subrange", **form.in_proofs, "then": theirs}
    is_by_lp = reason and reason.code == "shannon"
    if is_by_lp and (again := (yield from shannon_proof(instance, load))):
        return again
    if not (reason and reason.premises):
        return (yield from _by_new_search(instance, load, reason))
    if instance.uncoded and not all(premise.cell.uncoded for premise in reason.premises):
        # Uncoded caches are few, so going through them is often far quicker than the premises.
        ways = _by_premises(reason), _by_new_search(instance, load, reason)
        return (yield from first_outcome(*map(Rival, ways)))
    return (yield from _by_premises(reason))


def _by_new_search(instance: Instance, load: int, reason: Reason | None) -> Steps[Proof]:
    line_up = LineUp(instance)
    was_grown = reason and reason.code == "growth" and can_grow(line_up.instance)
    search = grown_refutation if was_grown else refutation
    return (yield from line_up.refutation(partial(search, line_up.instance, load - 1)))


def _by_premises(reason: Reason) -> Steps[Proof]:
    parts = []
    for cell, there, why, *_ in reason.premises:
        sizes = {name: getattr(cell, name) for name in (*"KFLM", "placement")}
        parts.append(sizes | {"proof": (yield from lower_proof(cell, there, why))})
    return {"rule": reason.code, "premises": parts}


def by_search(source: Source, load: int, chains_only: bool = False) -> Steps[Proof]:
    """Prove a lower bound by a new search, whatever the result gives as its reason."""
    caches, demands = source.caches, source.demands
    if source.kind == "solve":
        return lower_proof(source.instance(), load)
    if source.kind == "worst-case":
        return by_demand(Given(source.instance(), caches), demands, load, not chains_only)
    return prove_hard(field_of(source.problem.q), caches, demands, load, not chains_only)


def lower_provers(source: Source, load: int) -> Iterator[Steps[Proof]]:
    """Yield the proof that the reason calls for, and then a fallback that may prove less."""
    reason = source.reason("lower")
    if source.kind == "solve":
        yield lower_proof(source.instance(), load, reason)
    elif load:
        yield reason.proof() if reason.proof else by_search(source, load)
        yield by_search(source, load, chains_only=True)


def for_own_caches(source: Source, load: int) -> Steps[Proved]:
    given = Given(source.instance(), source.caches)
    return (yield from prove_served(given, load, source.seed)), None


def _with(steps: Steps[Proof], caches: Placement | None) -> Steps[Proved]:
    return (yield from steps), caches


def _as_reasoned(source: Source, load: int) -> Steps[Proved]:
    """Prove the upper bound by the method that the result's reason names."""
    instance, reason = source.instance(), source.reason("upper")
    if source.kind == "solve":
        _, reason, caches = yield from restored(
            instance, (load, reason, source.caches), source.seed
        )
        assert reason.proof is not None
        others = None if is_same(caches, source.caches) else caches
        rivals = [Rival(_with(reason.proof(), others))]
        if reason.premises:  # Caches for more users, say, can be far harder to prove than these.
            rivals.append(Rival(for_own_caches(source, load), delay=Proofs.PREMISE_HEAD_START))
        return (yield from first_outcome(*rivals))
    if built := source.get("_construction"):
        return built.server.proof(), None
    if reason.proof:
        return (yield from reason.proof()), None
    # A saved scheme is built again. `best` names what it chose, as if that had been asked for.
    for name in (n for n in NAMES if source.kind == "scheme" and n in (source.get("name"), "best")):
        built = (yield from planned(name, instance, instance.range.data, source.seed)).build()
        if is_same(filled_caches(instance, built.caches), source.caches):
            return built.server.proof(), None
    return (yield from for_own_caches(source, load))


def _without_listing(source: Source, load: int) -> Steps[Proved]:
    """Prove what upper bound can be had without going through the demands."""
    instance = source.instance()
    reached, reason = yield from bounded_above(Given(instance, source.caches), load, source.seed)
    if source.kind == "solve" and (plan := first_schemes(instance).plan).load < reached:
        return plan.build().server.proof(), scheme_caches(instance, plan)  # Any caches will do.
    assert reason.proof is not None
    return (yield from reason.proof()), None


def upper_provers(source: Source, load: int) -> list[Steps[Proved]]:
    """Return the proof that the reason calls for, and then a fallback that may prove less."""
    return [_as_reasoned(source, load), _without_listing(source, load)]
