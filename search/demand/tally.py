"""Add the parts' intervals up to the problem's, with a checked code behind its upper end."""

from ...algebra.arrays import Matrix, zeros
from ...algebra.field import field_of
from ...instances.graphs import GraphProblem
from ...instances.problem import Problem, compact
from ...schemes.decoding import Code, checked_code, plain_code
from ..interval import NOT_NEGATIVE, Interval, Reason
from ..run import Run
from .engines import first_interval
from .parts import Part, graph_parts, split

FIRST_CHECK = 0.05  # seconds; a search that ends sooner is checked once, at its end


def _summed(ends: list[tuple[int, Reason]]) -> tuple[int, Reason]:
    if len(ends) < 2:
        return ends[0] if ends else (0, Reason("chain", "the caches give all that is wanted"))
    shares = " + ".join(f"{load} ({why.code})" for load, why in ends)
    text = f"the problem splits into independent parts, with {shares}"
    return sum(load for load, _ in ends), Reason("parts", text)


class Tally:
    """`interval` is proved whenever the search stops, even before `start` has ended."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._next_check = problem, run, FIRST_CHECK
        self._parts: list[tuple[Part, Interval[Matrix]]] | None = None
        self._checked: tuple[int, Reason, Code] | None = None

    def start(self) -> None:
        """Split the problem, and bound each part without a search."""
        problem, field = self._problem, field_of(self._problem.q)
        if isinstance(problem, GraphProblem):
            parts = graph_parts(field, problem.holds)
        else:
            parts = split(field, compact(problem.caches), compact(problem.demands or ()))
        parts.sort(key=lambda part: len(part.symbols))  # A hard part must not starve easy ones.
        self._parts = [(part, first_interval(part)) for part in parts]

    def open_parts(self) -> list[tuple[Part, Interval[Matrix]]]:
        return [(part, known) for part, known in self._parts or () if known.is_open]

    def check(self) -> None:
        """Join the parts' broadcasts and check the whole, if that is shorter than the last."""
        if self._parts is None:
            return
        load, reason = _summed([(known.upper, known.upper_reason) for _, known in self._parts])
        if self._checked is None or load < self._checked[0]:
            broadcast, first = zeros(load, self._problem.F), 0
            for part, known in self._parts:
                broadcast[first : first + known.upper, part.symbols] = known.witness
                first += known.upper
            self._checked = load, reason, checked_code(self._problem, broadcast)

    def keep_up(self) -> None:
        """Check now and then, for a quarter of the time at most: a stop may leave too little."""
        if (started := self._run.seconds) >= self._next_check:
            self.check()
            self._next_check = started + 4 * (self._run.seconds - started)

    def interval(self) -> Interval[Code]:
        lower, why = 0, NOT_NEGATIVE
        if self._parts is not None:
            lower, why = _summed([(known.lower, known.lower_reason) for _, known in self._parts])
        if self._checked is not None:
            return Interval(lower, why, *self._checked)
        code = plain_code(self._problem)
        reason = Reason("unicast", "send what the users want, with no help from the caches")
        return Interval(lower, why, len(code.broadcast), reason, code)
