"""Compare two workers with one: on a hard minrank, on two hard cells, and on a sweep."""

import sys
import tempfile
import time
from pathlib import Path

import networkx as nx

import glfr


def paley(workers):
    code = glfr.minrank(glfr.index_coding(nx.paley_graph(29)), engine="backtrack", workers=workers)
    return code.lower, code.upper


def cell(workers):
    best = glfr.solve(K=8, F=9, L=2, M=4, engine="grow", workers=workers)
    return best.lower, best.upper


def enumeration(workers):
    best = glfr.solve(K=6, F=8, L=1, M=3, load=3, engine="enumerate", workers=workers)
    return best.lower, best.upper


def sweep(workers):
    with tempfile.TemporaryDirectory() as folder:
        cells = glfr.sweep(Path(folder) / "store", K=range(2, 7), F=range(3, 9), workers=workers)
    return len(cells), sum(cell.lower for cell in cells), sum(cell.upper for cell in cells)


if __name__ == "__main__":
    glfr.minrank(glfr.index_coding(nx.paley_graph(13)), workers=2)  # Load the kernels.
    for engine in "grow", "enumerate":
        glfr.solve(K=6, F=6, L=1, M=2, engine=engine)
    jobs = {job.__name__: job for job in (paley, cell, enumeration, sweep)}
    for job in map(jobs.get, sys.argv[1:] or jobs):
        seconds = []
        for workers in 1, 2:
            started = time.perf_counter()
            outcome = job(workers)
            seconds.append(time.perf_counter() - started)
            print(
                f"{job.__name__}, {workers} at work: {outcome} in {seconds[-1]:.1f} s", flush=True
            )
        print(f"{job.__name__}: two workers are {seconds[0] / seconds[1]:.2f} times as fast as one")
    if not sys.argv[1:]:
        code = glfr.minrank(glfr.index_coding(nx.kneser_graph(7, 3)), time_limit=60)
        print(f"Kneser(7,3): {code.lower} to {code.upper} in {code.seconds:.1f} s")
