"""The results behind a report's figures, computed on the spot."""

from ..search.comparison import compare
from ..search.results import Optimum

# K, F and L for each figure of the paper, which gives only K and L/F.
PAPER_FIGURES = {(6, 60, 4): "1a", (6, 60, 6): "1b", (10, 100, 2): "2a", (10, 50, 5): "2b"}


def figure_results(*, q: int, time_limit: float | None, seed: int) -> list[Optimum]:
    """Compare the schemes and bounds at every cache size of the paper's four figures."""
    return [
        point
        for K, F, L in PAPER_FIGURES
        for point in compare(K=K, F=F, L=L, q=q, time_limit=time_limit, seed=seed).values()
    ]
