"""The sieve of the rule `growth`, which rules out all the ways to complete a basis at once.

It is for GF(2). A *trap* is the set of broadcasts that serve some demand of the earlier users. Let
the next user cache C and first ask for the row d. A broadcast gives it that row only if it spans
some row of d + C. So if w[x] broadcasts of the trap span x, at most the sum of w over d + C do. If
that user's other rows and the later users can rule out so many, no placement that goes on with C
reaches the load.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from glfr.checker.arithmetic import Array
from glfr.checker.claim import Claim
from glfr.checker.counting import is_odd
from glfr.checker.errors import limit
from glfr.checker.listing import MOST_CELLS, numbered, numbers_of, subspaces, sums_of


def spanning_counts(vanishing: Array, r: int) -> Array:
    """For each trap, count the broadcasts that span x, from those that vanish on each y.

    The sum of (-1)^(x y) over a broadcast's kernel is 2^(F - r) if it spans x, and otherwise 0. So
    w is a Walsh-Hadamard transform, which is taken one bit at a time.
    """
    size, sums = vanishing.shape[1], vanishing
    for _ in range(size.bit_length() - 1):
        even, odd = sums[:, ::2], sums[:, 1::2]
        sums = np.hstack([even + odd, even - odd])
    counts: Array = sums // (size >> r)
    return counts


@lru_cache(maxsize=4)
def _all_spans(width: int, dimension: int) -> Array:
    """List the vectors of each subspace of this dimension, in a column."""
    limit(width * dimension, 63, "the size of a basis to sieve")
    bases = numbers_of(subspaces(width, dimension, 2), 2)
    limit(len(bases) << dimension, MOST_CELLS // 8, "the table of completions")
    return np.ascontiguousarray(sums_of(bases).T, np.intp)


class Sieve:
    """The completions of the basis `last`, by `missing` more vectors, that are not ruled out yet.

    A completion is a subspace modulo `last`. `cosets[b]` lists the vectors of coset b, and each
    column of `left` lists the cosets that make up one completion.
    """

    def __init__(self, claim: Claim, last: Array, missing: int) -> None:
        free = claim.field.reduced(numbered(last, claim.F, 2))[2]
        self.cosets = sums_of(1 << np.array(free))[:, None] ^ sums_of(last)
        self._coset_of = np.argsort(self.cosets, axis=None) >> len(last)
        self.left, self._tick = _all_spans(len(free), missing), claim.tick
        self._shifts = {2**i: i * len(free) for i in range(missing)}

    def _keep(self, terms: Array, least: int) -> None:
        """Keep the completions over which these terms, one for each coset, reach `least`."""
        self._tick()
        self.left = self.left.compress(terms.take(self.left).sum(axis=0) >= least, axis=1)

    def trap_caches(self, spanning: Array, rows: Array, needed: int) -> None:
        """Drop each cache C for which w sums to too little over d + C, for one of the rows d."""
        sums, places = spanning[self.cosets].sum(axis=1), np.arange(len(self.cosets))
        for d in self._coset_of[rows]:
            self._keep(sums[places ^ d], needed)

    def trap_kernels(self, vanishing: Array, rows: Array, needed: int) -> None:
        """The same for kernels N, where `needed` must be multiplied by 2^(n - r).

        By the transform, that multiple of the sum over d + C is the sum of (-1)^(d y) vanishing[y]
        over N.
        """
        counts = vanishing[self.cosets]
        for d in rows:
            self._keep(np.where(is_odd(d, self.cosets), -counts, counts).sum(axis=1), needed)

    def _names(self, spans: Array) -> Array:
        """Give each subspace a number. In ascending order, its members 1, 2, 4, ... are a basis."""
        ascending = np.sort(spans, axis=0)
        names: Array = np.sum([ascending[i] << shift for i, shift in self._shifts.items()], axis=0)
        return names

    def leaves_none(self, children: Array, symmetries: Sequence[Array]) -> bool:
        """Say whether each completion that is left is a child's, or is symmetric to one ruled out.

        Each child lists its further vectors, and each symmetry lists the images of all vectors.
        """
        names = self._names(self.left)
        is_open = ~np.isin(names, self._names(sums_of(self._coset_of[children]).T))
        order, moves = np.argsort(names), []
        for images in symmetries if len(names) else ():
            self._tick()
            moved = self._names(self._coset_of[images[self.cosets[:, 0]]][self.left])
            places = order[np.searchsorted(names, moved, sorter=order) % len(names)]
            is_open &= names[places] == moved  # Any other image has been trapped.
            moves.append(places)
        count = -1
        while count != (count := int(is_open.sum())):
            for places in moves:
                is_open &= is_open[places]
        return not count
