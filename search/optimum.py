"""The best linear load: the least worst case over all placements."""

from ..algebra.steps import Steps
from ..instances.notation import counted
from ..instances.parameters import Parameters, check_setting, checked_parameters, one_of
from ..schemes.best import best, best_published
from ..schemes.plan import Plan
from ..schemes.scheme import filled
from .bounds import formula_bound
from .cpsat_model import require_binary
from .interval import Interval, Reason
from .placement.cpsat import propose_placements
from .placement.enumeration import enumerate_placements
from .placement.found import Placement
from .placement.restarts import restart_placements
from .placement.sparse import sparsified
from .results import Optimum
from .run import Run, with_share

ENGINES = ("auto", "enumerate", "cpsat", "restarts")


def _by_scheme(plan: Plan) -> Reason:
    return Reason(
        "scheme", f"the scheme {plan.name} serves every demand with {counted(plan.load, 'symbol')}"
    )


def from_formulas(instance: Parameters, plan: Plan) -> Interval[Placement]:
    """Return the interval between the best formula bound and a scheme."""
    return Interval(*formula_bound(instance), plan.load, _by_scheme(plan), [])


def scheme_caches(instance: Parameters, plan: Plan) -> Placement:
    return [filled(instance.field, cache, instance.M) for cache in plan.build().caches]


def _engines(
    name: str, instance: Parameters, known: Interval[Placement], seed: int
) -> list[Steps[None]]:
    if name == "auto":
        return [
            enumerate_placements(instance, known),
            with_share(0.25, restart_placements(instance, known, seed)),
        ]
    if name == "enumerate":
        return [enumerate_placements(instance, known)]
    return [(propose_placements if name == "cpsat" else restart_placements)(instance, known, seed)]


def solve(
    *,
    K: int,
    F: int,
    L: int,
    M: int,
    q: int = 2,
    demand_range: str = "all",
    placement: str = "linear",
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
) -> Optimum:
    """Find the least load of any linear scheme at this F and q (Remark 2 of the paper).

    K users each cache M combinations of F symbols, and then each demand L combinations.

    >>> best = solve(K=3, F=5, L=1, M=2)
    >>> best.lower, best.upper, best.status, best.paper, best.gap
    (2, 2, 'optimal', 3, 1)
    """
    instance = checked_parameters(K, F, L, M, q)
    check_setting(demand_range, placement)
    if one_of("the engine", engine, ENGINES) == "cpsat":
        require_binary(engine, instance.q)
    with Run(time_limit, seed) as run:
        published = best_published(instance)
        plan = run.attempt(best(instance, run.seed), published)
        # An engine asked for by name must find for itself whatever beats the paper.
        known = from_formulas(instance, plan if engine == "auto" else published)
        run.narrow(known, *_engines(engine, instance, known, run.seed))
        known.prove_at_most(plan.load, _by_scheme(plan), [])
        caches = known.witness or scheme_caches(
            instance, plan if known.upper < published.load else published
        )
        caches = run.attempt(sparsified(instance, known.upper, caches, run.seed), caches)
        return run.hand_over(Optimum(instance, known, run, plan, lambda: caches))
