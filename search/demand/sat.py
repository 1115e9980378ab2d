"""The `sat` engine: CaDiCaL through python-sat. Clause learning suits sparse problems."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from ...algebra.arrays import Matrix
from ...algebra.steps import OutOfReach, Step, Steps
from ...instances.notation import counted
from ..encoding import Bits, encode_minrank
from .parts import Part

MOST_CLAUSES = 3_000_000
LONGEST_PARITY = 4


class Clauses:
    """A `Model` whose bits are DIMACS literals."""

    def __init__(self) -> None:
        self.variables = 0
        self.clauses: list[list[int]] = []

    def bit(self) -> int:
        self.variables += 1
        return self.variables

    def negated(self, bit: int) -> int:
        return -bit

    def require_any(self, bits: Iterable[int]) -> None:
        self.clauses.append(list(bits))

    def require_parity(self, bits: Iterable[int], parity: int) -> None:
        terms = list(bits)
        while len(terms) > LONGEST_PARITY:
            carry = self.bit()
            self.require_parity([*terms[: LONGEST_PARITY - 1], carry], 0)
            terms = [*terms[LONGEST_PARITY - 1 :], carry]
        for signs in product((1, -1), repeat=len(terms)):
            if signs.count(-1) % 2 != parity:
                self.clauses.append([sign * term for sign, term in zip(signs, terms, strict=True)])
        if len(self.clauses) > MOST_CLAUSES:
            raise OutOfReach("This problem is too large for a SAT encoding.")


def satisfy(model: Clauses, bits: Bits, doing: str) -> Steps[Matrix | None]:
    """Return the values of `bits` in a solution, or None if there is none."""
    import pysolvers
    from pysat.solvers import Cadical195

    with Cadical195() as solver:
        for first in range(0, len(model.clauses), 20_000):
            batch = model.clauses[first : first + 20_000]
            solver.append_formula(batch)
            yield Step(1000 * len(batch), doing)
        # This CaDiCaL cannot be interrupted, so it gets a few conflicts at a time.
        conflicts, cost = 200, 15_000 + len(model.clauses) // 2
        while True:
            solver.conf_budget(conflicts)
            try:
                outcome = solver.solve_limited()
            except pysolvers.error:  # It takes Ctrl-C for itself, and reports it so.
                raise KeyboardInterrupt from None
            if outcome is not None:
                break
            yield Step(conflicts * cost, doing)
            conflicts = max(200, min(2 * conflicts, 300_000_000 // cost))
        if not outcome:
            return None
        true = [literal for literal in solver.get_model() if literal > 0]
        return np.isin(bits.astype(np.int64), true).astype(np.uint8)


def sat(part: Part, r: int) -> Steps[Matrix | None]:
    model = Clauses()
    broadcast = yield from encode_minrank(model, part.users, r)
    return (yield from satisfy(model, broadcast, f"CaDiCaL at {counted(r, 'symbol')}"))
