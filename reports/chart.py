"""What a comparison shows, in exact fractions. Every output format is made from a `Chart`."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle
from typing import NamedTuple

from ..search.comparison import Comparison
from ..search.curves import Corner
from ..search.results import Optimum
from .overlay import Overlay


class Style(NamedTuple):
    """Lengths are in points. Curves differ in more than colour, so that they read in grey."""

    colour: str
    width: float = 0  # 0 leaves the points unjoined
    dashes: tuple[float, ...] = ()
    marker: str = ""  # as matplotlib names it
    size: float = 0
    filled: bool = False


# In the order of drawing: a wide, pale baseline stays visible under whatever coincides with it.
EXACT = {
    "baseline": ("baseline", Style("#c4c4c4", 6)),
    "paper": ("Theorem 1", Style("#000000", 1)),
    "scalar": ("scalar demands only (narrower range)", Style("#00785a", 1.1, (4, 2))),
}
LOWER = Style("#0b5cad", marker="o", size=4)
BEST = Style("#b83200", marker="o", size=2.3, filled=True)
OPTIMA = Style("#5b2a86", marker="D", size=7)
OPEN_COLOUR = "#f7d99a"
OVERLAYS = [
    Style("#8e2a9e", 1, (1, 1.5), "s", 5),
    Style("#6b4a12", 1, (6, 1.5, 1, 1.5), "^", 6),
    Style("#00798c", 1, (9, 2), "D", 4.5),
    Style("#c2185b", 1, (1, 3), "x", 5.5),
    Style("#4d5f00", 1, (4, 1.5, 1, 1.5, 1, 1.5), "+", 7),
    Style("#37474f", 1, (2.5, 2.5), "p", 5.5),
]

X_LABEL, Y_LABEL = r"memory $\mu = M/F$", r"load $\rho = R/F$"


@dataclass(frozen=True)
class Series:
    name: str  # a key of EXACT, "lower", "best", "optima" or "user"
    label: str  # Ours may hold $math$. A user's is plain text, whatever it holds.
    points: Sequence[Corner]
    style: Style

    @property
    def plain_label(self) -> str:
        return self.label if self.name == "user" else self.label.replace("$", "")


class Chart:
    def __init__(
        self,
        comparison: Comparison,
        overlays: Sequence[Overlay] = (),
        stored: Sequence[Optimum] | None = None,
    ) -> None:
        K, F = comparison.K, comparison.F
        self.comparison = comparison
        self.share = Fraction(comparison.L, F)
        self.results = [comparison[M] for M in sorted(comparison)]
        self.title = rf"$K = {K}$, $\lambda = {self.share}$, over GF({comparison.q})"
        self.exact = [
            Series(name, EXACT[name][0], corners, EXACT[name][1])
            for name, corners in comparison.curves.items()
        ]
        lower = [(Fraction(r.M, F), Fraction(r.lower, F)) for r in self.results]
        upper = [(Fraction(r.M, F), Fraction(r.upper, F)) for r in self.results]
        self.evaluated = [
            Series("lower", f"linear lower bound at $F = {F}$", lower, LOWER),
            Series("best", f"best scheme at $F = {F}$", upper, BEST),
        ]
        self.overlays = [
            Series("user", overlay.label, overlay.points, style)
            for overlay, style in zip(overlays, cycle(OVERLAYS))
        ]
        self.open_label = "open: the linear optimum lies here"
        self.scalar_note = (
            f"The scalar curve is left out: it needs 1/λ whole files, and 1/λ = {1 / self.share}."
            if self.share.numerator > 1
            else "The scalar curve serves a narrower range of demands, so it is no bound here."
        )
        self.notes = [
            self.scalar_note,
            f"The best scheme and the lower bound are evaluated at F = {F}, over "
            f"GF({comparison.q}). The bound covers linear schemes at this F and q only.",
        ]
        self.optima = [] if stored is None else self._optima(stored)

    def _optima(self, stored: Sequence[Optimum]) -> list[Series]:
        """Pick out the exact results on this chart's K, field and lambda, at any F."""
        sizes = self.comparison
        exact = [
            r
            for r in stored
            if (r.K, r.q, Fraction(r.L, r.F), r.status) == (sizes.K, sizes.q, self.share, "optimal")
            and (r.demand_range, r.placement) == ("all", "linear")
        ]
        if not exact:
            self.notes.append("The store has no exact optimum at this K, λ and q.")
            return []
        libraries = ", ".join(map(str, sorted({r.F for r in exact})))
        points = sorted({(Fraction(r.M, r.F), Fraction(r.upper, r.F)) for r in exact})
        return [Series("optima", f"exact optimum at $F = {libraries}$", points, OPTIMA)]

    @property
    def series(self) -> list[Series]:
        return [*self.exact, *self.evaluated, *self.optima, *self.overlays]

    @property
    def top(self) -> float:
        return 1.06 * float(max(rho for series in self.series for _, rho in series.points))

    def open_regions(self) -> list[list[Corner]]:
        """Outline a bar from bound to scheme around each open M. Bars that touch are joined."""
        F, half = self.comparison.F, Fraction(1, 2)
        runs: list[list[tuple[Fraction, int, int]]] = []
        for result in self.results:
            if result.status == "open":
                if not runs or runs[-1][-1][0] != result.M - half:
                    runs.append([])
                runs[-1] += [(result.M + x, result.lower, result.upper) for x in (-half, half)]
        return [
            [(M / F, Fraction(lower, F)) for M, lower, _ in run]
            + [(M / F, Fraction(upper, F)) for M, _, upper in reversed(run)]
            for run in runs
        ]

    @property
    def marker_scale(self) -> float:
        """Shrink our markers when they would run into each other."""
        return max(0.4, min(1.0, 75 / self.comparison.F)) if len(self.results) > 1 else 1.5
