"""The lowest load over all the constructions and their sums.

Only sums of one shape need trying: some symbols sent uncached, and the users split over the rest
of the library. docs/schemes.md says why.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..algebra.steps import Step, Steps
from ..instances.errors import InputError
from ..instances.parameters import Parameters
from .adaptive import adaptive, greatest_saving
from .aligned import least_aligned_load, search_aligned
from .baseline import baseline
from .cyclic import cyclic
from .paper import paper
from .plan import Plan
from .scalar import scalar
from .sums import summed

MOST_SEARCHES = 4


def best_published(instance: Parameters) -> Plan:
    """Return Theorem 1's scheme, or the baseline where that is as good."""
    return min(baseline(instance), paper(instance), key=lambda plan: plan.load)


def _closed_form(instance: Parameters) -> Plan:
    plans = [cyclic(instance)] + ([adaptive(instance)] if greatest_saving(instance)[0] else [])
    return min(plans, key=lambda plan: plan.load)


def _cheapest_split(loads: list[int]) -> tuple[int, list[int]]:
    """Split all the users into groups, where a group of k costs loads[k]."""
    costs = np.array(loads)
    totals, first = costs.copy(), list(range(len(loads)))
    for users in range(2, len(loads)):
        splits = costs[1:users] + totals[users - 1 : 0 : -1]
        if splits.min() < totals[users]:
            totals[users], first[users] = splits.min(), int(splits.argmin()) + 1
    sizes, left = [], len(loads) - 1
    while left:
        sizes.append(first[left])
        left -= first[left]
    return int(totals[-1]), sorted(sizes, reverse=True)


def best(instance: Parameters, seed: int, demand_range: str = "all") -> Steps[Plan]:
    """The lowest load over the other schemes and their sums; it names what it chose."""
    chosen = best_published(instance)
    if demand_range == "scalar":
        with suppress(InputError):  # It does not exist at every M.
            chosen = min(chosen, scalar(instance), key=lambda plan: plan.load)
    searches = MOST_SEARCHES
    for shared in range(instance.n):
        if shared + instance.L >= chosen.load:
            break
        parts = [replace(instance, K=k, F=instance.F - shared) for k in range(1, instance.K + 1)]
        plans = [_closed_form(part) for part in parts]
        # Plan with what `aligned` might reach, and search only for the parts that the plan uses.
        hopes = [least_aligned_load(part) for part in parts]
        while True:
            loads = [
                min(plan.load, hope) if searches else plan.load
                for plan, hope in zip(plans, hopes, strict=True)
            ]
            total, sizes = _cheapest_split([0, *loads])
            yield Step(50_000 * instance.K, "comparing schemes")
            if shared + total >= chosen.load:
                break
            i = next((k - 1 for k in sizes if loads[k - 1] < plans[k - 1].load), None)
            if i is None:
                chosen = summed(instance, shared, [(k, plans[k - 1]) for k in sizes])
                break
            searches -= 1
            below = min(plans[i].load, chosen.load - shared)
            plans[i] = (yield from search_aligned(parts[i], seed, below)) or plans[i]
            hopes[i] = plans[i].load
    return chosen
