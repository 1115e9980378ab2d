"""The load of given caches over all demands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..algebra.arrays import Matrix, zeros
from ..algebra.field import Field
from ..algebra.steps import Steps
from ..instances.errors import InputError
from ..instances.notation import counted
from ..instances.parameters import check_setting, checked_parameters
from ..instances.problem import as_problem, compact
from .interval import Interval, Reason
from .placement.breach import find_breach
from .placement.broadcasts import Broadcasts
from .placement.guarantees import fixed_decoders, two_users, whole_library
from .placement.hard_demands import Demands, along_flag, chain_reason, chains, sampled
from .results import WorstCase
from .run import Run, with_share


def _exhaust(
    field: Field,
    kernels: Sequence[Matrix],
    symbols: Sequence[int],
    L: int,
    known: Interval[Demands],
) -> Steps[None]:
    """Try each load from the lower bound up. `kernels` are cut down to the columns `symbols`."""
    needy = [k for k, kernel in enumerate(kernels) if len(kernel)]
    while known.is_open:
        r = known.lower
        broadcasts = Broadcasts(field, len(symbols), L, r, [len(kernels[k]) for k in needy])
        yield from broadcasts.prepare()
        tables = [broadcasts.table(kernels[k]) for k in needy]
        breach = yield from find_breach(tables, f"checking every demand at {counted(r, 'symbol')}")
        if breach is None:
            text = f"an exhaustive check shows that {counted(r, 'symbol')} can serve any demand"
            known.prove_at_most(r, Reason("enumeration", text))
            return
        demands = [zeros(min(L, len(kernel)), known.witness[0].shape[1]) for kernel in kernels]
        for k, number in zip(needy, breach.demands, strict=True):
            demands[k][:, symbols] = broadcasts.demand(kernels[k], number)
        text = f"none of the broadcasts of {counted(r, 'symbol')} serves the demand shown"
        known.prove_at_least(r + 1, Reason("enumeration", text), demands)


def worst_case(
    caches: Any,
    *,
    L: int | None = None,
    q: int | None = None,
    F: int | None = None,
    demand_range: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> WorstCase:
    """Find the load of given caches over all demands of L rows, and a demand that needs it.

    Pass one cache per user with `L` and `q`, or a `Problem`, a scheme, or a result of `solve`.

    >>> worst_case([[[1, 0]], [[0, 1]], [[1, 1]]], L=1, q=2).upper
    2
    """
    problem = as_problem(caches, q=q, F=F, L=L)
    check_setting(problem.demand_range)
    check_setting(demand_range or "all")
    if problem.L is None:
        raise InputError('worst-case needs the rows per demand: give L (-L, L= or an "L" key)')
    instance = checked_parameters(
        problem.K, problem.F, problem.L, min(problem.M, problem.F), problem.q
    )
    field, L = instance.field, instance.L
    with Run(time_limit, seed) as run:
        held = [field.basis(cache) for cache in compact(problem.caches)]
        # What everyone caches plays no part, so keep only symbols that span the rest.
        kernels = [field.kernel(cache) for cache in held]
        symbols = field.reduce(np.concatenate(kernels))[1].tolist()
        kernels = [kernel[:, symbols] for kernel in kernels]
        needy = [kernel for kernel in kernels if len(kernel)]
        demands = along_flag(field, held, L, sorted(range(len(held)), key=lambda k: len(held[k])))
        unicast = sum(min(L, len(kernel)) for kernel in kernels)
        known = Interval(
            *chain_reason(demands), unicast, Reason("unicast", "send each user its demand"), demands
        )
        run.narrow(known, two_users(field, needy, L, known))
        run.narrow(
            known, chains(field, held, L, known), whole_library(field, needy, known, run.seed)
        )
        run.narrow(
            known,
            _exhaust(field, kernels, symbols, L, known),
            with_share(0.25, fixed_decoders(field, needy, L, known, run.seed)),
            with_share(0.25, sampled(field, held, L, known, run.seed)),
        )
        return run.hand_over(WorstCase(problem, instance, known, run))
