"""Lower bounds on the load of any linear caches, and which of them hold for which demand range.

docs/mathematics.md and docs/experiments.md prove each. All arithmetic is exact.
"""

from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache
from math import ceil

from ..instances.notation import counted
from ..instances.parameters import Parameters
from ..instances.question import Question
from ..instances.ranges import Listed, Sparse
from ..schemes.scalar import corner_load
from .interval import NOT_NEGATIVE, Reason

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
    """Return the best of the bounds above, which need unrestricted demands, and its reason."""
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
    return load, Reason(code, f"{code} bound: {text}") if load else NOT_NEGATIVE


def cut_set_bound(instance: Parameters) -> int:
    """Return what it takes for s users to learn s * floor(N/s) files from floor(N/s) broadcasts."""
    L, M, N = instance.L, instance.M, instance.F // instance.L
    cuts = range(1, min(instance.K, N) + 1)
    return max((s * L - s * M // (N // s) for s in cuts), default=0)


def symbol_bound(instance: Parameters) -> int:
    """Return what j users' plain symbols must cost, if chosen beyond all of their caches."""
    F, L, M = instance.F, instance.L, instance.M
    return max(min(j * L, F - j * M) for j in range(1, instance.K + 1))


def scalar_curve(instance: Parameters) -> Fraction:
    """Return the load of Remark 1, with memory sharing, on the whole files in the library."""
    K, L, N = instance.K, instance.L, instance.F // instance.L
    if N * L <= instance.M:
        return Fraction(0)
    t, excess = divmod(Fraction(K * instance.M, N * L), 1)
    before, after = (L * corner_load(K, N, s) for s in (t, t + 1))
    return before + excess * (after - before)


def _listed_bound(question: Question) -> int:
    kinds = set(map(question.range.kind, range(question.K)))
    ranks = (question.field.rank(D) for kind in kinds for D in question.range.demands(kind))
    return max(ranks) - question.M


def range_bound(question: Question) -> tuple[int, Reason]:
    """Return the best of the bounds that hold for this demand range and kind of placement."""
    allowed = question.range
    bounds = [formula_bound(question) if allowed.unrestricted else (0, NOT_NEGATIVE)]
    if isinstance(allowed, Listed):
        text = "chain bound: one listed demand has that much more rank than a cache"
        bounds.append((_listed_bound(question), Reason("chain", text)))
    else:  # Every named range lets users ask for files.
        text = "cut-set bound: a few caches and broadcasts together must reveal whole files"
        bounds.append((cut_set_bound(question), Reason("cut_set", text)))
        if isinstance(allowed, Sparse):
            text = "chain bound: a few users can ask for that many symbols beyond all their caches"
            bounds.append((symbol_bound(question), Reason("chain", text)))
        if question.uncoded:
            text = "uncoded caches cannot beat the scalar curve, even on demands for files"
            bounds.append((ceil(scalar_curve(question)), Reason("scalar_curve", text)))
    return max(bounds, key=lambda bound: bound[0])
