"""The best linear load: the least worst case over all placements."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..algebra.steps import OutOfReach, Steps
from ..instances.errors import InputError, shown
from ..instances.notation import counted
from ..instances.parameters import Parameters, checked_parameters, one_of, whole_number
from ..instances.question import Question, asked
from ..instances.ranges import Files
from ..schemes.best import best, best_published
from ..schemes.cyclic import cyclic
from ..schemes.plan import Plan
from ..schemes.scalar import scalar
from ..schemes.scheme import filled
from .bounds import range_bound
from .cpsat_model import require_binary
from .interval import Interval, Reason
from .placement.classes import PlacementClass, list_classes
from .placement.enumeration import enumerate_placements
from .placement.found import Bracket, Placement
from .placement.proposals import BACKENDS, propose_placements
from .placement.restarts import restart_placements
from .placement.sparse import sparsified
from .results import Optimum
from .run import Run, with_share

ENGINES = ("auto", "enumerate", "cpsat", "sat", "restarts")


def _by_scheme(plan: Plan) -> Reason:
    return Reason(
        "scheme", f"the scheme {plan.name} serves every demand with {counted(plan.load, 'symbol')}"
    )


def from_formulas(instance: Parameters, plan: Plan, load: int | None = None) -> Bracket:
    """Return the interval between the best formula bound and a scheme."""
    question = instance if isinstance(instance, Question) else asked(instance)
    return Bracket(*range_bound(question), plan.load, _by_scheme(plan), [], load)


def scheme_caches(instance: Parameters, plan: Plan) -> Placement:
    return [filled(instance.field, cache, instance.M) for cache in plan.build().proved().caches]


def _is_uncoded(caches: Placement) -> bool:
    return all((np.count_nonzero(cache, axis=1) <= 1).all() for cache in caches)


def best_scheme(question: Question, seed: int) -> Steps[Plan]:
    """Choose among the schemes that serve this range with this kind of caches."""
    instance = Parameters(question.K, question.F, question.L, question.M, question.q)
    plan = yield from best(instance, seed)
    if question.uncoded and not _is_uncoded(plan.build().caches):
        plan = min(best_published(instance), cyclic(instance), key=lambda plan: plan.load)
    if isinstance(question.range, Files):  # Scalar too.
        with suppress(InputError):  # It does not exist at every M.
            plan = min(plan, scalar(instance), key=lambda plan: plan.load)
    return plan


def _best_in_time(question: Question, run: Run) -> tuple[Plan, Placement]:
    """Return a scheme and its caches. Theorem 1's need neither a search nor a rank test."""
    published = best_published(question)
    plan = run.attempt(best_scheme(question, run.seed), published)
    caches = run.with_grace(scheme_caches, question, plan)
    return (plan, caches) if caches else (published, published.build().caches)


def _engines(name: str, question: Question, known: Bracket, seed: int) -> list[Steps[None]]:
    def solver(name: str) -> list[Steps[None]]:
        up = propose_placements(question, known, name, seed, upward=True)
        return [propose_placements(question, known, name, seed), with_share(0.5, up)]

    if name in BACKENDS:
        return solver(name)
    if name == "enumerate":
        return [enumerate_placements(question, known)]
    if name == "restarts":
        return [restart_placements(question, known, seed)]
    engines = [enumerate_placements(question, known)]
    if question.range.unrestricted:
        if not question.uncoded:  # Plain caches are few enough to go through.
            engines.append(with_share(0.25, restart_placements(question, known, seed)))
        return engines
    # A restricted range has few demands to learn, and few symmetries to enumerate by.
    engines.append(restart_placements(question, known, seed))
    if question.q == 2:
        engines += [with_share(0.25, steps) for steps in solver("sat")]
    return engines


def optimise(
    question: Question,
    plan: Plan,
    plans_caches: Placement,
    run: Run,
    engine: str,
    load: int | None = None,
    start: Interval[Placement] | None = None,
) -> Bracket:
    """Narrow what the formulas, a scheme and `start` give. The witness is the caches to show."""
    # An engine asked for by name must find for itself whatever beats the paper.
    aided = engine == "auto" or start is not None
    known = from_formulas(question, plan if aided else best_published(question), load)
    if start is not None:
        known.prove_at_least(start.lower, start.lower_reason)
        known.prove_at_most(start.upper, start.upper_reason, start.witness)
    run.narrow(known, *_engines(engine, question, known, run.seed))
    known.prove_at_most(plan.load, _by_scheme(plan), [])
    caches = known.witness or plans_caches
    known.witness = run.attempt(sparsified(question, known.upper, caches, run.seed), caches)
    if question.uncoded and not _is_uncoded(known.witness):
        raise ArithmeticError("the caches found are not uncoded")
    return known


def _placements(
    question: Question, known: Bracket, run: Run
) -> tuple[tuple[PlacementClass, ...], bool]:
    """List the classes that reach the load asked about, or else the optimum."""
    found: list[PlacementClass] = []
    r = known.upper if known.asked is None else min(known.asked, question.F)
    complete = r < known.lower
    if not complete and not known.is_open:
        try:
            complete = run.attempt(list_classes(question, r, found, run.seed), False)
        except OutOfReach as obstacle:
            run.obstacles.append(str(obstacle))
    return tuple(sorted(found, key=lambda one: (one.terms, -one.symmetries))), complete


def solve(
    *,
    K: int,
    F: int,
    L: int,
    M: int,
    q: int = 2,
    demand_range: Any = "all",
    placement: str = "linear",
    load: int | None = None,
    all_placements: bool = False,
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
) -> Optimum:
    """Find the least load of any linear scheme at this F and q (Remark 2 of the paper).

    K users each cache M combinations of F symbols, and then each demand L combinations.
    `load` asks only whether that load is `reachable`, and `all_placements` lists the `placements`
    that reach it, or the optimum. docs/experiments.md describes those, the ranges and "uncoded".

    >>> best = solve(K=3, F=5, L=1, M=2)
    >>> best.lower, best.upper, best.status, best.paper, best.gap
    (2, 2, 'optimal', 3, 1)
    >>> solve(K=2, F=4, L=2, M=1, demand_range="files", placement="uncoded", load=2).reachable
    False
    """
    instance = checked_parameters(K, F, L, M, q)
    question = asked(instance, demand_range, placement)
    load = None if load is None else whole_number("the load", load, 0)
    if not isinstance(all_placements, bool):
        raise InputError(f"all_placements must be True or False, not {shown(all_placements)}")
    if one_of("the engine", engine, ENGINES) in BACKENDS:
        require_binary(engine, instance.q)
    with Run(time_limit, seed) as run:
        plan, caches = _best_in_time(question, run)
        known = optimise(question, plan, caches, run, engine, load)
        listing = _placements(question, known, run) if all_placements else None
        result = Optimum(question, known, run, plan, lambda: known.witness)
        result.asked_load = load
        if listing:
            result.placements, result.placements_complete = listing
        if listing and not result.placements_complete and not known.is_open:
            result.advice = f"The list of placements is not complete. {run.hindrances}"
        elif result.status == "open" and not known.is_open:
            result.advice = f"Only the load {load} was asked about."
        return run.hand_over(result)
