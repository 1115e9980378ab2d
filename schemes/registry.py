"""The schemes by name."""

import time
from collections.abc import Callable

from ..algebra.steps import finish
from ..instances.parameters import (
    DEMAND_RANGES,
    Parameters,
    checked_parameters,
    count_files,
    one_of,
    whole_number,
)
from .adaptive import adaptive
from .aligned import aligned
from .baseline import baseline, uncached, unicast
from .best import best
from .cyclic import cyclic
from .grouped import grouped, rho3
from .paper import paper, rho1, rho2
from .plan import Plan
from .scalar import scalar
from .scheme import Scheme
from .subsets import subsets

CLOSED_FORMS: dict[str, Callable[[Parameters], Plan]] = {
    "unicast": unicast,
    "uncached": uncached,
    "baseline": baseline,
    "grouped": grouped,
    "rho1": rho1,
    "rho2": rho2,
    "rho3": rho3,
    "paper": paper,
    "subsets": subsets,
    "scalar": scalar,
    "cyclic": cyclic,
    "adaptive": adaptive,
}
NAMES = [*CLOSED_FORMS, "aligned", "best"]


def summaries() -> dict[str, str]:
    """Return each scheme's name with the first line of its docstring."""
    functions = {**CLOSED_FORMS, "aligned": aligned, "best": best}
    return {
        name: (function.__doc__ or "").partition("\n")[0] for name, function in functions.items()
    }


def scheme(
    name: str,
    *,
    K: int,
    F: int,
    L: int,
    M: int,
    q: int = 2,
    demand_range: str = "all",
    seed: int = 0,
) -> Scheme:
    """Build a scheme: its caches, its guaranteed load, and `deliver(demands)`.

    docs/schemes.md lists the names. `seed` steers `aligned`, and so `best`, which also considers
    `scalar` if `demand_range` is "scalar". This is Example 1 of arXiv:2012.14394:

    >>> scheme("paper", K=6, F=72, L=6, M=47).load, scheme("best", K=6, F=72, L=6, M=47).load
    (15, 13)
    """
    started = time.monotonic()
    one_of("the scheme", name, NAMES)
    instance = checked_parameters(K, F, L, M, q)
    seed = whole_number("the seed", seed, 0)
    if one_of("the demand range", demand_range, DEMAND_RANGES) == "scalar":
        count_files(instance.F, instance.L)
    if name == "best":
        plan = finish(best(instance, seed, demand_range))
    elif name == "aligned":
        plan = finish(aligned(instance, seed))
    else:
        plan = CLOSED_FORMS[name](instance)
    return Scheme(instance, plan, seed, started)
