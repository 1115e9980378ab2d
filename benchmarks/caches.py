"""Time `solve --load`, with no store, on the atlas's loads over GF(2) that beat every scheme.

The atlas supplies only the questions. Times are processor time, once the kernels are loaded.
"""

import argparse
import signal
from statistics import median

from timing import at_cap, processor_time

import glfr

# Many of these loads need a long cover, which may take minutes. They run only when named.
SLOW = """8,8,1,4 5,9,2,3 5,9,2,4 6,10,1,3 7,10,1,5 5,10,2,3 5,10,2,4 5,10,2,5 6,10,2,5 5,11,2,3
5,11,2,4 4,11,2,5 6,11,2,5 6,11,2,6 6,11,2,7 6,12,2,6 4,12,2,7 6,12,2,7 7,12,2,8 5,12,3,6"""


def timed(cell, load, cap, **settings):
    """Return the seconds until caches reach the load, or None if none do within the cap."""
    at_cap(cap, lambda: signal.raise_signal(signal.SIGINT))
    started, sizes = processor_time(), dict(zip("KFLM", cell, strict=True))
    try:
        best = glfr.solve(**sizes, load=load, time_limit=1e6, **settings)
    except glfr.Interrupted as stop:
        best = stop.result
    seconds = processor_time() - started
    signal.setitimer(signal.ITIMER_PROF, 0)
    return seconds if best.upper <= load and seconds <= cap else None


def load_kernels():
    glfr.solve(K=5, F=6, L=1, M=2)
    glfr.solve(K=4, F=8, L=2, M=4, engine="symmetric", time_limit=60)
    glfr.solve(K=7, F=9, L=1, M=6, engine="symmetric", time_limit=60)
    glfr.solve(K=4, F=5, L=2, M=2, engine="grow")
    glfr.solve(K=4, F=5, L=1, M=2, engine="grow")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cells", nargs="*", metavar="K,F,L,M", help="default: all but the slow ones"
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--cap", type=float, default=10, help="seconds for each load and seed")
    parser.add_argument("--engine", default="auto")
    options = parser.parse_args()
    loads = {
        (row.K, row.F, row.L, row.M): row.upper
        for row in glfr.atlas(q=2, gaps=True)
        if row.upper < row.best_scheme.load
    }
    cells = [tuple(map(int, cell.split(","))) for cell in options.cells]
    cells = cells or [cell for cell in loads if ",".join(map(str, cell)) not in SLOW.split()]
    load_kernels()
    rows = []
    for cell in cells:
        settings = {"cap": options.cap, "engine": options.engine}
        rows.append([timed(cell, loads[cell], seed=seed, **settings) for seed in options.seeds])
        shown = " ".join("     -" if time is None else f"{time:6.2f}" for time in rows[-1])
        print(f"{cell!s:14} at {loads[cell]}: {shown}", flush=True)
    for seed, column in zip(options.seeds, zip(*rows, strict=True), strict=True):
        times = [options.cap if time is None else time for time in column]
        print(
            f"seed {seed}: {len(column) - column.count(None)} of {len(column)} found, "
            f"{sum(time <= 1 for time in times)} within 1 s; median {median(times):.2f} s"
        )
