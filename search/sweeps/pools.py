"""Where tasks run: in processes on this machine, or on a Dask cluster.

The standard process pool will not do. It breaks when one worker dies, cannot stop a running
task, and leaves its workers behind when the parent is killed.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

from ...instances.errors import InputError
from .entry import Entry
from .task import Task, perform

CONNECT_WITHIN = 10  # seconds


class Pool(Protocol):
    lost: type[BaseException]
    """What a task's future raises if its worker has died."""

    @property
    def size(self) -> int: ...

    def submit(self, task: Task) -> "Future[Entry]": ...

    def abandon(self, task: Task) -> None:
        """Stop a running task, if that is possible."""

    def close(self) -> None: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with suppress(OSError), process:  # Closes the pipes, and waits.
        pass


class LocalPool:
    """Submit at most `size` tasks at a time."""

    lost: type[BaseException] = ChildProcessError

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size)
        self._idle: list[subprocess.Popen[bytes]] = []
        self._busy: dict[Task, subprocess.Popen[bytes]] = {}

    def submit(self, task: Task) -> "Future[Entry]":
        process = self._busy[task] = self._idle.pop() if self._idle else self._start()
        return self._threads.submit(self._exchange, process, task)

    @staticmethod
    def _start() -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the sweep to handle.
        )

    def _exchange(self, process: "subprocess.Popen[bytes]", task: Task) -> Entry:
        assert process.stdin and process.stdout
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            outcome: Entry | Exception = pickle.load(process.stdout)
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

    def abandon(self, task: Task) -> None:
        if process := self._busy.pop(task, None):
            process.kill()

    def close(self) -> None:
        for task in list(self._busy):
            self.abandon(task)
        self._threads.shutdown()
        for process in self._idle:
            _end(process)


class DaskPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('a scheduler needs Dask: pip install ".[dask]" in the clone') from None
        self.lost: type[BaseException] = distributed.KilledWorker
        try:
            self._client: Any = distributed.Client(
                address, timeout=CONNECT_WITHIN, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)

    @property
    def size(self) -> int:
        """Workers may come and go; with none, one task waits for the first."""
        return max(1, int(sum(self._client.nthreads().values())))

    def submit(self, task: Task) -> "Future[Entry]":
        future: Future[Entry] = self._executor.submit(perform, task)
        return future

    def abandon(self, task: Task) -> None:
        """Dask cannot stop a running task. It ends at its time limit."""

    def close(self) -> None:
        self._client.close()
