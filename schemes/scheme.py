"""A scheme as users hold it: caches, a guaranteed load, and delivery."""

import time
from dataclasses import astuple
from typing import Any

import numpy as np

from ..algebra.arrays import Integers, Matrix, padded, published, unit_rows
from ..algebra.field import Field
from ..instances.errors import InputError
from ..instances.parameters import MOST_ENTRIES, Parameters
from ..instances.problem import Problem, agreed, compact
from .decoding import checked_code
from .delivery import Delivery, apply
from .paper import paper
from .plan import Plan
from .scalar import check_scalar


def filled(field: Field, cache: Matrix, M: int) -> Matrix:
    """Use a cache's spare room for plain symbols. Holding more never hurts."""
    if len(cache) == M:
        return cache
    F = cache.shape[1]
    spare = np.delete(np.arange(F), field.reduce(cache)[1])[: M - len(cache)]
    return np.concatenate([cache, unit_rows(spare, F)])


class Scheme:
    """`caches` that serve every demand in `demand_range` with at most `load` symbols."""

    kind = "scheme"
    placement = "linear"

    def __init__(self, instance: Parameters, plan: Plan, seed: int, started: float) -> None:
        if plan.load * instance.F > MOST_ENTRIES:
            raise InputError(
                f"{plan.name} sends {plan.load:,} symbols here, and that times F is above the "
                f"limit of {MOST_ENTRIES:,}"
            )
        self.K, self.F, self.L, self.M, self.q = astuple(instance)
        self.name, self.load, self.demand_range = plan.name, plan.load, plan.demand_range
        self.paper, self.seed = paper(instance).load, seed
        self._field, self._construction = instance.field, plan.build().proved()
        self.caches = tuple(
            published(filled(self._field, cache, self.M)) for cache in self._construction.caches
        )
        self.seconds = round(time.monotonic() - started, 6)

    def _repr_html_(self) -> str:
        from ..reports.notebook import html_view

        return html_view(self)

    def __repr__(self) -> str:
        sizes = f"K={self.K}, F={self.F}, L={self.L}, M={self.M}, q={self.q}"
        return f"Scheme({self.name!r}, {sizes}, load={self.load})"

    def explain(self) -> str:
        """Say who caches what, and what is sent."""
        lines = list(self._construction.explanation)
        if any(len(cache) < self.M for cache in self._construction.caches):
            lines.append(
                "Spare room in a cache holds further symbols, which the scheme does not need."
            )
        return "\n".join(lines)

    def fill(self, library: Any) -> tuple[Integers, ...]:
        """Return each user's cache content P_k w. The library has one entry or row per symbol."""
        return tuple(apply(cache, library, self.q, "the library") for cache in self.caches)

    def deliver(self, demands: Any) -> Delivery:
        """Serve one matrix of at most L rows per user, or the demands of a result or `Problem`."""
        if hasattr(demands, "demands"):
            agreed("q", getattr(demands, "q", None), self.q)
            demands = demands.demands
        if demands is None:
            raise InputError("there are no demands to deliver")
        problem = Problem(
            self.caches, demands, q=self.q, F=self.F, L=self.L, demand_range=self.demand_range
        )
        wanted = [padded(demand, self.L) for demand in compact(problem.demands or ())]
        if self.demand_range == "scalar":
            check_scalar(self._field, wanted, self.L)
        delivery = Delivery(problem, checked_code(problem, self._construction.broadcast(wanted)))
        if len(delivery.broadcast) > self.load:
            raise ArithmeticError(f"{self.name} sent more than its load of {self.load}")
        return delivery
