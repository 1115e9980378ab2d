"""What the searches return. Every answer is a proved interval."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from importlib import metadata
from typing import Any, Literal, NamedTuple

from ..algebra.arrays import Integers, Matrix, published
from ..instances.parameters import Parameters
from ..instances.problem import Problem
from ..instances.question import Question, asked
from ..schemes.baseline import baseline
from ..schemes.delivery import Delivery
from ..schemes.paper import paper
from ..schemes.plan import Plan
from .bounds import scalar_curve
from .interval import Interval
from .placement.classes import PlacementClass
from .run import Run


@cache
def version() -> str:
    return metadata.version("glfr")


class Result:
    """The load lies in [lower, upper]. While that is open, `advice` says what would help."""

    kind: str
    demand_range: Any = "all"
    placement = "linear"

    def __init__(self, sizes: Parameters | Delivery, interval: Interval[Any], run: Run) -> None:
        self.K, self.F, self.L, self.M, self.q = sizes.K, sizes.F, sizes.L, sizes.M, sizes.q
        self.lower, self.lower_reason = interval.lower, interval.lower_reason
        self.upper, self.upper_reason = interval.upper, interval.upper_reason
        self.advice = run.advice(interval)
        self.seconds, self.seed, self.version = round(run.seconds, 6), run.seed, version()

    @property
    def status(self) -> Literal["optimal", "open"]:
        return "optimal" if self.lower == self.upper else "open"

    def _repr_html_(self) -> str:
        from ..reports.notebook import html_view

        return html_view(self)

    def __repr__(self) -> str:
        names = ("K", "F", "L", "M", "q", "lower", "upper", "status")
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in names)})"


class Compared(Result):
    """A load over a range of demands, beside those of Theorem 1 (`paper`) and of the baseline."""

    def __init__(self, instance: Parameters, interval: Interval[Any], run: Run) -> None:
        super().__init__(instance, interval, run)
        self.paper, self.baseline = paper(instance).load, baseline(instance).load
        question = instance if isinstance(instance, Question) else asked(instance)
        self.demand_range, self.placement = question.range.data, question.placement
        self.uplink = question.range.uplink
        self.scalar_curve: Fraction | None = (
            scalar_curve(question) if self.demand_range in ("files", "scalar") else None
        )

    @property
    def gap(self) -> int | None:
        """The symbols saved on Theorem 1; None for a restricted demand range."""
        return self.paper - self.upper if self.demand_range == "all" else None


class WorstCase(Compared):
    """The load of given caches over a range. `demands` needs at least `lower` symbols.

    No caches of this size get below `floor`; that bound comes without a demand.
    """

    kind = "worst-case"

    def __init__(
        self,
        problem: Problem,
        instance: Parameters,
        interval: Interval[list[Matrix]],
        run: Run,
        floor: int,
    ) -> None:
        super().__init__(instance, interval, run)
        self.caches, self.floor = problem.caches, floor
        self.demands = tuple(map(published, interval.witness))


class NamedLoad(NamedTuple):
    name: str
    load: int


class Optimum(Compared):
    """The least worst-case load of any linear caches. `caches` reach `upper`."""

    kind = "solve"
    asked_load: int | None = None
    placements: tuple[PlacementClass, ...] | None = None
    """If asked for: those that reach `asked_load`, or else the optimum, sparsest first."""
    placements_complete: bool | None = None

    def __init__(
        self,
        instance: Parameters,
        interval: Interval[Any],
        run: Run,
        best_scheme: Plan | NamedLoad,
        build_caches: Callable[[], Sequence[Matrix]],
    ) -> None:
        super().__init__(instance, interval, run)
        self.best_scheme = NamedLoad(best_scheme.name, best_scheme.load)
        self._build_caches = build_caches

    @property
    def reachable(self) -> bool | None:
        """Whether `asked_load` can be reached; None if that is undecided or was not asked."""
        if self.asked_load is None or self.lower <= self.asked_load < self.upper:
            return None
        return self.upper <= self.asked_load

    @cached_property
    def caches(self) -> tuple[Integers, ...]:
        # Built late: a comparison over every M of a large library could not hold them all.
        return tuple(map(published, self._build_caches()))

    def __getstate__(self) -> dict[str, Any]:
        """Let results be pickled, as a process pool needs."""
        return {**vars(self), "caches": self.caches, "_build_caches": None}
