"""What results say about Theorem 1, in plain words. Every gap says against what."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..instances.notation import counted
from ..search.results import Optimum


class Finding(NamedTuple):
    code: str
    mark: str  # tells findings apart without colour
    label: str


BEATS_ALL = Finding("beats-all", "★", "beats every scheme we have")
BEATS_PAPER = Finding("beats-paper", "▼", "beats Theorem 1 by a known scheme")
OPEN = Finding("open", "?", "open")
PAPER_OPTIMAL = Finding("paper-optimal", "=", "Theorem 1 is optimal")
RESTRICTED = Finding("restricted", "○", "restricted: not compared with Theorem 1")
FINDINGS = (BEATS_ALL, BEATS_PAPER, OPEN, PAPER_OPTIMAL, RESTRICTED)


def finding(result: Optimum) -> Finding:
    """Classify a result. One that beats something may still be open as to how much."""
    if result.gap is None or result.placement != "linear":
        return RESTRICTED
    if result.upper < result.best_scheme.load:
        return BEATS_ALL
    if result.gap > 0:
        return BEATS_PAPER
    return PAPER_OPTIMAL if result.status == "optimal" else OPEN


def interval(lower: object, upper: object) -> str:
    return str(upper) if lower == upper else f"{lower} to {upper}"


def range_label(demand_range: Any) -> str:
    """Return a range's name. One that lists its matrices is named after its content."""
    if isinstance(demand_range, str):
        return demand_range
    content = json.dumps(demand_range, sort_keys=True).encode()
    return f"listed-{hashlib.sha256(content).hexdigest()[:10]}"


def instance_name(result: Optimum) -> str:
    return f"(K, F, L, M) = ({result.K}, {result.F}, {result.L}, {result.M}) over GF({result.q})"


def verdict(result: Optimum) -> str:
    """Say in a sentence how one result stands to Theorem 1 and to our schemes."""
    found = finding(result)
    if found == RESTRICTED:
        return "The demands or the caches are restricted, so Theorem 1 is not compared."
    name, load = result.best_scheme
    symbols = counted(result.upper, "symbol")
    text = {
        BEATS_ALL: f"The search found caches that need only {symbols}. Theorem 1 needs "
        f"{result.paper}, and the best of our schemes {load}.",
        BEATS_PAPER: f"The scheme {name} needs {symbols}, where Theorem 1 needs {result.paper}.",
        OPEN: f"Nothing found beats the {symbols} of Theorem 1.",
        PAPER_OPTIMAL: f"Theorem 1 needs {symbols}.",
    }[found]
    if result.status == "optimal":
        return f"{text} No linear scheme needs fewer."
    return f"{text} The optimum is open: it is at least {result.lower}."


def curve_summary(results: Sequence[Optimum]) -> str:
    """Sum up the results for one K, F and L at several cache sizes."""
    if len(results) == 1:
        return verdict(results[0])
    counts = Counter(map(finding, results))
    better = counts[BEATS_PAPER] + counts[BEATS_ALL]
    sizes = counted(len(results), "cache size")
    if better:
        widest = max(results, key=lambda result: result.gap or 0)
        first = (
            f"A known scheme beats Theorem 1 at {better} of {sizes}, most at M = {widest.M}: "
            f"{counted(widest.upper, 'symbol')} against {widest.paper}."
        )
    else:
        first = f"No scheme found beats Theorem 1 at any of {sizes}."
    still_open = sum(result.status == "open" for result in results)
    return (
        f"{first} Theorem 1 is optimal among linear schemes at {counts[PAPER_OPTIMAL]} of them, "
        f"and the linear optimum is {f'open at {still_open}' if still_open else 'known at each'}."
    )
