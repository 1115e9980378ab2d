"""Solve a grid into a store, and look results up."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice, product
from numbers import Real
from typing import Any

from glfr.errors import ClusterError, InputError, Interrupted, one_of, shown, whole_number
from glfr.instances.instance import Instance, asked, checked_instance
from glfr.instances.limits import MOST_SYMBOLS, PLACEMENTS, field_size
from glfr.instances.range_data import fits
from glfr.results.loads import Optimum
from glfr.runtime.run import Run
from glfr.search.bounds.neighbours import Known
from glfr.sweeps.planner import ENGINES, Planner, Settings
from glfr.sweeps.pools import open_pool
from glfr.sweeps.store import ATLAS, Store

LEAST_RAM = 0.5  # gigabytes; a worker needs about half of it to start

MOST_CELLS = 100_000
MOST_VALUES = MOST_SYMBOLS + 1  # on one axis

Axis = int | Iterable[int]


def _in_order(cells: Iterable[Instance]) -> list[Instance]:
    return sorted(cells, key=lambda c: (c.demand_range, c.placement, c.q, c.F, c.L, c.M, c.K))


def sweep(
    store: str | os.PathLike[str],
    *,
    K: Axis,
    F: Axis,
    L: Axis | None = None,
    M: Axis | None = None,
    q: Axis = 2,
    demand_range: Any = "all",
    placement: str = "linear",
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    max_ram: float = 4,
    recompute: bool = False,
) -> list[Optimum]:
    """Solve every cell of a grid into the SQLite file `store`, and return one result per cell.

    Each size is a number or several. Settled cells are skipped, and open ones are taken up again
    if `time_limit` (per cell) is longer than before. docs/sweeps.md has the details.
    """
    cells = _in_order(grid(K, F, L, M, q, demand_range, placement))
    limits = Run(time_limit, seed)
    if not isinstance(max_ram, Real) or not LEAST_RAM <= float(max_ram) <= 1e6:
        raise InputError(f"the memory cap must be at least {LEAST_RAM} (GB), not {shown(max_ram)}")
    engine = one_of("a sweep's engine", engine, ENGINES)
    settings = Settings(limits.time_limit, limits.seed, float(max_ram), bool(recompute), engine)
    with (
        closing(open_pool(workers, scheduler)) as pool,
        Store(store, create=True) as opened,
    ):
        planner = Planner(cells, opened, settings)

        def results() -> list[Optimum]:
            known = planner.entries
            return [known[cell].result(planner.known) for cell in cells if cell in known]

        try:
            planner.run(pool)
        except KeyboardInterrupt:
            raise Interrupted(results()) from None
        except ClusterError as error:
            stored = "the results so far are stored, and the same command continues from them"
            failure = ClusterError(f"{error}; {stored}")
            failure.result = results()
            raise failure from None
        return results()


def atlas(
    *,
    K: Axis | None = None,
    F: Axis | None = None,
    L: Axis | None = None,
    M: Axis | None = None,
    q: Axis | None = None,
    placement: str | None = "linear",
    gaps: bool = False,
    store: str | os.PathLike[str] | None = None,
) -> list[Optimum]:
    """Look up results in the atlas that ships with glfr, or in a sweep's `store`.

    What is None is not filtered on. `gaps` keeps only the results that beat Theorem 1.

    >>> [(r.K, r.upper, r.paper) for r in atlas(F=6, L=1, M=2, q=2, gaps=True)]
    [(3, 2, 3), (4, 3, 4), (5, 3, 4)]
    """
    sizes = zip("KFLMq", (K, F, L, M, q), strict=True)
    wanted: dict[str, Any] = {
        name: set(axis(name, values, 0)) for name, values in sizes if values is not None
    }
    if placement is not None:
        wanted["placement"] = {one_of("the placement", placement, PLACEMENTS)}
    with Store(ATLAS if store is None else store) as opened:
        entries = opened.entries()
    cells = [cell for cell in entries if all(getattr(cell, n) in ok for n, ok in wanted.items())]
    known = Known(entries.values())
    results = [entries[cell].result(known, in_atlas=store is None) for cell in _in_order(cells)]
    return [result for result in results if result.gap or not gaps]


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
    """Yield each (F, L, M) of the grid.

    If L or M is left out, it takes every value at which the baseline is not plainly optimal.
    """
    rows = None if L is None else axis("L", L, 1)
    memories = None if M is None else axis("M", M, 0)
    unrestricted = isinstance(demand_range, str) and demand_range == "all"
    for F in symbols:
        for wanted in rows or range(1, F):
            if not fits(demand_range, F, wanted):
                continue
            limit = F + 1 if rows and memories else F - wanted if unrestricted else F
            yield from ((F, wanted, held) for held in memories or range(1, limit) if held < limit)


def grid(
    K: object, F: object, L: object, M: object, q: object, demand_range: Any, placement: str
) -> list[Instance]:
    """List the cells that the arguments of `sweep` describe, and refuse too many or none."""
    users, symbols = axis("K", K, 1), axis("F", F, 1)
    fields = [field_size(size) for size in axis("q", q, 2)]
    checked_instance(users[-1], symbols[-1], 1, 0, fields[0])
    room = MOST_CELLS // (len(users) * len(fields))
    sizes = list(islice(_sizes(symbols, L, M, demand_range), room + 1))
    if len(sizes) > room:
        raise InputError(f"the grid has more than the limit of {MOST_CELLS:,} cells")
    if not sizes:
        raise InputError(
            "the grid is empty: cells need M <= F, files need L to divide F, windows need "
            "L - 1 to divide F - W, and with L or M left out only those with M >= 1 and "
            "L < F - M are taken"
        )
    cells = []
    for size, (symbol_count, wanted, held), count in product(fields, sizes, users):
        instance = checked_instance(count, symbol_count, wanted, held, size)
        cells.append(asked(instance, demand_range, placement))
    return cells
