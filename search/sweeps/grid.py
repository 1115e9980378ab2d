"""The cells of a sweep."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

from ...instances.errors import InputError
from ...instances.parameters import checked_parameters, field_size, whole_number
from ...instances.question import Question, asked

MOST_CELLS = 100_000
MOST_VALUES = 2001  # on one axis


class Cell(NamedTuple):
    """The key of a stored result. A range that lists its matrices is kept as JSON text."""

    K: int
    F: int
    L: int
    M: int
    q: int
    demand_range: str
    placement: str

    @property
    def question(self) -> Question:
        listed = self.demand_range.startswith(("{", "["))
        demand_range = json.loads(self.demand_range) if listed else self.demand_range
        return asked(checked_parameters(*self[:5]), demand_range, self.placement)

    @property
    def column(self) -> "Cell":
        """What the cells that differ only in K have in common."""
        return self._replace(K=0)

    @property
    def cost(self) -> tuple[float, ...]:
        """Orders cells by the size of the space to search, and few users before many."""
        return self.F * math.log2(self.q), self.K, self.L, self.M

    def __str__(self) -> str:
        return f"(K, F, L, M) = {self[:4]}"


def axis(name: str, values: object, least: int) -> list[int]:
    """Read one number or several."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        values = [values]
    taken = list(islice(values, MOST_VALUES + 1))
    if not 0 < len(taken) <= MOST_VALUES:
        raise InputError(f"{name} needs between 1 and {MOST_VALUES:,} values")
    return sorted({whole_number(name, value, least) for value in taken})


def _sizes(
    symbols: Sequence[int], L: object, M: object, demand_range: Any
) -> Iterator[tuple[int, int, int]]:
    """An axis that is left out takes every value at which the baseline is not plainly optimal."""
    rows = None if L is None else axis("L", L, 1)
    memories = None if M is None else axis("M", M, 0)
    files = isinstance(demand_range, str) and demand_range in ("files", "scalar")
    unrestricted = isinstance(demand_range, str) and demand_range == "all"
    for F in symbols:
        for wanted in rows or range(1, F):
            if files and F % wanted:
                continue
            limit = F + 1 if rows and memories else F - wanted if unrestricted else F
            yield from ((F, wanted, held) for held in memories or range(1, limit) if held < limit)


def grid(
    K: object, F: object, L: object, M: object, q: object, demand_range: Any, placement: str
) -> list[Cell]:
    users, symbols = axis("K", K, 1), axis("F", F, 1)
    fields = [field_size(size) for size in axis("q", q, 2)]
    checked_parameters(users[-1], symbols[-1], 1, 0, fields[0])
    room = MOST_CELLS // (len(users) * len(fields))
    sizes = list(islice(_sizes(symbols, L, M, demand_range), room + 1))
    if len(sizes) > room:
        raise InputError(f"the grid has more than the limit of {MOST_CELLS:,} cells")
    if not sizes:
        raise InputError(
            "the grid is empty: cells need M <= F, files need L to divide F, and with L or M left "
            "out only those with M >= 1 and L < F - M are taken"
        )
    cells = []
    for size, (symbol_count, wanted, held), count in product(fields, sizes, users):
        instance = checked_parameters(count, symbol_count, wanted, held, size)
        data = asked(instance, demand_range, placement).range.data
        name = data if isinstance(data, str) else json.dumps(data, sort_keys=True)
        cells.append(Cell(count, symbol_count, wanted, held, size, name, placement))
    return cells
