"""Where jobs run: in processes on this machine, or on a Dask cluster.

A pool built on `multiprocessing` will not do. The standard one breaks when one worker dies, and
cannot stop a running job. Any of them leaves its workers running when the parent is killed. Our
workers end when their pipe closes, and never import the user's own script.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Protocol

from glfr.errors import InputError, whole_number
from glfr.runtime.budgets import SECOND
from glfr.runtime.run import Run
from glfr.runtime.steps import SLICE, OutOfReach, Step, Steps, for_a_while
from glfr.search.placement.jobs import Divided, boxed
from glfr.sweeps.cluster import DaskPool
from glfr.sweeps.task import Errand, Job

MOST_WORKERS = 1024
LOSSES = 2  # A piece or a cell is given up once this many workers have died on it.
POLL_SECONDS = 0.05
WORKER_START_SECONDS = 0.4


class Pool(Protocol):
    """Runs jobs in other processes. A job's outcome is what `task.perform` returns for it."""

    @property
    def size(self) -> int: ...

    def submit(self, task: Job) -> "Future[Any]": ...

    def outcome(self, future: "Future[Any]") -> Any:
        """Return what a finished task gave, or raise `ChildProcessError` if its worker died."""

    def abandon(self, task: Job) -> None:
        """Stop a running task, if that is possible."""

    def close(self) -> None: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def open_pool(workers: object, scheduler: str | None) -> Pool:
    """Open a Dask pool or a local one. With neither argument, use every local core."""
    if scheduler is not None and workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster brings its own workers")
    if scheduler is not None:
        return DaskPool(scheduler)
    size = usable_cores() if workers is None else workers
    return LocalPool(whole_number("the number of workers", size, 1, MOST_WORKERS))


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with suppress(OSError), process:  # Closes the pipes, and waits.
        pass


class LocalPool:
    """Worker processes on this machine. The caller submits at most `size` jobs at a time."""

    def __init__(self, size: int) -> None:
        # Workers need POSIX sessions, and one thread must read a pipe while another imports.
        if os.name != "posix":
            raise InputError("a sweep's own workers need Linux or macOS; use WSL, or a scheduler")
        self.size = size
        self._threads = ThreadPoolExecutor(size)
        self._idle: list[subprocess.Popen[bytes]] = []
        self._busy: dict[Job, subprocess.Popen[bytes]] = {}

    def submit(self, task: Job) -> "Future[Any]":
        process = self._busy[task] = self._idle.pop() if self._idle else self._start()
        if not self._idle and len(self._busy) < self.size:  # The next worker starts up meanwhile.
            self._idle.append(self._start())
        return self._threads.submit(self._exchange, process, task)

    def outcome(self, future: "Future[Any]") -> Any:
        return future.result()

    @staticmethod
    def _start() -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the sweep to handle.
        )

    def _exchange(self, process: "subprocess.Popen[bytes]", task: Job) -> Any:
        assert process.stdin and process.stdout
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            outcome = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            _end(process)
            raise ChildProcessError from None
        finally:
            was_abandoned = self._busy.pop(task, None) is None
        if was_abandoned:
            _end(process)
        else:
            self._idle.append(process)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def abandon(self, task: Job) -> None:
        if process := self._busy.pop(task, None):
            process.kill()

    def close(self) -> None:
        for task in list(self._busy):
            self.abandon(task)
        self._threads.shutdown()
        for process in self._idle:
            _end(process)


class Crew:
    """The `Runner` of `solve --workers` and `--scheduler`. All engines share its pool.

    An engine fills a free worker when it has the turn. It is charged for a job when that ends, so
    the engines' shares hold for the workers' time.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool, self._busy = pool, set[Future[Any]]()

    @staticmethod
    def _begin_here(search: Divided) -> Steps[None]:
        """Try the first job in this process, since an easy search ends before a worker starts."""
        if job := search.take():
            clock, steps = Run(None, 0), boxed(job.work(search.doing))
            while clock.seconds < WORKER_START_SECONDS:
                if done := (yield from for_a_while(1, steps)):
                    return search.accept(*done)
            steps.close()
            search.put_back(job)

    def __call__(self, search: Divided) -> Steps[None]:
        yield from self._begin_here(search)
        running: dict[Future[Any], Errand] = {}
        lost: list[Errand] = []
        try:
            while not search.is_over:
                size = self._pool.size
                while len(self._busy) < size and (job := search.take()):
                    errand = Errand(job)
                    running[future := self._pool.submit(errand)] = errand
                    self._busy.add(future)
                # An engine that leaves a worker idle is charged for that, so a rival gets its turn.
                work = SLICE if len(self._busy) < size else 0
                ended = wait(self._busy, POLL_SECONDS / (10 if work else 1), FIRST_COMPLETED).done
                self._busy -= ended
                for future in [future for future in running if future.done()]:
                    self._busy.discard(future)
                    work += self._collect(search, future, running.pop(future), lost)
                yield Step(work, search.doing)
        finally:
            self._busy -= running.keys()
            for errand in running.values():
                self._pool.abandon(errand)

    def _collect(
        self, search: Divided, future: "Future[Any]", errand: Errand, lost: list[Errand]
    ) -> int:
        """Give a search the outcome of its job, and return the work that the job took."""
        try:
            outcome, seconds = self._pool.outcome(future)
        except ChildProcessError:
            lost.append(errand)
            if len(lost) >= LOSSES * self._pool.size:
                raise OutOfReach("Workers keep dying, perhaps for lack of memory.") from None
            search.put_back(errand.job)
            return 0
        if isinstance(outcome, OutOfReach | MemoryError):
            raise outcome
        search.accept(outcome)
        return int(seconds * SECOND)
