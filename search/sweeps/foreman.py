"""Hands a grid's cells to a pool, and commits what comes back.

Every cell first gets a short look, cheapest first, so that its neighbours' results reach the hard
cells before those get the whole time limit. Cells that differ only in K go one after another:
once some K is refuted, so is every larger one.
"""

from collections import Counter, deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from math import inf
from statistics import fmean

from ...instances.notation import counted
from ...instances.parameters import Parameters
from ...schemes.paper import paper
from ..run import Progress
from .entry import Entry
from .grid import Cell
from .pools import Pool
from .sharing import carried, neighbours
from .store import Store
from .task import Task, given_up

FIRST_LOOK = 2.0  # seconds
RESTART_LIMIT = 10.0  # seconds, for each further seed
LOSSES = 2  # of workers on one cell, before it is left open


@dataclass(frozen=True)
class Settings:
    time_limit: float
    seed: int
    max_ram: float
    recompute: bool


def _time_left(seconds: float, at_most: bool) -> str:
    if seconds == inf:
        return "time left unknown"
    span = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
    return f"{'up to' if at_most else 'about'} {span} left"


class Foreman:
    def __init__(self, cells: list[Cell], store: Store, settings: Settings) -> None:
        self.cells, self.store, self.settings = set(cells), store, settings
        # What is being recomputed must not return by way of a neighbour.
        self.entries = {} if settings.recompute else store.entries()
        due = [cell for cell in sorted(cells, key=lambda cell: cell.cost) if self._is_due(cell)]
        self.first_looks = deque(cell for cell in due if self._tried_for(cell) < FIRST_LOOK)
        self.full_searches = deque(cell for cell in due if self._tried_for(cell) >= FIRST_LOOK)
        self.running: dict[Future[Entry], Task] = {}
        self.hard = list(self.full_searches)
        self.seeds_used: Counter[Cell] = Counter()
        self.losses: Counter[Cell] = Counter()
        self.gaps = {cell for cell in cells if self._is_gap(cell)}
        self.look_times: deque[float] = deque(maxlen=50)

    def _tried_for(self, cell: Cell) -> float:
        entry = self.entries.get(cell)
        return entry.tried_for if entry and entry.tried_seed == self.settings.seed else -1

    def _is_open(self, cell: Cell) -> bool:
        return cell not in self.entries or self.entries[cell].is_open

    def _is_due(self, cell: Cell) -> bool:
        return self._is_open(cell) and self._tried_for(cell) < self.settings.time_limit

    def _is_gap(self, cell: Cell) -> bool:
        compared = cell in self.entries and cell.demand_range == "all"
        return compared and self.entries[cell].upper < paper(Parameters(*cell[:5])).load

    @property
    def _searches(self) -> list[Task]:
        return [t for t in self.running.values() if t.engine == "auto" and self._is_open(t.cell)]

    def _task(self, cell: Cell, engine: str, time_limit: float, seed: int) -> Task:
        start = carried(cell, self.entries)
        return Task(cell, start, engine, time_limit, seed % 2**63, self.settings.max_ram)

    def _next_task(self) -> Task | None:
        limit, seed = self.settings.time_limit, self.settings.seed
        busy = {task.cell.column for task in self._searches}
        for queue, seconds in (
            (self.first_looks, min(limit, FIRST_LOOK)),
            (self.full_searches, limit),
        ):
            while cell := next((cell for cell in queue if cell.column not in busy), None):
                queue.remove(cell)
                if self._is_open(cell):
                    return self._task(cell, "auto", seconds, seed)
        self.hard = [cell for cell in self.hard if self._is_open(cell)]
        if not (busy and self.hard):
            return None
        cell = min(self.hard, key=self.seeds_used.__getitem__)
        self.seeds_used[cell] += 1
        # The seconds already spent keep a later sweep from drawing the same seeds again.
        fresh = seed + self.seeds_used[cell] + 1000 * int(self.entries[cell].seconds)
        return self._task(cell, "restarts", min(limit, RESTART_LIMIT), fresh)

    def _commit(self, entry: Entry) -> None:
        """Store an entry, and whatever follows from it for the cells around."""
        replacing = self.settings.recompute and entry.cell not in self.entries
        changed = deque([self.store.save(entry, replace=replacing)])
        while changed:
            entry = changed.popleft()
            self.entries[entry.cell] = entry
            if entry.cell in self.cells and self._is_gap(entry.cell):
                self.gaps.add(entry.cell)
            for cell in neighbours(entry.cell):
                if (old := self.entries.get(cell)) and old.is_open:
                    new = old.narrowed(carried(cell, self.entries))
                    if (new.lower, new.upper) != (old.lower, old.upper):
                        changed.append(self.store.save(replace(new, seconds=0)))
                        self.entries[cell] = changed[-1]

    def _collect(self, future: Future[Entry], pool: Pool) -> None:
        task = self.running.pop(future)
        cell, searched = task.cell, task.engine == "auto"
        try:
            entry = future.result()
        except pool.lost:
            if not searched or not self._is_open(cell):
                return
            self.losses[cell] += 1
            if self.losses[cell] < LOSSES:
                queue = self.full_searches if task.time_limit > FIRST_LOOK else self.first_looks
                queue.appendleft(cell)
                return
            entry = given_up(task, "Its worker died twice, perhaps for lack of memory.")
        self._commit(entry)
        if task.time_limit <= FIRST_LOOK:
            self.look_times.append(entry.seconds)
        if (
            searched
            and FIRST_LOOK == entry.tried_for < self.settings.time_limit
            and self._is_due(cell)
        ):
            self.full_searches.append(cell)
            self.hard.append(cell)

    def _status(self, workers: int) -> str:
        short = len(self.first_looks) + sum(t.time_limit <= FIRST_LOOK for t in self._searches)
        left = (
            len(self.first_looks)
            + sum(map(self._is_open, self.full_searches))
            + len(self._searches)
        )
        seconds = (left - short) * self.settings.time_limit if left > short else 0
        if short:
            seconds += short * fmean(self.look_times or [inf])
        return (
            f"{len(self.cells) - left} of {counted(len(self.cells), 'cell')} done, "
            f"{counted(len(self.gaps), 'gap')}, {_time_left(seconds / workers, left > short)}"
        )

    def run(self, pool: Pool) -> None:
        progress = Progress()
        while self.first_looks or self.full_searches or self._searches:
            size = pool.size
            while len(self.running) < size and (task := self._next_task()):
                self.running[pool.submit(task)] = task
            for future in wait(self.running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                self._collect(future, pool)
            for task in self.running.values():
                if not self._is_open(task.cell):
                    pool.abandon(task)
            progress.report(self._status(size))
