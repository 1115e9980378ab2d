"""Carry bounds from cell to cell. docs/sweeps.md proves each rule."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...algebra.arrays import Matrix, unit_rows
from ...algebra.field import field_of
from ...instances.parameters import Parameters
from ...schemes.scheme import filled
from ..bounds import formula_bound
from ..interval import NOT_NEGATIVE, Interval, Reason
from .entry import Entry
from .grid import Cell

MOST_SPLITS = 2000


def _one_wider(cache: Matrix) -> Matrix:
    return np.pad(cache, ((0, 0), (0, 1)))


def _with_new_symbol(cache: Matrix) -> Matrix:
    F = cache.shape[1]
    return np.concatenate([_one_wider(cache), unit_rows([F], F + 1)])


class _Rule(NamedTuple):
    """The load at a cell is at most `cost` more than at the cell `step` away in (K, F, L, M)."""

    step: tuple[int, int, int, int]
    cost: int
    adapt: Callable[[Matrix], Matrix]  # from a cache there to a cache here
    any_range: bool
    why: str

    def moved(self, cell: Cell, sign: int) -> Cell:
        K, F, L, M = (
            size + sign * change for size, change in zip(cell[:4], self.step, strict=True)
        )
        return cell._replace(K=K, F=F, L=L, M=M)


_RULES = [
    _Rule((1, 0, 0, 0), 0, np.asarray, True, "a further user never lowers the load"),
    _Rule((0, 0, 0, -1), 0, np.asarray, True, "a larger cache never raises the load"),
    _Rule((0, 0, 1, 0), 0, np.asarray, False, "a longer demand never lowers the load"),
    _Rule(
        (0, 1, 0, 0),
        0,
        lambda cache: cache[:, :-1],
        False,
        "a further symbol never lowers the load",
    ),
    _Rule(
        (0, -1, 0, -1), 0, _with_new_symbol, False, "a symbol that everyone caches costs nothing"
    ),
    _Rule((0, -1, 0, 0), 1, _one_wider, False, "a further symbol costs at most 1"),
]


def _links(cell: Cell, sign: int) -> Iterator[tuple[Cell, _Rule]]:
    """Yield the cells that bound this one from above (sign 1) or from below (sign -1)."""
    for rule in _RULES:
        if rule.any_range or cell.demand_range == "all":
            yield rule.moved(cell, sign), rule
    if (cell.placement == "linear") == (sign > 0):
        other = cell._replace(placement="uncoded" if sign > 0 else "linear")
        yield other, _Rule((0, 0, 0, 0), 0, np.asarray, True, "uncoded caches are linear ones")


def neighbours(cell: Cell) -> list[Cell]:
    return [other for sign in (1, -1) for other, _ in _links(cell, sign)]


@lru_cache(maxsize=100_000)
def _by_formula(cell: Cell) -> int:
    return formula_bound(Parameters(*cell[:5]))[0] if cell.M < cell.F else 0


def _split(cell: Cell, entries: Mapping[Cell, Entry], known: Interval[list[Matrix]]) -> None:
    def lower(K: int, F: int) -> int:
        part = cell._replace(K=K, F=F)
        return entries[part].lower if part in entries else _by_formula(part)

    if cell.demand_range != "all" or cell.K * cell.F > MOST_SPLITS:
        return
    for K in range(1, cell.K):
        for F in range(max(K * cell.M, 1), cell.F - cell.M):
            first, second = lower(K, F), lower(cell.K - K, cell.F - F)
            text = (
                f"splitting bound: the load is at least {first} at K = {K}, F = {F}, plus "
                f"{second} at K = {cell.K - K}, F = {cell.F - F}"
            )
            known.prove_at_least(first + second, Reason("splitting", text))


def carried(cell: Cell, entries: Mapping[Cell, Entry]) -> Interval[list[Matrix]]:
    """Return the tightest interval that the cell's entry and those around it give."""
    unknown = NOT_NEGATIVE, cell.F + 1, Reason("scheme", "")
    known = entries[cell].interval() if cell in entries else Interval(0, *unknown, [])
    for other, rule in _links(cell, -1):
        if entry := entries.get(other):
            text = f"the load is at least {entry.lower} at {other}, and {rule.why}"
            known.prove_at_least(entry.lower - rule.cost, Reason("neighbour", text))
    field = field_of(cell.q)
    for other, rule in _links(cell, 1):
        if (entry := entries.get(other)) and entry.upper + rule.cost < known.upper:
            text = (
                f"these caches come from ones that reach {entry.upper} at {other}, and {rule.why}"
            )
            caches = [
                filled(field, field.beyond(P[:0], P), cell.M)
                for P in map(rule.adapt, entry.caches[: cell.K])
            ]
            known.prove_at_most(entry.upper + rule.cost, Reason("neighbour", text), caches)
    if known.is_open:
        _split(cell, entries, known)
    return known
