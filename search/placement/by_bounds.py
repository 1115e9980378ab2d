"""A referee for unrestricted demands in libraries too large to table. It may not decide."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ...algebra.arrays import Integers, Matrix
from ...algebra.steps import OutOfReach, Step, Steps
from ...instances.parameters import Parameters
from ...instances.ranges import DemandRange
from .beyond_chains import beyond_chains
from .breach import Breach
from .broadcasts import TOO_BIG
from .guarantees import fixed_decoders, whole_library
from .hard_demands import first_interval, longest_chain, sampled

NAMELESS = Breach([], np.zeros(0, dtype=np.int64))


class ByBounds:
    """Hard demands refute caches and fixed decoders prove them, as in `worst_case`.

    Fewer than K caches pass unless refuted. K caches that are neither refuted nor proved count as
    breached, and leave the referee `in_doubt`: its search then refutes nothing.
    """

    in_doubt = False

    def __init__(self, instance: Parameters, r: int) -> None:
        self.instance, self.r = instance, r

    def prepare(self) -> Steps[None]:
        yield Step(0, "bounding the load")

    def table(self, kernel: Matrix, user: int) -> Matrix:
        return kernel

    def demand(self, kernel: Matrix, number: int, user: int) -> Matrix:
        raise OutOfReach(TOO_BIG)

    def quick_look(self, tables: Sequence[Matrix]) -> int:
        return 1_000_000

    def escape(
        self, breach: Breach, columns: Matrix, among: Integers, doing: str
    ) -> Steps[Integers]:
        yield Step(0, doing)
        return among

    def breach(self, tables: Sequence[Matrix], doing: str) -> Steps[Breach | None]:
        field, L, r = self.instance.field, self.instance.L, self.r
        allowed = DemandRange(replace(self.instance, K=len(tables)))
        held = list(map(field.kernel, tables))
        known, whole = first_interval(allowed, held), len(tables) == self.instance.K
        yield Step(200_000, doing)
        methods = [longest_chain(allowed, held, known, 0)]
        if whole:
            methods += [
                whole_library(field, tables, known, 0),
                fixed_decoders(field, tables, L, known, 0),
            ]
            methods += [beyond_chains(field, held, L, known, 0), sampled(allowed, held, known, 0)]
        steps = chain.from_iterable(methods)
        while known.lower <= r < known.upper and (step := next(steps, None)):
            yield Step(step.work, doing)
        if known.upper <= r or (known.lower <= r and not whole):
            return None
        self.in_doubt |= known.lower <= r
        return NAMELESS
