"""Who decides whether caches reach a load: tables of all broadcasts, or minrank by minrank."""

from collections.abc import Sequence
from typing import Any, Protocol

from ...algebra.arrays import Integers, Matrix, Words
from ...algebra.steps import OutOfReach, Steps
from ...instances.question import Question
from .breach import Breach, find_breach
from .broadcasts import Broadcasts
from .one_by_one import OneByOne
from .traps import escape

QUICK_LOOK = 300_000


class Referee(Protocol):
    """Users are given by the kernels of their caches, and always from user 0 on."""

    r: int

    def prepare(self) -> Steps[None]: ...

    def table(self, kernel: Matrix, user: int) -> Any:
        """Return what `breach` needs to know of one user: an entry for each demand."""

    def breach(self, tables: Sequence[Any], doing: str) -> Steps[Breach | None]:
        """Return a demand that needs more than r symbols, or None once there is surely none."""

    def demand(self, kernel: Matrix, number: int, user: int) -> Matrix:
        """Return the rows of one of the demands in a user's table."""

    def quick_look(self, tables: Sequence[Any]) -> int:
        """Return the work within which an easy breach shows up."""

    def escape(
        self, breach: Breach, columns: Matrix, among: Integers, doing: str
    ) -> Steps[Integers]:
        """Drop from `among` some candidates that would fail, too, as the last user of a breach."""


class Tables(Broadcasts):
    def breach(self, tables: Sequence[Words], doing: str) -> Steps[Breach | None]:
        return find_breach(tables, doing)

    def quick_look(self, tables: Sequence[Words]) -> int:
        return QUICK_LOOK + 2 * sum(table.size for table in tables)

    def escape(
        self, breach: Breach, columns: Matrix, among: Integers, doing: str
    ) -> Steps[Integers]:
        return escape(self, breach.left, len(breach.demands) - 1, columns, among, doing)


def referee_at(question: Question, r: int, dimensions: list[int] | None = None) -> Referee:
    """Choose a referee for kernels of these dimensions, which are n unless given."""
    try:
        return Tables(question, r, dimensions or [question.n] * question.K)
    except OutOfReach:
        return OneByOne(question.range, r)


def breaking_demands(
    referee: Referee, kernels: Sequence[Matrix], doing: str
) -> Steps[list[Matrix] | None]:
    """Return one demand per user that together need more than r, or None if there are none."""
    tables = [referee.table(kernel, k) for k, kernel in enumerate(kernels)]
    breach = yield from referee.breach(tables, doing)
    if breach is None:
        return None
    return list(map(referee.demand, kernels, breach.demands, range(len(kernels))))
