"""What a construction provides: its load at once, its matrices on request."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..algebra.arrays import Matrix
from .fixed import FixedForm

Broadcaster = Callable[[Sequence[Matrix]], Matrix]
"""Maps the demands, each of exactly L rows, to the broadcast X."""


@dataclass(frozen=True)
class Construction:
    caches: list[Matrix]
    broadcast: Broadcaster
    explanation: list[str]
    """Lines for people: who caches what, and what is sent."""
    summands: Sequence[tuple[range, int, "Construction"]] = ()
    """Of a sum: each part's users, load and construction. It leaves out the last symbols."""
    inner_form: FixedForm | None = None
    """Fixed decoders that `broadcast` uses for a part of the demands."""

    def proved(self) -> "Construction":
        """Run the rank test on all fixed decoders now, rather than at the first delivery."""
        for form in self.broadcast, self.inner_form:
            if isinstance(form, FixedForm):
                form.prove()
        for _, _, part in self.summands:
            part.proved()
        return self


@dataclass(frozen=True)
class Plan:
    """A scheme that exists at some instance. Comparing plans builds no matrices."""

    name: str
    load: int
    build: Callable[[], Construction]
    demand_range: str = "all"


def ceiling(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)
