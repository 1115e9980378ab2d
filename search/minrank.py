"""The least load for one demand."""

from typing import Any

from ..algebra.arrays import Matrix, zeros
from ..algebra.field import field_of
from ..instances.errors import InputError
from ..instances.graphs import GraphProblem
from ..instances.parameters import one_of, whole_number
from ..instances.problem import Problem, as_problem, compact
from ..schemes.delivery import Delivery
from .cpsat_model import require_binary
from .demand.engines import BINARY_ONLY, ENGINES, better_bounds, engines, first_interval
from .demand.parts import Part, graph_parts, split
from .interval import Interval, Reason
from .results import Result
from .run import Run

MOST_WORKERS = 256


class Minrank(Result, Delivery):
    """The least load for one demand. `broadcast` has `upper` rows."""

    kind = "minrank"

    def __init__(self, problem: Problem, interval: Interval[Matrix], run: Run) -> None:
        Delivery.__init__(self, problem, interval.witness)
        Result.__init__(self, self, interval, run)
        if len(self.broadcast) != self.upper:
            raise ArithmeticError(f"a broadcast of {len(self.broadcast)} rows backs {self.upper}")


def _summed(loads: list[int], reasons: list[Reason]) -> Reason:
    if len(reasons) < 2:
        return reasons[0] if reasons else Reason("chain", "the caches give all that is wanted")
    shares = " + ".join(f"{load} ({why.code})" for load, why in zip(loads, reasons, strict=True))
    return Reason("parts", f"the problem splits into independent parts, with {shares}")


def _joined(F: int, parts: list[Part], intervals: list[Interval[Matrix]]) -> Interval[Matrix]:
    lowers, uppers = [known.lower for known in intervals], [known.upper for known in intervals]
    broadcast, first = zeros(sum(uppers), F), 0
    for part, known in zip(parts, intervals, strict=True):
        broadcast[first : first + known.upper, part.symbols] = known.witness
        first += known.upper
    return Interval(
        sum(lowers),
        _summed(lowers, [known.lower_reason for known in intervals]),
        sum(uppers),
        _summed(uppers, [known.upper_reason for known in intervals]),
        broadcast,
    )


def minrank(
    caches: Any,
    demands: Any = None,
    *,
    q: int | None = None,
    F: int | None = None,
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    workers: int = 1,
) -> Minrank:
    """Minimise the rank of the stacked D_k + T_k P_k over all T_k (Remark 2 of the paper).

    Pass one cache and one demand per user with `q`, or a `Problem`, or a result of `worst_case`.
    `workers` threads share the backtracking.

    >>> code = minrank([[[0, 1]], [[1, 0]]], [[[1, 0]], [[0, 1]]], q=2)
    >>> code.upper, code.status, code.broadcast.tolist()
    (1, 'optimal', [[1, 1]])
    """
    problem = as_problem(caches, demands, q=q, F=F)
    if problem.demands is None:
        raise InputError("minrank needs demands as well as caches; worst-case finds the hardest")
    if one_of("the engine", engine, ENGINES) in BINARY_ONLY:
        require_binary(engine, problem.q)
    workers = whole_number("the number of workers", workers, 1, MOST_WORKERS)
    field = field_of(problem.q)
    with Run(time_limit, seed) as run:
        if isinstance(problem, GraphProblem):
            parts = graph_parts(field, problem.holds)
        else:
            parts = split(field, compact(problem.caches), compact(problem.demands))
        parts.sort(key=lambda part: len(part.symbols))  # A hard part must not starve easy ones.
        intervals = [first_interval(part) for part in parts]
        for part, known in zip(parts, intervals, strict=True):
            if known.is_open:
                run.narrow(known, better_bounds(part, known))
        for part, known in zip(parts, intervals, strict=True):
            if known.is_open:
                run.narrow(known, *engines(engine, part, known, run.seed, workers))
        return run.hand_over(Minrank(problem, _joined(problem.F, parts, intervals), run))
