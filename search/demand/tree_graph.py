"""The backtracking kernel for index coding over GF(2).

Here the equations fall apart by message: decoders c_v work exactly when each c_j lies outside the
span of the decoders of the users who lack message j. So the kernel keeps that span for each
message, and the decoders still possible for each user, as bitsets over all 2^r vectors. It follows
the echelon rule, and branches on the user with the fewest decoders for the failures it has caused.
"""

from typing import NamedTuple

import numpy as np

from ...algebra.arrays import Integers, Matrix, Words
from ...algebra.jit import inlined, kernel, lowest_bit, popcount
from .tree_gf2 import FOUND, ONE, REFUTED, RUNNING, ZERO, U

# The bits of a word whose place has bit i clear.
HALVES = tuple(U(sum(1 << b for b in range(64) if not b >> i & 1)) for i in range(6))


class Tree(NamedTuple):
    """All that the search keeps between slices."""

    r: int
    lacks: Matrix  # message, user: neither holds nor wants it
    order: Integers  # at level d, the users from order[d] on have no decoder yet
    decoders: Integers  # of each user; 0 while it has none
    opened: Integers  # level: how many directions the decoders so far span
    options: Words  # level, user, word
    spans: Words  # level, message, word: written only at the levels where it grows,
    grown_at: Integers  # level, message: of which this is the latest
    ranks: Integers  # level, message
    moved: Words  # scratch
    weights: Integers  # of each user: how often it was left without a decoder
    cursor: Integers  # the depth, how many users come in a fixed order, and a random state


@inlined
def _translate(spans: Words, level: int, message: int, vector: int, moved: Words) -> None:
    """Set `moved` to a span plus a vector."""
    words = U(len(moved))
    for w in range(words):
        moved[w] = spans[level, message, U(w) ^ U(vector >> 6)]
    for i in range(6):
        if vector >> i & 1:
            half, shift = HALVES[i], U(1 << i)
            for w in range(words):
                moved[w] = (moved[w] & half) << shift | (moved[w] >> shift) & half


@kernel
def _assign(tree: Tree, depth: int) -> None:
    """Fill level depth + 1, now that the user order[depth] has its decoder."""
    options, spans, moved, order = tree.options, tree.spans, tree.moved, tree.order
    n, words, below, user = len(order), U(len(moved)), depth + 1, order[depth]
    vector = tree.decoders[user]
    for i in range(below, n):
        u = order[i]
        for w in range(words):
            options[below, u, w] = options[depth, u, w]
    for j in range(n):
        level, rank = tree.grown_at[depth, j], tree.ranks[depth, j]
        grows = tree.lacks[j, user] and not spans[level, j, vector >> 6] >> U(vector & 63) & ONE
        if grows:
            _translate(spans, level, j, vector, moved)
            for w in range(words):
                spans[below, j, w] = spans[level, j, w] | moved[w]
            level, rank = below, rank + 1
        tree.grown_at[below, j], tree.ranks[below, j] = level, rank
        if not grows and j != user:
            continue
        if tree.decoders[j]:
            _translate(spans, level, j, tree.decoders[j], moved)
        else:
            for w in range(words):
                options[below, j, w] &= ~spans[level, j, w]
            if rank < tree.r - 1:
                continue
            for w in range(words):  # One more direction would leave c_j no room.
                moved[w] = ~spans[level, j, w]
        for i in range(below, n):
            u = order[i]
            if tree.lacks[j, u]:
                for w in range(words):
                    options[below, u, w] &= ~moved[w]


@kernel
def _choose(tree: Tree, depth: int) -> bool:
    """Move the user to branch on to order[depth]. Fail if some user has no decoder left."""
    options, order = tree.options, tree.order
    limit = min((1 << tree.opened[depth]) + 1, 1 << tree.r)
    best, least = depth, np.inf
    for i in range(depth, len(order)):
        u, count = order[i], 0
        for w in range(U(limit >> 6)):
            count += popcount(options[depth, u, w])
        if limit & 63:
            count += popcount(options[depth, u, limit >> 6] << U(64 - (limit & 63)))
        if count == 0:
            tree.weights[u] += 1
            return False
        score = (count - 1) / tree.weights[u]
        if score < least and depth >= tree.cursor[1]:
            best, least = i, score
    order[depth], order[best] = order[best], order[depth]
    return True


@kernel
def _take_decoder(tree: Tree, depth: int) -> int:
    """Remove and return a decoder that few spans must grow for, or 0 if none is left."""
    options, spans, wish, n = tree.options, tree.spans, tree.moved, len(tree.order)
    user, opened, words = tree.order[depth], tree.opened[depth], U(len(wish))
    for w in range(words):
        wish[w] = options[depth, user, w] if w < U(max(1 << opened >> 6, 1)) else ZERO
    if opened < 6:
        wish[0] &= (ONE << U(1 << opened)) - ONE
    tree.cursor[2] = tree.cursor[2] * 48271 % 2147483647
    first = tree.cursor[2] % n
    for turn in range(n):
        j = first + turn - (n if first + turn >= n else 0)
        if tree.lacks[j, user]:
            level, common = tree.grown_at[depth, j], ZERO
            for w in range(words):
                common |= wish[w] & spans[level, j, w]
            if common:
                for w in range(words):
                    wish[w] &= spans[level, j, w]
    vector = (1 << opened) % (1 << tree.r)  # A new direction comes last.
    for w in range(len(wish)):
        if wish[w]:
            vector = 64 * w + lowest_bit(wish[w])
            break
    bit = options[depth, user, vector >> 6] & ONE << U(vector & 63)
    options[depth, user, vector >> 6] ^= bit
    return vector if bit else 0


@kernel
def explore(tree: Tree, budget: int) -> tuple[int, int]:
    """Go on searching for about `budget` nanoseconds; return the status and the work done."""
    n, words = len(tree.order), len(tree.moved)
    depth, work = tree.cursor[0], 0
    while 0 <= depth < n and work < budget:
        vector = tree.decoders[tree.order[depth]] = _take_decoder(tree, depth)
        if not vector:
            depth -= 1
            continue
        tree.opened[depth + 1] = tree.opened[depth] + (vector >> tree.opened[depth])
        _assign(tree, depth)
        work += n * (n - depth + 16) * (words + 32) // 16
        if depth + 1 == n or _choose(tree, depth + 1):
            depth += 1
    tree.cursor[0] = depth
    return (REFUTED if depth < 0 else FOUND if depth == n else RUNNING), work
