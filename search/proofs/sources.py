"""What a certificate should claim, taken from a result or from its saved JSON object."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...algebra.steps import Steps
from ...checker.claim import FORMAT
from ...instances.errors import InputError, shown
from ...instances.parameters import PLACEMENTS, Parameters, checked_parameters, one_of, whole_number
from ...instances.problem import Problem
from ...schemes.aligned import aligned
from ...schemes.best import best, best_published
from ...schemes.cyclic import cyclic
from ...schemes.paper import paper
from ...schemes.registry import CLOSED_FORMS
from ...schemes.scalar import scalar
from ..results import version
from .every_demand import Hint

QUESTIONS = {
    "minrank": "minrank",
    "delivery": "minrank",
    "worst-case": "worst-case",
    "scheme": "worst-case",
    "solve": "solve",
}


class Source:
    def __init__(self, result: Any) -> None:
        self._result = result
        kind = self.get("kind")
        if not isinstance(kind, str) or kind not in QUESTIONS:
            found = "this is none" if kind is None else f"its kind is {shown(kind)}"
            raise InputError(
                f"a certificate needs a result of solve, worst-case, minrank or scheme; {found}"
            )
        self.kind = kind
        self.seed = whole_number("the seed", self.get("seed") or 0, 0, 2**63 - 1)
        self.problem = Problem(
            self.need("caches"),
            self.need("demands") if QUESTIONS[kind] != "solve" and kind != "scheme" else None,
            q=self.need("q"),
            F=self.need("F"),
            L=self.need("L"),
            demand_range="all" if QUESTIONS[kind] == "minrank" else self.need("demand_range"),
        )

    def get(self, key: str) -> Any:
        result = self._result
        return result.get(key) if isinstance(result, Mapping) else getattr(result, key, None)

    def need(self, key: str) -> Any:
        if (value := self.get(key)) is None:
            raise InputError(f'the result lacks "{key}"; save results whole, with --json')
        return value

    def broadcast(self) -> list[Any]:
        rows = self.need("broadcast")
        return list(rows.tolist()) if hasattr(rows, "tolist") else rows

    def delivery(self) -> "Source | None":
        """Return the one delivery that a saved scheme may hold."""
        if self.kind == "scheme" and self.get("broadcast") is not None:
            return Source({**self._result, "kind": "delivery"})
        return None

    def _bounds(self) -> tuple[Any, Any]:
        if self.kind == "delivery":
            return 0, len(self.broadcast())
        if self.kind == "scheme":
            return 0, self.need("load")
        return self.need("lower"), self.need("upper")

    def head(self) -> dict[str, Any]:
        problem, question = self.problem, QUESTIONS[self.kind]
        lower, upper = self._bounds()
        lower = whole_number("the lower bound", lower, 0)
        head = {
            "kind": "certificate",
            "format": FORMAT,
            "question": question,
            "K": problem.K,
            "F": problem.F,
            "L": problem.L,
            "M": whole_number("M", self.need("M"), 0) if question == "solve" else problem.M,
            "q": problem.q,
            "demand_range": problem.demand_range,
            "placement": one_of("the placement", self.need("placement"), PLACEMENTS),
            "lower": lower,
            "upper": whole_number("the upper bound", upper, lower),
            "version": version(),
            "notes": [],
            "caches": [cache.tolist() for cache in problem.caches],
        }
        if question == "minrank":
            head["demands"] = [demand.tolist() for demand in problem.demands or ()]
        return head

    def hints(self, load: int) -> Steps[list[Hint]]:
        """Build the schemes from which these caches may have come."""
        if built := self.get("_construction"):
            return [(load, built)]
        problem, name = self.problem, self.get("name")
        if not problem.L or problem.M > problem.F:
            return []
        instance: Parameters = checked_parameters(
            problem.K, problem.F, problem.L, problem.M, problem.q
        )
        plans = [best_published(instance), paper(instance), cyclic(instance)]
        with suppress(InputError):  # Not every scheme exists at every instance.
            if isinstance(name, str) and name in CLOSED_FORMS:
                plans.insert(0, CLOSED_FORMS[name](instance))
            elif problem.demand_range in ("files", "scalar"):
                plans.append(scalar(instance))
        if name == "aligned":
            plans.insert(0, (yield from aligned(instance, self.seed)))
        if self.kind == "scheme" or all(plan.load > load for plan in plans):
            plans.append((yield from best(instance, self.seed)))
        usable = [plan for plan in plans if plan.load <= problem.K * problem.L]
        return [(plan.load, plan.build()) for plan in sorted(usable, key=lambda plan: plan.load)]
