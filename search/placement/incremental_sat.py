"""CaDiCaL on clauses that keep growing. What it has learnt carries over to the next call."""

from typing import Any

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.steps import Step, Steps
from ..cpsat_model import Bits
from ..demand.sat import Clauses

WORK_PER_CALL = 40_000_000


class IncrementalSat(Clauses):
    def __init__(self) -> None:
        from pysat.solvers import Cadical195

        super().__init__()
        self._solver: Any = Cadical195()
        self._added = 0

    def solve(self, doing: str) -> Steps[bool]:
        import pysolvers

        self._solver.append_formula(self.clauses[self._added :])
        self._added = len(self.clauses)
        cost = 30_000 + self._added // 2  # of one conflict
        conflicts = max(300, WORK_PER_CALL // cost)
        while True:
            self._solver.conf_budget(conflicts)
            before = self._solver.accum_stats()["conflicts"]
            try:
                outcome = self._solver.solve_limited()
            except pysolvers.error:  # Its way of reporting Ctrl-C.
                raise KeyboardInterrupt from None
            yield Step(cost * (1 + self._solver.accum_stats()["conflicts"] - before), doing)
            if outcome is not None:
                return bool(outcome)

    def values(self, bits: Bits) -> Matrix:
        model = np.array(self._solver.get_model(), dtype=np.int64)
        return np.isin(bits.astype(np.int64), model[model > 0]).astype(np.uint8)
