"""Lower bounds on the load of any linear caches, for unrestricted demands.

docs/mathematics.md proves each. All arithmetic is on integers.
"""

from bisect import bisect_left
from functools import lru_cache

from ..instances.notation import counted
from ..instances.parameters import Parameters
from .interval import Reason

ONE = 1 << 128  # the unit of the fixed-point numbers in the counting bound


def chain_bound(instance: Parameters) -> int:
    """Return what demands chosen along the flag P_1, P_1 + P_2, ... must cost."""
    K, F, L, M = instance.K, instance.F, instance.L, instance.M
    return min(K * L, *((j - 1) * L + max(F - j * M, 0) for j in range(1, K + 1)))


@lru_cache(maxsize=4096)
def _invertible_share(size: int, q: int) -> tuple[int, int]:
    """Enclose the product of 1 - q^-i for i = 1..size, in units of 1/ONE."""
    low = high = ONE
    for i in range(1, min(size, 130) + 1):
        low, high = low * (q**i - 1) // q**i, -(-high * (q**i - 1) // q**i)
    return low - (size > 130), high


def _too_few_broadcasts(instance: Parameters, r: int) -> bool:
    """Decide [F r] [r L]^K < [n L]^K, for L <= r < n, rounding so that a yes is a proof.

    With s the share above, [a b] = q^(b(a-b)) s(a) / (s(b) s(a-b)). The binomials themselves
    can have millions of digits.
    """
    K, F, L, n, q = instance.K, instance.F, instance.L, instance.n, instance.q
    exponent = K * L * (n - r) - r * (F - r)
    if not -2 * K < exponent < 2:  # Each binomial is 1 to 4 times its power of q.
        return exponent >= 2
    low = {size: _invertible_share(size, q)[0] for size in (r, F - r, n, r - L)}
    high = {size: _invertible_share(size, q)[1] for size in (r, F, n - L)}
    served: int = ONE * high[F] * (high[r] * high[n - L]) ** K * q ** max(-exponent, 0)
    asked: int = low[r] * low[F - r] * (low[n] * low[r - L]) ** K * q ** max(exponent, 0)
    return served < asked


def counting_bound(instance: Parameters) -> int:
    """Return a load below which the broadcasts are too few for the demands."""
    loads = range(instance.L, instance.n)
    refuted = bisect_left(loads, True, key=lambda r: not _too_few_broadcasts(instance, r))
    return loads[refuted - 1] + 1 if refuted else 0


def overlap_bound(instance: Parameters) -> int:
    """Return the load forced by relations among the kernels of a few caches."""
    F, L, n = instance.F, instance.L, instance.n
    spare = [
        min((min(L, n - L) - 1) // (j - 1), (j * n - F - 1) // (j * (j - 1) // 2))
        for j in range(2, instance.K + 1)
    ]
    return L + max(spare) + 1 if max(spare, default=-1) >= 0 else 0


def formula_bound(instance: Parameters) -> tuple[int, Reason]:
    """Return the best of the bounds above, and the reason for it."""
    loads = chain_bound(instance), counting_bound(instance), overlap_bound(instance)
    load = max(loads)
    code, text = [
        (
            "chain",
            f"whatever the caches, the users can ask in turn for {counted(load, 'combination')} "
            "in all, each independent of all caches and demands so far",
        ),
        (
            "counting",
            f"broadcasts of {counted(load - 1, 'symbol')} are too few to serve every demand",
        ),
        (
            "overlap",
            "what the users lack must overlap, and a demand built on the overlap cannot be "
            f"served with {counted(load - 1, 'symbol')}",
        ),
    ][loads.index(load)]
    return load, Reason(code, f"{code} bound: {text}" if load else "no load is negative")
