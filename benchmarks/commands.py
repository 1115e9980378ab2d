"""Time the commands as a user runs them, and the 140 reference optima.

The peer for a command is a Python that only imports numba, which no compiled run can beat.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import glfr

OPTIMA = Path(__file__).parent.parent / "tests" / "data" / "optima.csv"
HEADLINE = "-m glfr solve -K 5 -F 6 -L 1 -M 2"


def run(arguments, stdin=os.devnull, **environment):
    """Return the seconds and the peak megabytes of one Python process."""
    started = time.perf_counter()
    with open(stdin, "rb") as source:
        child = subprocess.Popen(
            [sys.executable, *arguments.split()],
            stdin=source,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def digraph6_lines(count):
    """Draw five-vertex digraphs uniformly."""
    arcs = np.random.default_rng(0).integers(2, size=(count, 5, 5)) * (1 - np.eye(5, dtype=int))
    groups = np.pad(arcs.reshape(count, 25), ((0, 0), (0, 5))).reshape(count, 5, 6)
    return b"".join(
        b"&D" + bytes(row) + b"\n" for row in (groups @ 2 ** np.arange(6)[::-1] + 63).tolist()
    )


def time_commands(folder):
    print(f"first run, compiling: {run(HEADLINE, NUMBA_CACHE_DIR=folder)[0]:.1f} s")
    floor = min(run("-c __import__('numba')")[0] for _ in range(3))
    for command in "-m glfr --help", HEADLINE, "-m glfr solve -K 10 -F 100 -L 2 -M 45":
        seconds, peak = min(run(command) for _ in range(3))
        print(f"{command[3:]}: {seconds:.2f} s ({seconds / floor:.1f} x numba), {peak:.0f} MB")


def time_stream(folder):
    for flag in "", "--json":
        seconds = {}
        for count in 500, 500, 20_500:  # The first compiles; the second measures the start-up.
            (path := Path(folder) / "digraphs.d6").write_bytes(digraph6_lines(count))
            seconds[count] = run(f"-m glfr minrank - {flag}", stdin=path)[0]
        rate = 20_000 / (seconds[20_500] - seconds[500])
        print(f"glfr minrank - {flag}: {rate:,.0f} five-vertex digraphs a second")


def time_optima():
    with OPTIMA.open(newline="") as file:
        rows = [{key: int(value) for key, value in row.items()} for row in csv.DictReader(file)]
    glfr.solve(K=5, F=6, L=1, M=2)  # Load the kernels.
    for engine in "auto", "enumerate":
        started = time.perf_counter()
        for row in rows:
            best = glfr.solve(**{letter: row[letter] for letter in "KFLM"}, engine=engine)
            if not best.lower == best.upper == row["optimum"]:
                raise SystemExit(f"wrong: {best}")
        print(f"{len(rows)} reference optima by {engine}: {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        time_commands(scratch)
        time_stream(scratch)
    time_optima()
