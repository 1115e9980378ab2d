"""Chooses the scopes and the tiers of by_cover.py, from estimates of the work.

No choice here can change a verdict. by_cover.py explains the terms.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import log, prod
from typing import NamedTuple

from glfr.algebra import lanes
from glfr.algebra.subspaces import count_subspaces
from glfr.runtime.budgets import WorstCase

MOST_UNWANTED = 6  # dimensions in a case, so that a word has a bit for each unwanted vector


class Scope(NamedTuple):
    """The first `width` vectors of one user's kernel."""

    width: int
    unwanted: int
    """The dimension of a case."""
    hidden: int
    """The dimension of a trace."""
    cases: int
    traces: int
    held: int
    """The number of traces in one case."""

    @property
    def can_be_listed(self) -> bool:
        entries = max(self.cases * self.held, self.traces) << self.hidden
        return self.unwanted <= MOST_UNWANTED and entries <= WorstCase.MOST_CASE_ENTRIES


class Layout(NamedTuple):
    work: float
    scopes: tuple[Scope, ...]
    tabled: int
    """The first user of the second tier."""
    inner: int
    """The first user of the third tier."""
    broadcasts: float
    """About so many will be needed."""


def _scope(width: int, L: int, hidden: int) -> Scope:
    unwanted = max(width - L, 0)
    counts = (width, unwanted), (width, hidden), (unwanted, hidden)
    return Scope(width, unwanted, hidden, *(count_subspaces(*sizes, 2) for sizes in counts))


def _mean_count(scopes: Sequence[Scope], sizes: Sequence[int], F: int, r: int) -> float:
    """Estimate how many tight broadcasts serve a case of each user."""
    count = float(count_subspaces(F, r, 2))
    for scope, n in zip(scopes, sizes, strict=True):
        if n > r:
            is_tight = prod((1 - 2.0 ** (i - n)) / (1 - 2.0 ** (i - F)) for i in range(r))
            count *= is_tight * scope.held / count_subspaces(n, r, 2)
    return count


def row_words(bits: int) -> int:
    """Return the words for a row of so many bits. The kernel takes them several at a time."""
    return lanes.WORDS * -(-bits // (64 * lanes.WORDS))


def _tiers(scopes: tuple[Scope, ...]) -> Iterator[Layout]:
    """Yield each way to cut the users into three tiers that fits in memory."""
    cases = [scope.cases for scope in scopes]
    shares = [scope.held / scope.traces for scope in scopes]  # of the cases, for one broadcast
    # Like a collector of coupons, the cover ends up with about so many broadcasts for each case.
    repeats = 1 + log(max(prod(cases) * prod(shares), 1))
    for inner in range(1, len(scopes)):
        words = row_words(prod(cases[inner:]))
        if words * prod(s.traces for s in scopes[inner:]) > WorstCase.MOST_COVER_WORDS:
            continue
        sizes = [words * prod(s.traces for s in scopes[k:inner]) for k in range(inner + 1)]
        for tabled in (k for k, size in enumerate(sizes) if size <= WorstCase.MOST_COVER_WORDS):
            tables, in_each = prod(cases[:tabled]), repeats / prod(shares[tabled:])
            broadcasts = min(tables * in_each, repeats / prod(shares))
            work = broadcasts * WorstCase.WORK_PER_BROADCAST
            work += tables * (in_each * (20 + words / 2) + sizes[tabled] / 4)
            for k in range(tabled, inner):
                passes = scopes[k].held // 2 if k + 1 < inner else 1
                work += prod(cases[: k + 1]) * max(passes, 1) * (5 + sizes[k + 1] / 8)
            yield Layout(work, scopes, tabled, inner, broadcasts)


def _widening(scopes: list[Scope], sizes: Sequence[int], L: int) -> Iterator[tuple[Scope, ...]]:
    """Yield the scopes again and again, each time with the narrowest one widened."""
    while all(scope.can_be_listed for scope in scopes):
        yield tuple(scopes)
        narrow = [k for k, s in enumerate(scopes) if s.width < sizes[k]]
        if not narrow:
            return
        # A user who lacks at most r dimensions seldom needs any hidden, so it comes last.
        k = min(narrow, key=lambda k: (not scopes[k].hidden, scopes[k].width))
        scopes[k] = _scope(scopes[k].width + 1, L, scopes[k].hidden)


@lru_cache(maxsize=64)
def layouts(sizes: tuple[int, ...], F: int, L: int, r: int, orbits: int = 0) -> list[Layout]:
    """List layouts with ever wider scopes, for kernels of these sizes.

    With `orbits`, the first user's scope is its whole kernel, and it has only so many cases.
    """
    scopes = [_scope(min(L + max(n - r, 0), n), L, max(n - r, 0)) for n in sizes]
    if orbits:
        scopes[0] = _scope(sizes[0], L, scopes[0].hidden)._replace(cases=orbits)
    choices = list(_widening(scopes, sizes, L))
    hopeful = [c for c in choices if _mean_count(c, sizes, F, r) >= WorstCase.LEAST_MEAN_COUNT]
    best = (min(_tiers(choice), default=None) for choice in hopeful or choices[-1:])
    found = [layout for layout in best if layout and layout.work <= WorstCase.MOST_COVER_WORK]
    chosen = []
    while found:  # A narrow scope leaves cases that no broadcast serves, so width is worth work.
        most = WorstCase.WORTH_OF_WIDTH * min(found).work
        widest = max(i for i, layout in enumerate(found) if layout.work <= most)
        chosen.append(found[widest])
        del found[: widest + 1]
    return chosen
