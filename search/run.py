"""One call's search: it shares the processor among engines, and minds the clock and Ctrl-C."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Real
from types import FrameType
from typing import Any, Self, TypeVar

from ..algebra.jit import is_compiling
from ..algebra.steps import OutOfReach, Step, Steps
from ..algebra.stopping import Stopped, checkpoint, until
from ..instances.errors import InputError, Interrupted, shown
from ..instances.parameters import whole_number
from .interval import Interval

Outcome = TypeVar("Outcome")

log = logging.getLogger("glfr.progress")
REPORT_EVERY = 1.0  # seconds
GRACE = 0.5  # seconds after a stop, for first bounds and last checks
LEAST_TIME = 1.0  # for those, since loading the first kernel takes a good part of it


def checked_time_limit(seconds: object) -> float:
    if seconds is None:
        return math.inf
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InputError(f"the time limit must be 0 or more seconds, not {shown(seconds)}")
    return float(seconds)


def with_share(share: float, steps: Steps[None]) -> Steps[None]:
    """Give an engine `share` times the work that its rivals get."""
    try:
        for step in steps:
            yield Step(int(step.work / share), step.doing)
    finally:
        steps.close()


class Progress:
    """Logs what long work is doing, at most once a second."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._next_report = REPORT_EVERY

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def report(self, doing: str) -> None:
        if self.seconds >= self._next_report:
            self._next_report = self.seconds + REPORT_EVERY
            log.info("%.0f s: %s", self.seconds, doing)


class Run(Progress):
    """Within `with`, a first Ctrl-C stops the search as the time limit does; a second, at once."""

    def __init__(self, time_limit: object, seed: object) -> None:
        super().__init__()
        self.time_limit = self._stop_at = checked_time_limit(time_limit)
        self.seed = whole_number("the seed", seed, 0, 2**63 - 1)
        self.obstacles: list[str] = []
        self.interrupted = self.timed_out = self.out_of_memory = False
        self._handles_signal = self._was_compiling = self._insists = False

    def __enter__(self) -> Self:
        self._handles_signal = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._handles_signal:
            signal.signal(signal.SIGINT, self._on_signal)
        return self

    def __exit__(self, *_error: object) -> None:
        if self._handles_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_signal(self, _number: int, _frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self._interrupt()

    def _interrupt(self) -> None:
        self.interrupted, self._stop_at = True, min(self._stop_at, self.seconds)

    def _is_stopped(self) -> bool:
        return self.seconds >= self._stop_at

    def _is_past_grace(self) -> bool:
        return self._insists or self.seconds >= max(self._stop_at + GRACE, LEAST_TIME)

    def _until(self, must_stop: Callable[[], bool], work: Callable[[], Outcome]) -> Outcome | None:
        try:
            return until(must_stop, work)
        except Stopped:
            self.timed_out = self.seconds >= self.time_limit
            self._was_compiling |= is_compiling()
        except KeyboardInterrupt:  # A notebook, say, keeps a signal handler of its own.
            self._insists = self.interrupted
            self._interrupt()
        return None

    def with_grace(self, work: Callable[..., Outcome], *arguments: Any) -> Outcome | None:
        """Do work that is worth a moment more than the limit; return None if that is too little."""
        return self._until(self._is_past_grace, partial(work, *arguments))

    def narrow(
        self,
        interval: Interval[Any],
        *engines: Steps[None],
        watch: Callable[[], None] = lambda: None,
    ) -> None:
        """Run the engines by turns, until the interval closes, time is up, or all have ended.

        `watch` is called before each turn.
        """
        try:
            self._until(self._is_stopped, partial(self._take_turns, interval, engines, watch))
        finally:
            for engine in engines:
                engine.close()

    def _take_turns(
        self, interval: Interval[Any], engines: Iterable[Steps[None]], watch: Callable[[], None]
    ) -> None:
        work = dict.fromkeys(engines, 0)
        while work and interval.is_open:
            checkpoint()
            watch()
            engine = min(work, key=work.__getitem__)
            try:
                step = next(engine)
            except StopIteration:
                del work[engine]
            except OutOfReach as obstacle:
                del work[engine]
                if str(obstacle) not in self.obstacles:
                    self.obstacles.append(str(obstacle))
            except MemoryError:
                del work[engine]
                self.out_of_memory = True
            else:
                work[engine] += step.work
                self.report(f"load {interval.lower} to {interval.upper}; {step.doing}")

    def attempt(self, steps: Steps[Outcome], otherwise: Outcome) -> Outcome:
        """Return the outcome of `steps`, or `otherwise` if they do not end in time."""

        def take_steps() -> None:
            while True:
                checkpoint()
                self.report(next(steps).doing)

        try:
            self._until(self._is_stopped, take_steps)
        except StopIteration as end:
            otherwise = end.value
        finally:
            steps.close()
        return otherwise

    def advice(self, interval: Interval[Any]) -> str | None:
        """Say why the interval is open, and what would help."""
        return self.hindrances if interval.is_open else None

    @property
    def hindrances(self) -> str:
        notes = list(self.obstacles)
        if self.out_of_memory:
            notes.append("The search ran out of memory.")
        if self.interrupted:
            notes.append("The search was interrupted; let it run for longer.")
        elif self.timed_out:
            notes.append(f"The time limit of {self.time_limit:g} s ran out; a longer one may help.")
        if self._was_compiling:
            notes.append("Kernels were still compiling; once they finish, later runs load them.")
        return " ".join(notes)

    def hand_over(self, result: Outcome) -> Outcome:
        """Return the result, or raise it with the interrupt, so that the caller's loop ends too."""
        if self.interrupted:
            raise Interrupted(result)
        return result
