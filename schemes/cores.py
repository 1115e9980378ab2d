"""The search for small sets of kernels and decoders that pass the rank test."""

from dataclasses import dataclass

import numpy as np

from ..algebra.arrays import Matrix
from ..algebra.field import Field, field_of
from ..algebra.steps import Step, Steps

PATIENCE = 12  # rounds without progress, per missing vector, before fresh decoders are drawn
WORK_PER_SHAPE = 1_500_000_000
LEAST_ROUNDS = 20


@dataclass(frozen=True)
class Shape:
    """K users with L x r decoders, and kernels of dimension n in F symbols, over GF(q)."""

    K: int
    F: int
    L: int
    n: int
    r: int
    q: int

    @property
    def work(self) -> int:
        """The cost of one rank test."""
        unknowns = self.r * self.F
        per_step = 400 if self.q == 2 else 40 if self.q % 2 == 0 or self.q < 25 else 4
        return 150_000 + 3 * unknowns**2 + unknowns**3 // per_step

    @property
    def may_exist(self) -> bool:
        """Rule out shapes whose equations must be dependent, by counting dimensions."""
        K, F, L, n, r = self.K, self.F, self.L, self.n, self.r
        kernel_relations, decoder_relations = K * n - F, K * L - r
        if r < L or n > F or K * L * n > r * F:
            return False
        # Each relation among the kernels, times each of the r rows, must be caught by some user;
        # and likewise each relation among the decoders, times each symbol.
        if kernel_relations * r > K * min(n, max(kernel_relations, 0)) * (r - L):
            return False
        return decoder_relations * F <= K * min(L, max(decoder_relations, 0)) * (F - n)


@dataclass(frozen=True)
class Core:
    decoders: Matrix  # K x L x r
    kernels: Matrix  # K x n x F


_outcomes: dict[tuple[Shape, int], Core | None] = {}


def find_core(shape: Shape, seed: int) -> Steps[Core | None]:
    """Search within a fixed budget. The outcome depends on the arguments alone, so it is kept."""
    if (shape, seed) not in _outcomes:
        _outcomes[shape, seed] = yield from _search(shape, np.random.default_rng(seed))
    return _outcomes[shape, seed]


def _spread(field: Field, K: int, rows: int, width: int, rng: np.random.Generator) -> Matrix:
    """Draw K matrices of full rank, each the best of a few at meeting the earlier ones little."""
    drawn: list[Matrix] = []
    for _ in range(K):
        options = [field.random_full_rank(rng, rows, width) for _ in range(4)]
        ranks = [sum(field.rank(np.concatenate([A, B])) for B in drawn[-12:]) for A in options]
        drawn.append(options[np.argmax(ranks)])
    return np.array(drawn)


def _draw_decoders(field: Field, shape: Shape, rng: np.random.Generator) -> Matrix:
    """Spread the decoders or, if those are fewer, the relations among them: small spaces crowd."""
    K, L, r = shape.K, shape.L, shape.r
    if not 0 < K * L - r < r:
        return _spread(field, K, L, r, rng)
    relations = _spread(field, K, L, K * L - r, rng).reshape(K * L, -1)
    return field.kernel(relations.T)[:r].T.reshape(K, L, r)


def _search(shape: Shape, rng: np.random.Generator) -> Steps[Core | None]:
    """Keep the kernel vectors whose equations are independent, and draw the others again."""
    field, total = field_of(shape.q), shape.K * shape.n
    rounds = max(LEAST_ROUNDS, WORK_PER_SHAPE // shape.work)
    while rounds > 0:
        decoders = _draw_decoders(field, shape, rng)
        rounds -= 1 + 300_000 * shape.K // shape.work
        owners = np.arange(total) % shape.K
        vectors = field.random(rng, total, shape.F)
        fewest, stalled = total, 0
        while stalled * fewest < PATIENCE and rounds > 0:
            rounds -= 1
            equations = field.scale(
                vectors.T[:, None, :, None], decoders[owners].transpose(2, 0, 1)
            )
            pivots = field.reduce(equations.reshape(shape.F * shape.r, -1))[1]
            failed = np.bincount(pivots // shape.L, minlength=total) < shape.L
            if not failed.any():
                kernels = vectors[np.argsort(owners, kind="stable")]
                return Core(decoders, kernels.reshape(shape.K, shape.n, shape.F))
            stalled = 0 if failed.sum() < fewest else stalled + 1
            fewest = min(fewest, int(failed.sum()))
            if stalled % 3 == 2:  # The last gap may be one that these users cannot fill.
                failed[rng.integers(total)] = True
            order = np.concatenate(
                [np.flatnonzero(~failed), rng.permutation(np.flatnonzero(failed))]
            )
            owners, vectors = owners[order], vectors[order]
            vectors[total - failed.sum() :] = field.random(rng, int(failed.sum()), shape.F)
            yield Step(shape.work, f"searching for fixed decoders of {shape.r} rows")
    return None
