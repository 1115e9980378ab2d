"""The least load for one demand."""

from typing import Any

from ..algebra.arrays import Matrix, zeros
from ..algebra.field import field_of
from ..instances.errors import InputError
from ..instances.notation import counted
from ..instances.parameters import one_of
from ..instances.problem import Problem, as_problem, compact
from ..schemes.delivery import Delivery
from .cpsat_model import require_binary
from .demand.backtrack import backtrack
from .demand.chain import chain
from .demand.cpsat import cpsat
from .demand.receivers import greedy_broadcast, receivers
from .demand.restarts import restarts
from .interval import Interval, Reason
from .results import Result
from .run import Run, with_share

ENGINES = ("auto", "backtrack", "cpsat", "restarts")


class Minrank(Result, Delivery):
    """The least load for one demand. `broadcast` has `upper` rows."""

    kind = "minrank"

    def __init__(self, problem: Problem, interval: Interval[Matrix], run: Run) -> None:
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
) -> Minrank:
    """Minimise the rank of the stacked D_k + T_k P_k over all T_k (Remark 2 of the paper).

    Pass one cache and one demand per user with `q`, or a `Problem`, or a result of `worst_case`.

    >>> code = minrank([[[0, 1]], [[1, 0]]], [[[1, 0]], [[0, 1]]], q=2)
    >>> code.upper, code.status, code.broadcast.tolist()
    (1, 'optimal', [[1, 1]])
    """
    problem = as_problem(caches, demands, q=q, F=F)
    if problem.demands is None:
        raise InputError("minrank needs demands as well as caches; worst-case finds the hardest")
    if one_of("the engine", engine, ENGINES) == "cpsat":
        require_binary(engine, problem.q)
    field = field_of(problem.q)
    with Run(time_limit, seed) as run:
        users = receivers(field, compact(problem.caches), compact(problem.demands))
        greedy = greedy_broadcast(field, users) if users else zeros(0, problem.F)
        most = max((len(user.wanted) for user in users), default=0)
        alone = f"one user wants {counted(most, 'combination')} beyond its cache"
        known: Interval[Matrix] = Interval(
            most,
            Reason("chain", alone if most else "the caches give all that is wanted"),
            len(greedy),
            Reason("greedy", "send each user in turn what it still lacks"),
            greedy,
        )
        run.narrow(known, chain(field, users, known))
        engines = {
            "auto": lambda: [
                backtrack(field, users, known),
                with_share(0.2, restarts(field, users, known, run.seed)),
            ],
            "backtrack": lambda: [backtrack(field, users, known)],
            "cpsat": lambda: [cpsat(field, users, known, run.seed)],
            "restarts": lambda: [restarts(field, users, known, run.seed)],
        }
        run.narrow(known, *engines[engine]())
        return run.hand_over(Minrank(problem, known, run))
