"""Caps by processor time, which other work on the machine does not shorten."""

import json
import resource
import signal
from pathlib import Path

import glfr


def processor_time():
    """While a timer is set, Linux's `time.process_time` moves only every few milliseconds."""
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime


def at_cap(cap, action):
    """Call `action` once this process has worked for `cap` more seconds."""
    end = processor_time() + cap

    def look(*_):
        if processor_time() >= end:
            signal.setitimer(signal.ITIMER_PROF, 0)
            action()

    signal.signal(signal.SIGPROF, look)
    signal.setitimer(signal.ITIMER_PROF, cap / 2, 0.05)  # The timer alone can be seconds early.


def capped_minrank(problem, cap, **settings):
    """Return the processor time, which is the cap if the interval is open, and its two ends."""
    at_cap(cap, lambda: signal.raise_signal(signal.SIGINT))
    started = processor_time()
    try:
        code = glfr.minrank(problem, **settings)
    except glfr.Interrupted as stop:
        code = stop.result
    seconds = processor_time() - started
    signal.setitimer(signal.ITIMER_PROF, 0)
    return min(seconds, cap) if code.lower == code.upper else cap, code.lower, code.upper


def kept(file, key, measure):
    """Return `measure()`. With a file, a rival that has been timed once is not timed again."""
    known = json.loads(Path(file).read_text()) if file and Path(file).exists() else {}
    if key not in known:
        known[key] = measure()
        if file:
            Path(file).write_text(json.dumps(known))
    return known[key]
