"""The rule `traces`: over GF(2), a long list of broadcasts that serves every demand.

A user's *scope* is the span of the first few vectors of its kernel. A demand of L rows vanishes on
some subspace of codimension L in the scope, which we call a *case*. A broadcast's *trace* is the
part of the kernel on which it vanishes. If the trace lies in the case, the broadcast serves the
user. So it is enough that each choice of one case per user has a broadcast with such traces.

A map that keeps every kernel takes served demands to served ones. So if the first user's scope is
its whole kernel, that user needs only one case from each orbit.

A vector is a number here. A subspace of a kernel is a word, with a bit for each sum of its basis.
"""

from math import prod
from typing import Any

import numpy as np

from glfr.checker.arithmetic import Array
from glfr.checker.claim import Caches, Claim
from glfr.checker.counting import is_odd
from glfr.checker.cover_rule import require_served
from glfr.checker.decoder_rules import stated_kernels
from glfr.checker.errors import entry, items, limit, number, require
from glfr.checker.listing import MOST_CELLS, as_words, numbers_of, subspaces, sums_of
from glfr.checker.unwanted_rule import MOST_SYMBOLS, many_numbers

LARGEST_KERNEL, MOST_USERS, MOST_BROADCASTS = 6, 16, 2**23
AT_ONCE = 2**23  # words in one table


def _as_word(vectors: Array) -> Array:
    words: Array = np.bitwise_or.reduce(np.uint64(1) << vectors.astype(np.uint64), axis=-1)
    return words


def _least_of_orbits(cases: Array, kernels: list[Array], maps: list[Array]) -> Array:
    """Check the maps, and keep one of each orbit of the first user's cases, as lists of vectors."""
    cases, lacked, moves = cases[np.argsort(_as_word(cases))], list(map(sums_of, kernels)), []
    require(len(set(lacked[0])) == len(lacked[0]), "the first kernel's rows must be independent")
    for image in map(sums_of, maps):
        require(len(set(image)) == len(image), "a symmetry must be invertible")
        require(all(set(image[N]) == set(N) for N in lacked), "a symmetry must keep each kernel")
        moved = (image[lacked[0], None] == lacked[0]).argmax(axis=1)
        moves.append(np.searchsorted(_as_word(cases), _as_word(moved[cases])))
    least = np.arange(len(cases))
    while ((lower := np.min([least, *(least[move] for move in moves)], axis=0)) < least).any():
        least = lower
    return cases[np.unique(least)]


def _traces(broadcasts: Array, kernel: Array) -> Array:
    values = np.zeros((len(broadcasts), len(kernel)), np.uint16)  # the images of the basis
    for i, rows in enumerate(broadcasts.T):
        values |= is_odd(rows, kernel).astype(np.uint16) << i
    parts = np.array_split(values, 1 + len(values) // 2**15)
    return np.concatenate([as_words(sums_of(part) == 0)[:, 0] for part in parts])


def _common(slices: Array, places: Array) -> Array:
    """Return the bits that are set in all of these slices. The first few often leave none."""
    left = np.full(slices.shape[1:], ~np.uint64(0))
    for i, place in enumerate(places):
        left &= slices[place]
        if i % 4 == 2 and not left.any():
            break
    return left


def _require_covered(claim: Claim, serves: list[Array], traces: Array) -> None:
    """serves[k][c, t] says whether trace t lies in case c, and traces[k] has each broadcast's.

    While the users are too many for one table, the first one's cases are taken in turn. A table has
    an axis for the traces of each user but the last, and then a bit for each of that user's cases.
    A bit of `gaps` is set where no broadcast serves. Keeping what is common to the traces in each
    case turns an axis of traces into one of cases.
    """
    claim.tick()
    first, *middle, last = serves
    bits = as_words(last.T)
    if middle and first.shape[1] * prod(max(s.shape) for s in middle) * bits.shape[1] > AT_ONCE:
        for case in first:
            _require_covered(claim, serves[1:], traces[1:, case[traces[0]]])
        return
    table = np.zeros([*(s.shape[1] for s in serves[:-1]), bits.shape[1]], np.uint64)
    np.bitwise_or.at(table, tuple(traces[:-1]), bits[traces[-1]])
    gaps = ~table & as_words(np.ones((1, len(last)), bool))[0]
    for k in range(len(middle), -1, -1):
        # Each turn brings the last axis of traces to the front, where its slices are contiguous.
        slices, counts = np.moveaxis(gaps, -2, 0).copy(), np.bincount(traces[k])
        usual = np.argsort(-counts)[: np.count_nonzero(counts)]
        left = (_common(slices, usual[case[usual]]) for case in serves[k])
        if k:
            gaps = np.array(list(left))
        else:
            require(not any(map(np.any, left)), "the listed broadcasts miss some demand")


def by_traces(claim: Claim, caches: Caches, proof: Any) -> int:
    """Require a listed broadcast for each choice of cases, and return the broadcasts' length."""
    F, r = claim.F, number(entry(proof, "length"), claim.F, "the broadcasts' length")
    stated = stated_kernels(claim, caches, proof)
    is_fit = claim.field.q == 2 and r and len(stated) > 1
    require(is_fit, "this rule needs GF(2), a broadcast and two users")
    limit(F, MOST_SYMBOLS, "the number of symbols")
    limit(len(stated), MOST_USERS, "the number of users")
    limit(max(map(len, stated)), LARGEST_KERNEL, "the dimension of a kernel")
    kernels, cases = [numbers_of(N, 2).astype(np.uint16) for N in stated], []
    widths = items(entry(proof, "widths"), "the widths", len(kernels))
    for kernel, width in zip(kernels, widths, strict=True):
        dimension = max(number(width, len(kernel) + 1, "a width") - claim.L, 0)
        cases.append(sums_of(numbers_of(subspaces(width, dimension, 2), 2)))
    if maps := items(entry(proof, "symmetries"), "the symmetries"):
        require(widths[0] == len(kernels[0]), "symmetries need the first scope to be whole")
        limit(len(maps), MOST_USERS, "the number of symmetries")
        maps = [many_numbers(items(rows, "a symmetry", F), 2**F, "its rows") for rows in maps]
        cases[0] = _least_of_orbits(cases[0], kernels, maps)
    rows = many_numbers(entry(proof, "rows"), 2**F, "the broadcasts' rows")
    require(len(rows) and not len(rows) % r, "each broadcast must have as many rows as the length")
    limit(len(rows) // r, MOST_BROADCASTS, "the number of broadcasts")
    serves, traces = [], []
    for kernel, own in zip(kernels, cases, strict=True):
        claim.tick()
        distinct, places = np.unique(_traces(rows.reshape(-1, r), kernel), return_inverse=True)
        serves.append(distinct & ~_as_word(own)[:, None] == 0)
        traces.append(places.astype(np.uint16))
    # Where the traces far outnumber the cases, it is quicker to go by the broadcasts themselves.
    is_small = sum(map(len, serves)) * len(rows) // r <= MOST_CELLS
    if is_small and serves[-1].shape[1] > 2 * len(serves[-1]):
        require_served(claim, [own[:, places] for own, places in zip(serves, traces, strict=True)])
    else:
        _require_covered(claim, serves, np.array(traces))
    return r
