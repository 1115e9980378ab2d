"""Decides which job of a sweep runs next, and stores each outcome.

Every cell first gets a short search, its first look, and the cheapest cells go first. Their results
often narrow the hard cells before those get a full search, with the whole time limit.

Cells that differ only in K form a column. They run one after another, because a load that is
impossible for K users is also impossible for more.
"""

import time
from collections import Counter, deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from math import inf, log2
from typing import Any

from glfr.instances.instance import Instance
from glfr.instances.notation import counted
from glfr.runtime.progress import one_clock, report
from glfr.schemes.paper import paper
from glfr.search.bounds.best_bound import lower_bound
from glfr.search.bounds.neighbours import Known, adjacent, excess, upper
from glfr.search.placement.candidates import can_enumerate
from glfr.search.placement.growth import Piece, has_few_classes, outruns_lists
from glfr.search.placement.symmetric import can_draw
from glfr.sweeps.entry import Entry
from glfr.sweeps.growths import Growths
from glfr.sweeps.pools import LOSSES, Pool
from glfr.sweeps.store import Store
from glfr.sweeps.task import Task, given_up

ENGINES = "auto", "grow", "symmetric"
FIRST_LOOK = 2.0  # seconds
RESTART_LIMIT = 20.0  # seconds for each search among random caches
PACE_WINDOW = 1000  # The time left is estimated from this many of the latest first looks.
NEVER_TRIED = -1  # stands for `tried_for` at a cell that has had no search with this seed


@dataclass(frozen=True)
class Settings:
    time_limit: float
    seed: int
    max_ram: float
    recompute: bool
    engine: str
    """What the cells get after their first look."""

    @property
    def grows(self) -> bool:
        return self.engine == "grow" or (
            self.engine == "auto" and FIRST_LOOK < self.time_limit < inf
        )


def column(cell: Instance) -> Instance:
    """Return what the cells that differ only in K have in common."""
    return cell._replace(K=0)


def cost(cell: Instance) -> tuple[float, ...]:
    """Order cells by the size of the space to search, and few users before many."""
    return cell.F * log2(cell.q), cell.K, cell.L, cell.M


def _overhead(cell: Instance) -> int:
    """Estimate the relative time to hand a cell to a worker and store its result.

    The fixed part takes about as long as writing the caches of 200 users.
    """
    return 200 + cell.K


@cache
def _grows_first(cell: Instance, load: int) -> bool:
    """Say whether `grow` is more likely than the other engines to decide this load."""
    return (outruns_lists if can_enumerate(cell, load) else has_few_classes)(cell, load)


def _time_left(seconds: float, at_most: bool) -> str:
    if seconds == inf:
        return "time left unknown"
    span = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
    return f"{'up to' if at_most else 'about'} {span} left"


