"""The least load for one demand."""

from typing import Any

from ..instances.errors import InputError
from ..instances.parameters import one_of, whole_number
from ..instances.problem import Problem, as_problem
from ..schemes.decoding import Code
from ..schemes.delivery import Delivery
from .cpsat_model import require_binary
from .demand.engines import BINARY_ONLY, ENGINES, better_bounds, engines
from .demand.tally import Tally
from .interval import Interval
from .results import Result
from .run import Run

MOST_WORKERS = 256


class Minrank(Result, Delivery):
    """The least load for one demand. `broadcast` has `upper` rows."""

    kind = "minrank"

    def __init__(self, problem: Problem, interval: Interval[Code], run: Run) -> None:
        Delivery.__init__(self, problem, interval.witness)
        Result.__init__(self, self, interval, run)
        if len(self.broadcast) != self.upper:
            raise ArithmeticError(f"a broadcast of {len(self.broadcast)} rows backs {self.upper}")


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
    with Run(time_limit, seed) as run:
        tally = Tally(problem, run)
        run.with_grace(tally.start)
        for part, known in tally.open_parts():
            run.narrow(known, better_bounds(part, known))
        for part, known in tally.open_parts():
            run.narrow(known, *engines(engine, part, known, run.seed, workers), watch=tally.keep_up)
        run.with_grace(tally.check)
        return run.hand_over(Minrank(problem, tally.interval(), run))
