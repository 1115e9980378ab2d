"""What is known about one cell."""

from dataclasses import dataclass, replace

from ..interval import Interval, Reason
from ..placement.found import Placement
from ..results import NamedLoad, Optimum
from ..run import Run
from .grid import Cell


@dataclass(frozen=True)
class Entry:
    cell: Cell
    lower: int
    lower_reason: Reason
    upper: int
    upper_reason: Reason
    caches: Placement
    best_scheme: NamedLoad
    advice: str | None
    seconds: float
    """Spent on the cell in all."""
    seed: int
    version: str
    tried_for: float
    """The longest time limit that did not settle it with `tried_seed`; negative for none."""
    tried_seed: int

    @property
    def is_open(self) -> bool:
        return self.lower < self.upper

    def interval(self) -> Interval[Placement]:
        return Interval(self.lower, self.lower_reason, self.upper, self.upper_reason, self.caches)

    def narrowed(self, known: Interval[Placement]) -> "Entry":
        """Take whichever ends of `known` are tighter."""
        both = self.interval()
        both.prove_at_least(known.lower, known.lower_reason)
        both.prove_at_most(known.upper, known.upper_reason, known.witness)
        return replace(
            self,
            lower=both.lower,
            lower_reason=both.lower_reason,
            upper=both.upper,
            upper_reason=both.upper_reason,
            caches=both.witness,
            advice=self.advice if both.is_open else None,
        )

    def merged(self, later: "Entry") -> "Entry":
        """Combine two entries for one cell. The interval never widens."""
        renewed = later.tried_for >= self.tried_for or (
            later.tried_for >= 0 and later.tried_seed != self.tried_seed
        )
        latest = later if renewed else self
        improved = later.lower > self.lower or later.upper < self.upper
        return replace(
            (later if improved else self).narrowed((self if improved else later).interval()),
            best_scheme=min(self.best_scheme, later.best_scheme, key=lambda scheme: scheme.load),
            seconds=round(self.seconds + later.seconds, 6),
            tried_for=latest.tried_for,
            tried_seed=latest.tried_seed,
        ).advised(latest.advice)

    def advised(self, advice: str | None) -> "Entry":
        return replace(self, advice=advice if self.is_open else None)

    def result(self) -> Optimum:
        run = Run(None, self.seed)
        result = Optimum(
            self.cell.question, self.interval(), run, self.best_scheme, lambda: self.caches
        )
        result.advice, result.seconds, result.version = self.advice, self.seconds, self.version
        return result
