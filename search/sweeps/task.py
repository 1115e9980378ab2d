"""One search at one cell, as a worker runs it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

from ...algebra.steps import finish
from ...schemes.plan import Plan
from ..interval import Interval
from ..optimum import best_scheme, optimise, scheme_caches, solve
from ..placement.found import Placement
from ..results import NamedLoad, version
from ..run import Run
from .entry import Entry
from .grid import Cell


@dataclass(frozen=True, eq=False)
class Task:
    cell: Cell
    start: Interval[Placement]
    engine: str
    time_limit: float
    seed: int
    max_ram: float  # gigabytes


@cache
def _load_kernels() -> None:
    """Compile and import now, outside any cell's time and memory."""
    solve(K=5, F=6, L=1, M=2)


@contextmanager
def _memory_cap(gigabytes: float) -> Iterator[None]:
    """Make allocations fail beyond the cap. Only Linux counts them all against this limit."""
    if sys.platform != "linux":
        yield
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    cap = min(int(gigabytes * 2**30), *(limit for limit in (soft, sys.maxsize) if limit > 0))
    resource.setrlimit(resource.RLIMIT_DATA, (cap, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))


def _entry(task: Task, plan: Plan, run: Run) -> Entry:
    question = task.cell.question
    known = optimise(
        question, plan, scheme_caches(question, plan), run, task.engine, start=task.start
    )
    return Entry(
        task.cell,
        *(known.lower, known.lower_reason, known.upper, known.upper_reason, known.witness),
        NamedLoad(plan.name, plan.load),
        run.advice(known),
        round(run.seconds, 6),
        task.seed,
        version(),
        tried_for=task.time_limit if run.timed_out else float("inf"),
        tried_seed=task.seed,
    )


def _plan(task: Task) -> Plan:
    """No time limit cuts this short, or a cell might seem to beat a scheme that was never tried."""
    return finish(best_scheme(task.cell.question, task.seed))


def given_up(task: Task, why: str) -> Entry:
    """Return what needs no search. A later sweep tries the cell again."""
    return replace(_entry(task, _plan(task), Run(0, task.seed)), tried_for=-1).advised(why)


def perform(task: Task) -> Entry:
    _load_kernels()
    plan = _plan(task)
    run = Run(task.time_limit, task.seed)
    why = f"The search would exceed the memory cap of {task.max_ram:g} GB; raise --max-ram."
    try:
        with _memory_cap(task.max_ram):
            entry = _entry(task, plan, run)
    except MemoryError:
        return given_up(task, why)
    if task.engine != "auto":  # Restarts alone say nothing of what a full search would do.
        return replace(entry, tried_for=-2)
    return replace(entry, tried_for=-1).advised(why) if run.out_of_memory else entry
