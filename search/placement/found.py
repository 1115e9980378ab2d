"""What a placement engine does with caches that it has proved against all demands."""

from collections.abc import Sequence

from ...algebra.arrays import Matrix
from ...instances.parameters import Parameters
from ..interval import Interval, Reason

Placement = list[Matrix]
"""One cache per user. As an interval's witness it is empty while a scheme gives the upper end."""


def accept(
    instance: Parameters,
    known: Interval[Placement],
    r: int,
    kernels: Sequence[Matrix],
    code: str,
    method: str,
) -> None:
    text = f"{method} found caches, and an exhaustive check shows that they serve every demand"
    known.prove_at_most(r, Reason(code, text), [instance.field.kernel(N) for N in kernels])
