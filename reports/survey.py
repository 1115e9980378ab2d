"""The results behind the default report, computed on the spot."""

from ..search.comparison import compare
from ..search.optimum import solve
from ..search.results import Optimum
from ..search.run import Progress

# K, F and L for each figure of the paper, which gives only K and L/F.
PAPER_FIGURES = {(6, 60, 4): "1a", (6, 60, 6): "1b", (10, 100, 2): "2a", (10, 50, 5): "2b"}
MOST_USERS, MOST_SYMBOLS = 8, 6


def figure_results(*, q: int, time_limit: float | None, seed: int) -> list[Optimum]:
    """Compare the schemes and bounds at every cache size of the paper's four figures."""
    return [
        point
        for K, F, L in PAPER_FIGURES
        for point in compare(K=K, F=F, L=L, q=q, time_limit=time_limit, seed=seed).values()
    ]


def small_results(*, q: int, time_limit: float | None, seed: int) -> list[Optimum]:
    """Solve the small instances. With K = 1, M = 0 or L >= F - M the baseline is optimal."""
    instances = [
        (K, F, L, M)
        for F in range(3, MOST_SYMBOLS + 1)
        for L in range(1, F)
        for M in range(1, F - L)
        for K in range(2, MOST_USERS + 1)
    ]
    results, progress = [], Progress()
    for K, F, L, M in instances:
        results.append(solve(K=K, F=F, L=L, M=M, q=q, time_limit=time_limit, seed=seed))
        progress.report(f"{len(results)} of {len(instances)} instances done")
    return results
