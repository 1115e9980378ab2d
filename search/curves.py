"""The published memory-load curves, exactly: each is the list of its corners (mu, rho).

mu = M/F, rho = R/F, and `share` is the paper's lambda = L/F. None of them depends on F or q.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import combinations

from ..schemes.plan import ceiling
from ..schemes.scalar import corner_load

Corner = tuple[Fraction, Fraction]
Line = tuple[Fraction | int, int]  # its value at mu = 0, and its slope

_UNCACHED: Line = (1, -1)


def _lowest(lines: list[Line], start: Fraction, end: Fraction) -> list[Corner]:
    """Return the minimum of the lines at both ends, and wherever two of them cross."""
    crossings = {Fraction(a - b, t - s) for (a, s), (b, t) in combinations(lines, 2) if s != t}
    places = sorted(mu for mu in {start, end, *crossings} if start <= mu <= end)
    return [(mu, min(value + slope * mu for value, slope in lines)) for mu in places]


def _corners(points: Iterable[Corner], keep: Callable[[Fraction], bool] = bool) -> list[Corner]:
    """Keep the ends, and the points where `keep` accepts the change of slope."""
    kept: list[Corner] = []
    for mu, rho in dict.fromkeys(points):
        while len(kept) >= 2:
            (x0, y0), (x1, y1) = kept[-2:]
            if keep((rho - y1) / (mu - x1) - (y1 - y0) / (x1 - x0)):
                break
            kept.pop()
        kept.append((mu, rho))
    return kept


def baseline_curve(K: int, share: Fraction) -> list[Corner]:
    """Remark 3: min(K lambda, 1 - mu)."""
    return _corners(_lowest([(K * share, 0), _UNCACHED], Fraction(0), Fraction(1)))


def paper_curve(K: int, share: Fraction) -> list[Corner]:
    """Theorem 1, which is continuous and piecewise linear, but not convex.

    >>> [f"{mu}: {rho}" for mu, rho in paper_curve(2, Fraction(1, 4))]
    ['0: 1/2', '3/8: 1/2', '1/2: 1/4', '3/4: 1/4', '1: 0']
    """
    points = []
    for g in range(1, K):
        # With g groups the theorem's cases come down to the least of three lines.
        grouped = (ceiling(K, g) * share, 0)
        mixed = (g + ceiling(K, g + 1) * share, -(g + 1))
        points += _lowest([grouped, mixed, _UNCACHED], Fraction(g - 1, g), Fraction(g, g + 1))
    points += _lowest([(share, 0), _UNCACHED], Fraction(K - 1, K), Fraction(1))
    return _corners(points)


def scalar_curve(K: int, files: int) -> list[Corner]:
    """Remark 1, for scalar demands only: the lower convex envelope of K + 1 points."""
    points = [(Fraction(t, K), corner_load(K, files, t) / files) for t in range(K + 1)]
    return _corners(points, keep=lambda bend: bend > 0)


def exact_curves(K: int, share: Fraction) -> dict[str, list[Corner]]:
    """Return the curves by name. `scalar` needs a library of 1/lambda whole files."""
    curves = {"baseline": baseline_curve(K, share), "paper": paper_curve(K, share)}
    if share.numerator == 1:
        curves["scalar"] = scalar_curve(K, share.denominator)
    return curves
