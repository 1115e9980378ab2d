"""A process of the local pool: pickled tasks come in, and pickled outcomes go out."""

import os
import pickle
import sys
import threading
import traceback
from queue import SimpleQueue

from glfr.runtime.start_up import start_quickly
from glfr.sweeps.task import Job, perform


def _listen(tasks: "SimpleQueue[Job]") -> None:
    """Queue the incoming jobs, and exit when the pipe closes.

    The pipe closes however the sweep ends, even by SIGKILL, so no worker is left running.
    """
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def serve() -> None:
    outcomes = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get into the pipe.
    tasks: SimpleQueue[Job] = SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        try:
            outcome: object = perform(tasks.get())
        except Exception:
            outcome = RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
        try:
            pickle.dump(outcome, outcomes)
            outcomes.flush()
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    start_quickly()
    serve()
