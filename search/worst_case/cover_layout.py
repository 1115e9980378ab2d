"""Chooses the windows and the tiers of by_cover.py, from estimates of the work.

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


class Window(NamedTuple):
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


class Layout(NamedTuple):
    work: float
    windows: tuple[Window, ...]
    tabled: int
    """The first user of the second tier."""
    inner: int
    """The first user of the third tier."""
    broadcasts: float
    """About so many will be needed."""


def _window(width: int, L: int, hidden: int) -> Window:
    unwanted = max(width - L, 0)
    counts = (width, unwanted), (width, hidden), (unwanted, hidden)
    return Window(width, unwanted, hidden, *(count_subspaces(*sizes, 2) for sizes in counts))


def _mean_count(windows: Sequence[Window], sizes: Sequence[int], F: int, r: int) -> float:
    """Estimate how many tight broadcasts serve a case of each user."""
    count = float(count_subspaces(F, r, 2))
    for window, n in zip(windows, sizes, strict=True):
        if n > r:
            is_tight = prod((1 - 2.0 ** (i - n)) / (1 - 2.0 ** (i - F)) for i in range(r))
            count *= is_tight * window.held / count_subspaces(n, r, 2)
    return count


def row_words(bits: int) -> int:
    """Return the words for a row of so many bits. The kernel takes them several at a time."""
    return lanes.WORDS * -(-bits // (64 * lanes.WORDS))


def _tiers(windows: tuple[Window, ...]) -> Iterator[Layout]:
    """Yield each way to cut the users into three tiers that fits in memory."""
    cases = [window.cases for window in windows]
    shares = [window.held / window.traces for window in windows]  # of the cases, for one broadcast
    # Like a collector of coupons, the cover ends up with about so many broadcasts for each case.
    repeats = 1 + log(max(prod(cases) * prod(shares), 1))
    for inner in range(1, len(windows)):
        words = row_words(prod(cases[inner:]))
        if words * prod(w.traces for w in windows[inner:]) > WorstCase.MOST_COVER_WORDS:
            continue
        sizes = [words * prod(w.traces for w in windows[k:inner]) for k in range(inner + 1)]
        for tabled in (k for k, size in enumerate(sizes) if size <= WorstCase.MOST_COVER_WORDS):
            tables, in_each = prod(cases[:tabled]), repeats / prod(shares[tabled:])
            broadcasts = min(tables * in_each, repeats / prod(shares))
            work = broadcasts * WorstCase.WORK_PER_BROADCAST
            work += tables * (in_each * (20 + words / 2) + sizes[tabled] / 4)
            for k in range(tabled, inner):
                passes = windows[k].held // 2 if k + 1 < inner else 1
                work += prod(cases[: k + 1]) * max(passes, 1) * (5 + sizes[k + 1] / 8)
            yield Layout(work, windows, tabled, inner, broadcasts)


def _widening(windows: list[Window], sizes: Sequence[int], L: int) -> Iterator[tuple[Window, ...]]:
    """Yield the windows again and again, each time with the narrowest one widened."""
    while all(window.unwanted <= MOST_UNWANTED for window in windows):
        yield tuple(windows)
        narrow = [k for k, w in enumerate(windows) if w.hidden and w.width < sizes[k]]
        if not narrow:
            return
        k = min(narrow, key=lambda k: windows[k].width)
        windows[k] = _window(windows[k].width + 1, L, windows[k].hidden)


@lru_cache(maxsize=64)
def layouts(sizes: tuple[int, ...], F: int, L: int, r: int, orbits: int = 0) -> list[Layout]:
    """List layouts with ever wider windows, for kernels of these sizes.

    With `orbits`, the first user's window is its whole kernel, and it has only so many cases.
    """
    windows = [_window(min(L + max(n - r, 0), n), L, max(n - r, 0)) for n in sizes]
    if orbits:
        windows[0] = _window(sizes[0], L, windows[0].hidden)._replace(cases=orbits)
    choices = list(_widening(windows, sizes, L))
    hopeful = [c for c in choices if _mean_count(c, sizes, F, r) >= WorstCase.LEAST_MEAN_COUNT]
    best = (min(_tiers(choice), default=None) for choice in hopeful or choices[-1:])
    found = [layout for layout in best if layout and layout.work <= WorstCase.MOST_COVER_WORK]
    chosen = []
    while found:  # A narrow window leaves cases that no broadcast serves, so width is worth work.
        most = WorstCase.WORTH_OF_WIDTH * min(found).work
        widest = max(i for i, layout in enumerate(found) if layout.work <= most)
        chosen.append(found[widest])
        del found[: widest + 1]
    return chosen