class Planner:
    """The queues of a sweep. `run` feeds a pool from them until nothing is left to do."""

    def __init__(self, cells: list[Instance], store: Store, settings: Settings) -> None:
        self.cells, self.store, self.settings = set(cells), store, settings
        # When recomputing, ignore the store, or old bounds would return through neighbours.
        self.entries = {} if settings.recompute else store.entries()
        self.known = Known(self.entries.values())
        due = [cell for cell in sorted(cells, key=cost) if self._is_due(cell)]
        self.first_looks = deque(cell for cell in due if self._tried_for(cell) < FIRST_LOOK)
        self.full_searches = deque(cell for cell in due if self._tried_for(cell) >= FIRST_LOOK)
        self.running: dict[Future[Any], Task | Piece] = {}
        self.hard = list(self.full_searches)
        self.growths = Growths(store, settings.time_limit)
        # `grow` has a time limit of its own, so it may go on after a cell's search has ended.
        looked_at = self.cells.difference(self.first_looks) & self.entries.keys()
        self.growing = sorted(looked_at) if settings.grows else []
        self.seeds_used: Counter[Instance] = Counter()
        self.losses: Counter[Instance] = Counter()
        self.gaps = {cell for cell in cells if self._is_gap(cell)}
        self.looks: deque[tuple[float, int]] = deque(maxlen=PACE_WINDOW)  # end time, overhead

    def _tried_for(self, cell: Instance) -> float:
        entry = self.entries.get(cell)
        return entry.tried_for if entry and entry.tried_seed == self.settings.seed else NEVER_TRIED

    def _is_open(self, cell: Instance) -> bool:
        return cell not in self.entries or self.entries[cell].is_open

    def _is_due(self, cell: Instance) -> bool:
        """Say whether the cell is open, and has not yet had a search as long as this sweep's."""
        tried, settings = self._tried_for(cell), self.settings
        if tried >= FIRST_LOOK and settings.engine != "auto":  # The store has no record of those.
            return self._is_open(cell) and settings.engine == "symmetric"
        return self._is_open(cell) and tried < settings.time_limit

    def _is_gap(self, cell: Instance) -> bool:
        """Say whether the cell is known to beat Theorem 1."""
        compared = cell in self.entries and cell.demand_range == "all"
        return compared and self.entries[cell].upper < paper(cell).load

    @property
    def _searches(self) -> list[Task]:
        """The running searches at open cells, apart from those that only use an idle core."""
        tasks = (job for job in self.running.values() if isinstance(job, Task))
        return [
            task for task in tasks if task.seed == self.settings.seed and self._is_open(task.cell)
        ]

    def _is_wanted(self, job: Task | Piece) -> bool:
        """Say whether a running job is still worth waiting for."""
        if not self._is_open(job.cell):
            return False
        if isinstance(job, Piece):
            return self.entries[job.cell].lower == job.r
        return bool(self._searches)  # Either it is one of those, or it only uses an idle core.

    def _next_piece(self, cells: list[Instance]) -> Piece | None:
        """Return the next piece for `grow`, and store any load that finished pieces settle.

        In each column only the cell with the fewest users is grown at a given load, because
        refuting the load there refutes it for the rest.
        """
        busy = set()
        for cell in sorted(cells, key=cost):
            while self._is_open(cell) and (column(cell), self.entries[cell].lower) not in busy:
                entry = self.entries[cell]
                if isinstance(step := self.growths.take(entry), Piece):
                    return step
                if step is None:
                    if self.growths.seconds_left([entry]):
                        busy.add((column(cell), entry.lower))
                    break
                self._commit(step)
        return None

    def _next_search(
        self, queue: deque[Instance], busy: set[object], engine: str, seconds: float
    ) -> Task | None:
        while cell := next((cell for cell in queue if column(cell) not in busy), None):
            queue.remove(cell)
            if self._is_open(cell):
                return self._task(cell, engine, seconds, self.settings.seed)
        return None

    def _task(self, cell: Instance, engine: str, time_limit: float, seed: int) -> Task:
        start = lower_bound(cell, self.known), upper(cell, self.known)
        return Task(cell, *start, engine, time_limit, seed % 2**63, self.settings.max_ram)

    def _next_job(self) -> Task | Piece | None:
        limit = self.settings.time_limit
        busy: set[object] = {column(task.cell) for task in self._searches}
        if look := self._next_search(self.first_looks, busy, "auto", min(limit, FIRST_LOOK)):
            return look
        self.growing = [cell for cell in self.growing if self._is_open(cell)]
        # Where growing is the best hope, the other engines wait until it has had its time.
        first = [cell for cell in self.growing if _grows_first(cell, self.entries[cell].lower)]
        grown = {column(job.cell) for job in self.running.values() if isinstance(job, Piece)}
        return (
            self._next_piece(first)
            or self._next_search(self.full_searches, busy | grown, self.settings.engine, limit)
            or (self._next_random_search() if busy else None)
            or self._next_piece(self.growing)
        )

    def _next_random_search(self) -> Task | None:
        """Give an idle core a search among random caches, at the hard cell that has had fewest."""
        self.hard = [cell for cell in self.hard if self._is_open(cell)]
        if not self.hard:
            return None
        cell = min(self.hard, key=self.seeds_used.__getitem__)
        self.seeds_used[cell] += 1
        # The seconds already spent keep a later sweep from drawing the same seeds again.
        fresh = self.settings.seed + self.seeds_used[cell] + 1000 * int(self.entries[cell].seconds)
        prefers_symmetric = self.seeds_used[cell] % 2 or not can_enumerate(
            cell, self.entries[cell].lower
        )
        engine = "symmetric" if can_draw(cell) and prefers_symmetric else "restarts"
        return self._task(cell, engine, min(self.settings.time_limit, RESTART_LIMIT), fresh)

    def _commit(self, entry: Entry) -> None:
        """Store an entry, and whatever follows from it for the cells around."""
        replacing = self.settings.recompute and entry.cell not in self.entries
        changed = deque([self.store.save(entry, replace=replacing)])
        while changed:
            entry = changed.popleft()
            self._remember(entry)
            for cell in self._affected(entry):
                if (
                    (old := self.entries.get(cell))
                    and old.is_open
                    and (new := self._narrowed_by_others(old))
                ):
                    changed.append(self.store.save(new))
                    self._remember(changed[-1])

    def _affected(self, entry: Entry) -> list[Instance]:
        """List the cells whose bounds this entry may tighten: its neighbours, and some beyond."""
        far = self.entries.values() if entry.cell in self.known.searched else ()
        return [*adjacent(entry.cell)] + [
            other.cell
            for other in far
            if entry.lower - excess(entry.cell, other.cell) > other.lower
            or entry.upper + excess(other.cell, entry.cell) < other.upper
        ]

    def _remember(self, entry: Entry) -> None:
        self.entries[entry.cell] = entry
        self.known.add(entry)
        if entry.cell in self.cells and self._is_gap(entry.cell):
            self.gaps.add(entry.cell)

    def _narrowed_by_others(self, old: Entry) -> Entry | None:
        """Return an entry narrowed by the others, if they narrow it."""
        known = old.interval()
        known.prove_at_least(*lower_bound(old.cell, self.known))
        if end := upper(old.cell, self.known):
            known.prove_at_most(*end)
        same = (known.lower, known.upper) == (old.lower, old.upper)
        return None if same else replace(old.narrowed(known), seconds=0)

    def _collect_piece(self, piece: Piece, future: Future[Any], pool: Pool) -> None:
        try:
            outcome = pool.outcome(future)
        except ChildProcessError:
            return self.growths.lose(piece)
        if self._is_wanted(piece):
            self.growths.accept(piece, *outcome)

    def _collect(self, future: Future[Any], pool: Pool) -> None:
        task = self.running.pop(future)
        if isinstance(task, Piece):
            return self._collect_piece(task, future, pool)
        cell, searched = task.cell, task.engine == "auto"
        try:
            entry = pool.outcome(future)
        except ChildProcessError:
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
            self.looks.append((time.monotonic(), _overhead(cell)))
            if self.settings.grows:
                self.growing.append(cell)
        if (
            searched
            and FIRST_LOOK == entry.tried_for < self.settings.time_limit
            and self._is_due(cell)
        ):
            self.full_searches.append(cell)
            self.hard.append(cell)

    def _status(self, workers: int) -> str:
        running = self._searches
        short = [*self.first_looks, *(t.cell for t in running if t.time_limit <= FIRST_LOOK)]
        long = [*filter(self._is_open, self.full_searches)]
        long += [task.cell for task in running if task.time_limit > FIRST_LOOK]
        grown = self.growths.seconds_left(map(self.entries.__getitem__, self.growing))
        seconds = (sum([self.settings.time_limit] * len(long)) + sum(grown.values())) / workers
        if short:  # The pace is by the wall clock, since storing can outweigh the searches.
            done = sum(weight for _, weight in islice(self.looks, 1, None))
            pace = (time.monotonic() - self.looks[0][0]) / done if done else inf
            seconds += pace * sum(map(_overhead, short))
        left = len({*short, *long, *grown})
        return (
            f"{len(self.cells) - left} of {counted(len(self.cells), 'cell')} done, "
            f"{counted(len(self.gaps), 'gap')}, {_time_left(seconds, bool(long or grown))}"
        )

    @one_clock()
    def run(self, pool: Pool) -> None:
        while True:
            size = pool.size
            while len(self.running) < size and (job := self._next_job()):
                self.running[pool.submit(job)] = job
            # If a core stayed free, no job is waiting. Stop unless a useful one still runs.
            if len(self.running) < size and not any(map(self._is_wanted, self.running.values())):
                return
            for future in wait(self.running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                self._collect(future, pool)
            for job in self.running.values():
                if not self._is_wanted(job):
                    pool.abandon(job)
            report(partial(self._status, size))
