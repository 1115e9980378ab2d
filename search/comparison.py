"""The baseline, Theorem 1, the best scheme and the best bound, for each cache size."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from math import lcm
from typing import TYPE_CHECKING

from ..instances.errors import InputError, Interrupted
from ..instances.notation import counted
from ..instances.parameters import MOST_SYMBOLS, Parameters, checked_parameters, whole_number
from ..schemes.best import best, best_published
from ..schemes.plan import ceiling
from .curves import Corner, exact_curves
from .optimum import from_formulas, scheme_caches
from .results import Optimum
from .run import Progress, Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A library chosen for a curve: enough points to show its shape, and few enough to be quick.
LEAST_CHOSEN_F, MOST_CHOSEN_F = 50, 200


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

    @property
    def curves(self) -> dict[str, list[Corner]]:
        """The corners (mu, rho) of `baseline`, `paper` and, if L divides F, `scalar`.

        >>> [f"{mu}: {rho}" for mu, rho in compare(K=6, F=60, L=4, M=0).curves["baseline"]]
        ['0: 2/5', '3/5: 2/5', '1: 0']
        """
        return exact_curves(self.K, Fraction(self.L, self.F))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the load against the memory, on `ax` or on a new figure, and return the axes."""
        from ..reports.chart import Chart
        from ..reports.plot import draw

        return draw(Chart(self), ax)

    def _repr_html_(self) -> str:
        from ..reports.notebook import comparison_view

        return comparison_view(self)


def sizes_for(K: int, share: Fraction, F: int | None = None) -> tuple[int, int]:
    """Return F and L with L/F = `share`, the paper's lambda.

    Unless F is given, it is the least from 50 on with L >= 2, and a multiple of K if that is
    affordable: schemes gain most where K divides F, and some need two rows.
    """
    K = whole_number("K (users)", K, 1)
    step = share.denominator
    if not 0 < share <= 1:
        raise InputError(f"lambda = L/F must be above 0 and at most 1, not {share}")
    if step > MOST_SYMBOLS:
        raise InputError(
            f"lambda = {share} needs F to be a multiple of {step}, above the limit of "
            f"{MOST_SYMBOLS}; if it is a rounded decimal, give the fraction, such as 1/15"
        )
    if F is None:
        if lcm(step, K) <= MOST_CHOSEN_F:
            step = lcm(step, K)
        F = step * ceiling(LEAST_CHOSEN_F, step)
        if F * share == 1 and 2 * F <= MOST_CHOSEN_F:
            F *= 2
    F = whole_number("F (symbols)", F, 1, MOST_SYMBOLS)
    if F % share.denominator:
        raise InputError(f"lambda = {share} needs F to be a multiple of {step}, not {F}")
    return F, int(F * share)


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
    if M is None:
        M = range(whole.F + 1)
    sizes = M if isinstance(M, Iterable) and not isinstance(M, str) else [M]
    instances = [checked_parameters(K, F, L, size, q) for size in sizes]
    points: list[Point] = []
    progress, cut_short = Progress(), 0
    try:
        for instance in instances:
            with Run(time_limit, seed) as run:
                points.append(_point(instance, run))
            if run.interrupted:
                raise KeyboardInterrupt
            cut_short += run.timed_out
            progress.report(f"{len(points)} of {len(instances)} cache sizes done")
    except KeyboardInterrupt:
        raise Interrupted(Comparison(whole, points)) from None
    if cut_short:
        logging.getLogger("glfr").warning(
            "the time limit ran out at %s, where only the published schemes are compared",
            counted(cut_short, "cache size"),
        )
    return Comparison(whole, points)
