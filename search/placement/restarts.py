"""The `restarts` engine for placements: seeded random caches, each proved against all demands.

It proves upper bounds only, and its budget is finite.
"""

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.steps import OutOfReach, Step, Steps, within
from ...instances.notation import counted
from ...instances.parameters import Parameters
from ..interval import Interval
from .breach import find_breach
from .broadcasts import Broadcasts, broadcasts_at
from .found import Placement, accept
from .traps import escape

CANDIDATES = 2000  # for each further user
BUDGET = 5_000_000_000  # per load


def first_to_fit(
    broadcasts: Broadcasts, placed: list[Matrix], columns: Matrix, doing: str
) -> Steps[int | None]:
    """Return the first candidate that reaches the load beside the kernels `placed`, if any.

    `columns` stacks the candidates' kernels, transposed. Those of low rank are passed over.
    """
    tables = [broadcasts.table(kernel) for kernel in placed]
    among = np.arange(len(columns))
    while len(among):
        first, among = int(among[0]), among[1:]
        kernel = columns[first].T
        if broadcasts.field.rank(kernel) == len(kernel):
            breach = yield from find_breach([*tables, broadcasts.table(kernel)], doing)
            if breach is None:
                return first
            among = yield from escape(broadcasts, breach.left, columns, among, doing)
    return None


def _wander(instance: Parameters, r: int, rng: np.random.Generator) -> Steps[list[Matrix]]:
    """Add random caches while they fit. When none does, drop some of the earlier ones."""
    broadcasts = broadcasts_at(instance, r)
    yield from broadcasts.prepare()
    placed: list[Matrix] = []
    most = 0
    while len(placed) < instance.K:
        doing = f"restarts at {counted(r, 'symbol')}; the best so far suits {counted(most, 'user')}"
        columns = instance.field.random(rng, CANDIDATES, instance.F, instance.n)
        yield Step(300_000, doing)
        fitting = yield from first_to_fit(broadcasts, placed, columns, doing)
        if fitting is not None:
            placed.append(columns[fitting].T)
            most = max(most, len(placed))
        else:
            placed = [placed[k] for k in rng.permutation(len(placed))[rng.geometric(0.5) :]]
    return placed


def restart_placements(instance: Parameters, known: Interval[Placement], seed: int) -> Steps[None]:
    """Try each load from the upper bound down."""
    rng = np.random.default_rng(seed)
    while known.is_open:
        r = known.upper - 1
        kernels = yield from within(BUDGET, _wander(instance, r, rng))
        if kernels is None:
            raise OutOfReach(
                f"Restarts found no caches for {counted(r, 'symbol')}, which proves nothing; "
                "another seed may help."
            )
        accept(instance, known, r, kernels, "restarts", "restarts")
