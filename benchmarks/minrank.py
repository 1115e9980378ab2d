"""Time `glfr.minrank` against SAT solvers, proof of optimality included.

    python benchmarks/minrank.py [--quick] [--only random|fields|graphs] [--keep FILE]

All times are processor time on one thread. A timeout counts as the cap. Only the fastest peer
counts, so each is stopped once it has taken longer than another.
"""

import argparse
import multiprocessing
from collections import Counter, defaultdict
from functools import partial
from statistics import geometric_mean, median, median_low

from families import instances
from field_peers import encode, encodings
from peers import PEERS, assisted_question, cadical, run_peer
from timing import capped_minrank, kept

import glfr
from glfr.algebra.field import field_of
from glfr.instances.problem import compact
from glfr.runtime import jit
from glfr.search.minrank.receivers import receivers

ASSISTED = "CaDiCaL with the acyclic set"
COLD_START = 0.02  # seconds that a peer's first run may lose


def time_peer(peer, users, r, cap):
    """Run a peer in a child process, since not all of them can be interrupted."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=run_peer, args=(peer, users, r, cap, sender))
    child.start()
    child.join()
    if child.exitcode > 0:
        raise SystemExit("a peer failed")
    runs = []
    while receiver.poll():
        runs.append(receiver.recv())
    seconds, minrank = median_low(runs) if runs else (cap, None)
    return (seconds, minrank) if seconds < cap else (cap, None)


def time_peers(group, problem, cap):
    """Return the time and the answer of each peer that kept up with those before it."""
    field, outcomes, peers = field_of(problem.q), {}, PEERS
    users = receivers(field, compact(problem.caches), compact(problem.demands))
    if group == "graphs":
        outcomes[ASSISTED] = time_peer(cadical, *assisted_question(problem), cap)
    if group == "fields":
        peers = {name: partial(encode, kind, field) for name, kind in encodings(field.q).items()}
    for name, peer in peers.items():
        least = min((seconds for seconds, _ in outcomes.values()), default=cap)
        outcomes[name] = time_peer(peer, users, 1, min(least + COLD_START, cap))
    return {name: outcome for name, outcome in outcomes.items() if outcome[1] is not None}


def measure(problem, peers, cap):
    """Return our time, which is the median of three runs, the fastest peer's, and its name."""
    runs = [capped_minrank(problem, cap) for _ in range(3)]
    _, lower, upper = runs[0]
    if any(not lower <= minrank <= upper for _, minrank in peers.values()):
        raise SystemExit(f"the solvers disagree: {runs[0]} and {peers}")
    fastest = min(((seconds, name) for name, (seconds, _) in peers.items()), default=(cap, "none"))
    return median(seconds for seconds, *_ in runs), *fastest


def summarise(results, cap):
    print("\n| Family | glfr | Fastest peer | Ratio | Mostly |\n|---|--:|--:|--:|---|")
    for (_, family), rows in results.items():
        ours, theirs = (1000 * geometric_mean(row[i] for row in rows) for i in (0, 1))
        ((name, _),) = Counter(row[2] for row in rows).most_common(1)
        print(f"| {family} | {ours:,.2f} | {theirs:,.1f} | {theirs / ours:,.0f} | {name} |")
    print("\nTimes are geometric means in milliseconds.")
    for wanted in dict.fromkeys(group for group, _ in results):
        rows = [row for (group, _), family in results.items() if group == wanted for row in family]
        ratios = [theirs / ours for ours, theirs, _ in rows if theirs < cap]
        print(
            f"{wanted}: {geometric_mean(ratios):,.1f} times the fastest peer's speed (least "
            f"{min(ratios):.1f}) on the {len(ratios)} of {len(rows)} instances that a peer "
            f"finishes; glfr finishes {sum(row[0] < cap for row in rows)}."
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one seed and a 2 s cap, for tuning")
    parser.add_argument("--only", choices=["random", "fields", "graphs"])
    parser.add_argument("--keep", metavar="FILE", help="save the peers' times, and reuse them")
    arguments = parser.parse_args()
    seeds, cap = (1, 2) if arguments.quick else (3, 20)
    jit.READS_PER_BYTE_OF_CODE = 0  # Compile each kernel at its first call, and interpret none.
    results = defaultdict(list)
    for group, family, name, problem in instances(seeds):
        if arguments.only in (None, group):
            key = f"{family} {name} {cap}"
            peers = kept(arguments.keep, key, partial(time_peers, group, problem, cap))
            glfr.minrank(problem, time_limit=0.05)  # Load the kernels.
            results[group, family].append(row := measure(problem, peers, cap))
            print(f"{family} {name}: {row[0]:.5f} s; {row[2]} {row[1]:.4f} s", flush=True)
    summarise(results, cap)


if __name__ == "__main__":
    main()
