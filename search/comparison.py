"""The baseline, Theorem 1, the best scheme and the best bound, for each cache size."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from ..instances.errors import Interrupted
from ..instances.parameters import Parameters, checked_parameters
from ..schemes.best import best, best_published
from .optimum import from_formulas, scheme_caches
from .results import Optimum
from .run import Progress, Run


class Point(Optimum):
    """One cache size of a `Comparison`: an `Optimum` from the formulas and schemes alone."""

    kind = "compare"


class Comparison(Mapping[int, Point]):
    """Maps each M to its result."""

    def __init__(self, instance: Parameters, points: Iterable[Point]) -> None:
        self.K, self.F, self.L, self.q = instance.K, instance.F, instance.L, instance.q
        self._points = {point.M: point for point in points}

    def __getitem__(self, M: int) -> Point:
        return self._points[M]

    def __iter__(self) -> Iterator[int]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        return f"Comparison(K={self.K}, F={self.F}, L={self.L}, q={self.q}, points={len(self)})"


def _point(instance: Parameters, run: Run) -> Point:
    plan = run.attempt(best(instance, run.seed), best_published(instance))
    run.obstacles.append(
        "A comparison does not search; on a small instance, solve may close the gap."
    )
    return Point(
        instance, from_formulas(instance, plan), run, plan, partial(scheme_caches, instance, plan)
    )


def compare(
    *,
    K: int,
    F: int,
    L: int,
    M: int | Iterable[int] | None = None,
    q: int = 2,
    time_limit: float | None = None,
    seed: int = 0,
) -> Comparison:
    """Bound the best linear load by schemes and formulas alone, at every M or at those given.

    >>> point = compare(K=10, F=100, L=2, M=35)[35]
    >>> point.baseline, point.paper, point.upper, point.lower, point.best_scheme.name
    (20, 20, 13, 13, 'aligned')
    """
    whole = checked_parameters(K, F, L, 0, q)
    sizes = (
        range(whole.F + 1)
        if M is None
        else M
        if isinstance(M, Iterable) and not isinstance(M, str)
        else [M]
    )
    instances = [checked_parameters(K, F, L, size, q) for size in sizes]
    points: list[Point] = []
    progress = Progress()
    try:
        for instance in instances:
            with Run(time_limit, seed) as run:
                points.append(_point(instance, run))
            if run.interrupted:
                raise KeyboardInterrupt
            progress.report(f"{len(points)} of {len(instances)} cache sizes done")
    except KeyboardInterrupt:
        raise Interrupted(Comparison(whole, points)) from None
    return Comparison(whole, points)
