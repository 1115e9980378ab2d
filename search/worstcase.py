"""The load of given caches over all demands in a range."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..algebra.arrays import Matrix, padded, zeros
from ..algebra.steps import Steps
from ..instances.errors import InputError
from ..instances.notation import counted
from ..instances.parameters import Parameters, checked_parameters
from ..instances.problem import Problem, as_problem, compact
from ..instances.question import Question, asked
from ..instances.range_data import agreed_range, most_rows
from ..schemes.scheme import filled
from .bounds import range_bound
from .interval import Interval, Reason
from .placement.beyond_chains import beyond_chains
from .placement.guarantees import fixed_decoders, two_users, whole_library
from .placement.hard_demands import Demands, first_interval, longest_chain, plain_interval, sampled
from .placement.referee import breaking_demands, referee_at
from .results import WorstCase
from .run import Run, with_share


def _exhaust(
    question: Question, kernels: Sequence[Matrix], known: Interval[Demands]
) -> Steps[None]:
    """Try each load from the lower bound up."""
    users, symbols, F = list(range(question.K)), list(range(question.F)), question.F
    if question.range.unrestricted:  # What everyone caches plays no part, so cut it out.
        users = [k for k in users if len(kernels[k])]
        symbols = question.field.reduce(np.concatenate(kernels))[1].tolist()
        question = asked(Parameters(len(users), len(symbols), question.L, 0, question.q))
    kept = [kernels[k][:, symbols] for k in users]
    while known.is_open:
        r = known.lower
        length = counted(r, "symbol")
        referee = referee_at(question, r, list(map(len, kept)))
        yield from referee.prepare()
        breach = yield from breaking_demands(referee, kept, f"checking every demand at {length}")
        if breach is None:
            text = f"an exhaustive check shows that {length} can serve any demand"
            known.prove_at_most(r, Reason("enumeration", text))
            return
        demands = [zeros(0, F)] * len(kernels)
        for k, rows in zip(users, breach, strict=True):
            demands[k] = zeros(len(rows), F)
            demands[k][:, symbols] = rows
        text = f"none of the broadcasts of {length} serves the demand shown"
        known.prove_at_least(r + 1, Reason("enumeration", text), demands)


def as_members(question: Question, demands: Demands) -> Demands:
    """Return demands from the range that are at least as hard as these."""
    field, L, allowed = question.field, question.L, question.range
    if allowed.unrestricted and allowed.data != "all":
        rank = min(L, question.F)
        demands = [field.basis(filled(field, field.basis(rows), rank)) for rows in demands]
    if not all(allowed.contains(k, padded(rows, L)) for k, rows in enumerate(demands)):
        raise ArithmeticError("a hard demand lies outside the range")
    return demands


def _question(problem: Problem, demand_range: Any) -> Question:
    data = agreed_range(problem, demand_range)
    L = problem.L
    if problem._stated_L is None and (rows := most_rows(data)) is not None:
        L = max(rows, 1)
    if L is None:
        raise InputError('worst-case needs the rows per demand: give L (-L, L= or an "L" key)')
    M = min(problem.M, problem.F)
    return asked(checked_parameters(problem.K, problem.F, L, M, problem.q), data)


def _search(question: Question, problem: Problem, run: Run) -> tuple[Interval[Demands], int]:
    """Return the interval, and the floor for all caches of this size."""
    field, L, allowed = question.field, question.L, question.range
    held = [field.basis(cache) for cache in compact(problem.caches)]
    floor = range_bound(replace(question, M=max(map(len, held))))[0]
    known = first_interval(allowed, held)
    kernels = [field.kernel(cache) for cache in held]
    symbols = field.reduce(np.concatenate(kernels))[1]
    needy = [kernel[:, symbols] for kernel in kernels if len(kernel)]
    run.narrow(known, two_users(field, needy, L, known))
    run.narrow(
        known,
        longest_chain(allowed, held, known, run.seed),
        whole_library(field, needy, known, run.seed),
    )
    helpers = [
        fixed_decoders(field, needy, L, known, run.seed),
        sampled(allowed, held, known, run.seed),
    ]
    if allowed.unrestricted:
        helpers.append(beyond_chains(field, held, L, known, run.seed))
    run.narrow(known, _exhaust(question, kernels, known), *(with_share(0.25, h) for h in helpers))
    known.witness = as_members(question, known.witness)
    return known, floor


def worst_case(
    caches: Any,
    *,
    L: int | None = None,
    q: int | None = None,
    F: int | None = None,
    demand_range: Any = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> WorstCase:
    """Find the load of given caches over all demands in a range, and a demand that needs it.

    Pass one cache per user with `L` and `q`, or a `Problem`, a scheme, or a result of `solve`.
    The range is the one that those carry, or else "all"; docs/experiments.md lists the others.

    >>> worst_case([[[1, 0]], [[0, 1]], [[1, 1]]], L=1, q=2).upper
    2
    >>> worst_case([[[1, 0]], [[0, 1]]], L=1, q=2, demand_range=[[[1, 0]]]).upper
    1
    """
    if isinstance(caches, Problem) and not caches._F_is_fixed:
        raise InputError("the text does not fix the number of symbols: read it with F=")
    problem = as_problem(caches, q=q, F=F, L=L)
    question = _question(problem, demand_range)
    with Run(time_limit, seed) as run:
        found = run.with_grace(_search, question, problem, run)
        known, floor = found or (plain_interval(question.range, [0] * question.K), 0)
        return run.hand_over(WorstCase(problem, question, known, run, floor))
