"""The `cpsat` engine for placements: CP-SAT proposes caches, and breaches become constraints."""

from itertools import count

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.steps import Steps
from ...instances.notation import counted
from ...instances.parameters import Parameters
from ...schemes.scheme import filled
from ..cpsat_model import Bits, CpSatModel
from ..encoding import new_bits, products, require_echelon
from ..interval import Interval, Reason
from .breach import find_breach
from .broadcasts import broadcasts_at
from .found import Placement, accept


def _unknown_caches(model: CpSatModel, instance: Parameters) -> Bits:
    """Make the variables of all P_k, without the freedom that a change of basis gives."""
    caches = new_bits(model, instance.K, instance.M, instance.F)
    for (i, f), bit in np.ndenumerate(caches[0]):
        model.require_parity([bit], i == f)
    for cache in caches[1:]:  # Row operations bring any cache to this form.
        require_echelon(model, cache.T)
    return caches


def _require_served(model: CpSatModel, caches: Bits, demands: list[Matrix], r: int) -> None:
    """State D_k = C_k X + T_k P_k, for a broadcast X of this demand's own."""
    broadcast = new_bits(model, r, caches.shape[2])
    decoders = new_bits(model, sum(map(len, demands)), r)
    require_echelon(model, decoders)
    rows = [(cache, row) for cache, demand in zip(caches, demands, strict=True) for row in demand]
    for decoder, (cache, row) in zip(decoders, rows, strict=True):
        weights = new_bits(model, len(cache))
        for f, entry in enumerate(row):
            terms = products(model, decoder, broadcast[:, f]) + products(
                model, weights, cache[:, f]
            )
            model.require_parity(terms, entry)


def _decide(instance: Parameters, r: int, seed: int) -> Steps[list[Matrix] | None]:
    field, broadcasts = instance.field, broadcasts_at(instance, r)
    yield from broadcasts.prepare()
    model = CpSatModel(seed)
    caches = _unknown_caches(model, instance)
    for demands in count():
        doing = f"CP-SAT at {counted(r, 'symbol')}, against {counted(demands, 'demand')}"
        if not (yield from model.solve(doing)):
            break
        proposed = [filled(field, field.basis(P), instance.M) for P in model.values(caches)]
        kernels = [field.kernel(cache) for cache in proposed]
        breach = yield from find_breach([broadcasts.table(N) for N in kernels], doing)
        if breach is None:
            return kernels
        _require_served(model, caches, list(map(broadcasts.demand, kernels, breach.demands)), r)
    return None


def propose_placements(instance: Parameters, known: Interval[Placement], seed: int) -> Steps[None]:
    """Try each load from the upper bound down: finding caches is much quicker than refuting."""
    while known.is_open:
        r = known.upper - 1
        kernels = yield from _decide(instance, r, seed)
        if kernels is None:
            text = (
                f"CP-SAT finds no caches that serve the demands it met with {counted(r, 'symbol')}"
            )
            known.prove_at_least(r + 1, Reason("cpsat", text))
        else:
            accept(instance, known, r, kernels, "cpsat", "CP-SAT")
