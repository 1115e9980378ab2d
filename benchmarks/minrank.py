"""Time `glfr.minrank` against SAT solvers, proof of optimality included.

    python benchmarks/minrank.py [--quick] [--only random|graphs]

All times are processor time on one thread. A timeout counts as the cap.
"""

import argparse
import multiprocessing
import time
from collections import defaultdict
from statistics import geometric_mean

import ortools.sat.python.cp_model  # noqa: F401 (loaded once, and not in every child)
from families import instances
from peers import ASSISTED, PEERS, questions, run_peer

import glfr
from glfr.algebra.stopping import wait_for_aside

ENCODING_ALLOWANCE = 2  # seconds of wall clock beyond the cap


def time_peer(name, users, r, cap):
    """Run a peer in a child process, since not all of them can be interrupted."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=run_peer, args=(name, users, r, sender))
    child.start()
    seconds, minrank = receiver.recv() if receiver.poll(cap + ENCODING_ALLOWANCE) else (cap, None)
    child.kill()
    child.join()
    return (seconds, minrank) if seconds < cap else (cap, None)


def time_ours(problem, engine, cap):
    started = time.process_time()
    code = glfr.minrank(problem, engine=engine, time_limit=cap)
    return (time.process_time() - started, code.upper) if code.status == "optimal" else (cap, None)


def load_kernels(problem):
    """A short run does not wait for a kernel to compile, so repeat it until none does."""
    while "compiling" in (glfr.minrank(problem, time_limit=0.05).advice or ""):
        wait_for_aside()
    wait_for_aside()


def measure(problem, cap):
    load_kernels(problem)
    outcomes = {engine: time_ours(problem, engine, cap) for engine in ("auto", "backtrack")}
    for name, (users, r) in questions(problem).items():
        outcomes[name] = time_peer(name, users, r, cap)
    answers = {minrank for _, minrank in outcomes.values()} - {None}
    if len(answers) > 1:
        raise SystemExit(f"the solvers disagree: {outcomes}")
    return {name: seconds for name, (seconds, _) in outcomes.items()}, min(answers, default="open")


def speedup(times):
    return min(times[name] for name in PEERS) / times["auto"]


def summarise(results, cap):
    columns = ["auto", "backtrack", *PEERS]
    print(f"\n| Family | {' | '.join(columns)} | Fastest peer / auto |\n|---|{'--:|' * 6}")
    for (_, family), rows in results.items():
        means = [f"{1000 * geometric_mean(row[name] for row in rows):,.1f}" for name in columns]
        print(f"| {family} | {' | '.join(means)} | {geometric_mean(map(speedup, rows)):,.0f} |")
    print("\nTimes are geometric means in milliseconds.")
    for wanted in dict.fromkeys(group for group, _ in results):
        rows = [row for (group, _), family in results.items() if group == wanted for row in family]
        finished = [row for row in rows if min(row[name] for name in PEERS) < cap]
        ratios = list(map(speedup, finished))
        print(
            f"{wanted}: {geometric_mean(ratios):,.0f} times the fastest peer's speed (least "
            f"{min(ratios):.1f}) on the {len(finished)} of {len(rows)} instances that a peer "
            f"finishes; glfr finishes {sum(row['auto'] < cap for row in rows)}."
        )
        if ratios := [row[ASSISTED] / row["auto"] for row in rows if ASSISTED in row]:
            print(f"{wanted}: {geometric_mean(ratios):.2f} times the speed of {ASSISTED}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one seed and a 2 s cap, for tuning")
    parser.add_argument("--only", choices=["random", "graphs"])
    arguments = parser.parse_args()
    seeds, cap = (1, 2) if arguments.quick else (3, 20)
    chosen = [item for item in instances(seeds) if arguments.only in (None, item[0])]
    for *_, problem in chosen:
        load_kernels(problem)
    results = defaultdict(list)
    for group, family, name, problem in chosen:
        times, minrank = measure(problem, cap)
        results[group, family].append(times)
        shown = ", ".join(f"{solver} {seconds:.4f}" for solver, seconds in times.items())
        print(f"{family} {name}: minrank {minrank}; {shown}", flush=True)
    summarise(results, cap)


if __name__ == "__main__":
    main()
