"""Decides over GF(2) whether caches reach a load, by a tree of unwanted vectors.

A vector of a user's kernel is *unwanted* if the user's demand vanishes on it. A node of the tree
knows some unwanted vectors of each user, and pretends that the user wants all the rest of its
kernel. If one broadcast serves that harder demand, it serves every demand below the node. Otherwise
one user is split. A demand of L rows vanishes on some sum of any L + 1 vectors, so each such sum
makes a child. A node that cannot be split is a real demand, and is a breach if nothing serves it.
"""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Matrix
from glfr.algebra.subspaces import count_subspaces
from glfr.runtime.budgets import WorstCase
from glfr.runtime.jit import inlined, lean_kernel, subroutine
from glfr.runtime.steps import OutOfReach, Step, Steps, slices
from glfr.schemes.support.plan import Proof
from glfr.search.worst_case.broadcasts import TOO_BIG
from glfr.search.worst_case.hiding import (
    FOUND,
    KNOWN,
    NONE,
    PASSED,
    SIZE,
    WIDTH,
    Hiding,
    find_hidden,
    hiding_for,
)
from glfr.search.worst_case.outcomes import Breach, Outcome, Served
from glfr.search.worst_case.scarce_demands import demands_of, suits_counting

GLANCE = 20_000  # the work on a node's broadcast, if the node can be split instead
LAST_LOOK = 20_000_000  # the same, if it cannot
BATCH = 2**14  # nodes that one call of the kernel writes down

LEAF, BROKEN, STUCK = -1, -2, -3  # A node is served, is a breach, or is undecided and unsplittable.
DEPTH, NODES, WORK = range(3)  # the places in the tree's cursor


class _Tree(NamedTuple):
    """The state of the depth-first search over the demands."""

    users: Integers  # [user]: its row at the present node
    L: int
    hiding: Hiding
    saved: Integers  # [depth]: the row of the user who was split there, as it was before
    splits: Integers  # [depth]: that user, and the sum being tried, with a bit for each term
    written: Integers  # [node]: its depth, its split user or LEAF, and a leaf's hidden vectors
    cursor: Integers  # the DEPTH, and the NODES written and the WORK done in the last call


@subroutine
def _look_for_broadcast(tree: _Tree, is_last_chance: bool) -> int:
    verdict, work = find_hidden(
        tree.hiding, tree.users, LAST_LOOK if is_last_chance else GLANCE, False
    )
    tree.cursor[WORK] += work
    return verdict


@inlined
def _copy_row(source: Integers, i: int, target: Integers, j: int) -> None:
    for column in range(WIDTH):
        target[j, column] = source[i, column]


@subroutine
def _choose(tree: _Tree, depth: int, k: int, choice: int) -> None:
    """Enter a child: make the chosen sum of user k's next L + 1 vectors known as unwanted.

    The sum's last term leaves the basis. A demand that vanishes on a sum with an earlier last term
    belongs to another child, so the vectors before this term are passed from here on.
    """
    users, vector, last = tree.users, 0, 0
    _copy_row(tree.saved, depth, users, k)
    known = users[k, KNOWN]
    for i in range(tree.L + 1):
        if choice >> i & 1:
            vector, last = vector ^ users[k, known + i], i
    for i in range(known + last, known, -1):
        users[k, i] = users[k, i - 1]
    users[k, known], users[k, KNOWN], users[k, PASSED] = vector, known + 1, last


@subroutine
def _user_to_split(tree: _Tree, depth: int) -> int:
    """Return LEAF, BROKEN or STUCK if the node ends here, and otherwise the user to split.

    Users who still want the most rows come first. One is preferred if a trial child of it is served
    at once.
    """
    users, K, most, chosen = tree.users, len(tree.users), tree.L, STUCK
    for k in range(K):
        if users[k, SIZE] - users[k, KNOWN] > most:
            most, chosen = users[k, SIZE] - users[k, KNOWN], k
    if most > tree.hiding.r:  # No broadcast of r rows can serve this user yet.
        return chosen
    verdict = _look_for_broadcast(tree, chosen == STUCK)
    if verdict == FOUND or chosen == STUCK:
        return LEAF if verdict == FOUND else BROKEN if verdict == NONE else STUCK
    for wanted in range(most, tree.L, -1):
        for k in range(K):
            if users[k, SIZE] - users[k, KNOWN] == wanted:
                _copy_row(users, k, tree.saved, depth)
                _choose(tree, depth, k, (2 << tree.L) - 1)
                verdict = _look_for_broadcast(tree, chosen == STUCK)
                _copy_row(tree.saved, depth, users, k)
                if verdict == FOUND:
                    return k
    return chosen


@lean_kernel
def _explore(tree: _Tree, budget: int) -> int:
    """Visit nodes in preorder. Return what `_user_to_split` said of the last one.

    The tree is finished when the depth is -1.
    """
    cursor, splits, k = tree.cursor, tree.splits, LEAF
    depth, cursor[NODES], cursor[WORK] = cursor[DEPTH], 0, 0
    while depth >= 0 and cursor[WORK] < budget and cursor[NODES] < BATCH:
        k = _user_to_split(tree, depth)
        if k < LEAF:
            break
        node, cursor[NODES] = cursor[NODES], cursor[NODES] + 1
        tree.written[node, 0], tree.written[node, 1] = depth, k
        if k == LEAF:
            for i in range(len(tree.hiding.hidden)):
                tree.written[node, 2 + i] = tree.hiding.hidden[i]
            depth -= 1
            while depth >= 0 and splits[depth, 1] == (2 << tree.L) - 1:
                _copy_row(tree.saved, depth, tree.users, splits[depth, 0])
                depth -= 1
            splits[depth, 1] += 1
        else:
            _copy_row(tree.users, k, tree.saved, depth)
            splits[depth, 0], splits[depth, 1] = k, 1 << tree.users[k, PASSED]
        if depth >= 0:
            _choose(tree, depth, splits[depth, 0], splits[depth, 1])
            depth += 1
    cursor[DEPTH] = depth
    return k


class ByUnwanted:
    """One tree, for these kernels and unrestricted demands. Call `decide` or `prove` only once."""

    def __init__(self, q: int, kernels: Sequence[Matrix], L: int, r: int) -> None:
        F, K, sizes = kernels[0].shape[1], len(kernels), list(map(len, kernels))
        if not suits_counting(q, F, r) or r < L:
            raise OutOfReach(TOO_BIG)
        self.kernels, units = kernels, 1 << np.arange(F)
        self.breach: Breach | None = None
        self._branches = prod(count_subspaces(L + n - r, L, 2) for n in sizes if n > r)
        users = np.zeros((K, WIDTH), np.int64)
        for row, N in zip(users, kernels, strict=True):
            row[: len(N)], row[SIZE] = N @ units, len(N)
        shapes = (K * F + 1, WIDTH), (K * F + 1, 2), (BATCH, 2 + F - r), 3
        hiding = hiding_for(F, r, sum(1 << max(n - L, 0) for n in sizes))
        self._tree = _Tree(users, L, hiding, *(np.zeros(shape, np.int64) for shape in shapes))

    def decide_below(self, node: Integers, doing: str) -> Steps[None]:
        """Search below the node with these users' rows, and set `breach` if one is there."""
        tree, budgets = self._tree, slices()
        tree.users[:], tree.cursor[DEPTH] = node, 0
        while tree.cursor[DEPTH] >= 0:
            last = _explore(tree, next(budgets))
            if last == BROKEN:
                sizes = tree.users[:, SIZE]
                self.breach = Breach(partial(demands_of, tree.users, sizes, tree.hiding.F, tree.L))
                return
            if last == STUCK:
                raise OutOfReach(TOO_BIG)
            yield Step(5000 + int(tree.cursor[WORK]), doing)

    def decide(self, doing: str) -> Steps[Outcome]:
        if self._branches > WorstCase.MOST_UNWANTED_BRANCHES:
            raise OutOfReach(TOO_BIG)
        yield from self.decide_below(self._tree.users, doing)
        return self.breach or Served()

    def prove(self, doing: str) -> Steps[Proof | None]:
        """Return the checker's rule `unwanted`, or None if the caches do not reach the load."""
        tree, parts, count = self._tree, [], 0
        for step in self.decide(doing):
            parts.append(tree.written[: tree.cursor[NODES]].astype(np.int16))
            if (
                count := count + int((parts[-1][:, 1] == LEAF).sum())
            ) > WorstCase.MOST_UNWANTED_LEAVES:
                raise OutOfReach("These caches need too many broadcasts for a certificate.")
            yield step
        if self.breach:
            return None
        nodes = np.concatenate(parts)
        nodes = nodes[np.argsort(nodes[:, 0], kind="stable")]
        hidden = nodes[nodes[:, 1] == LEAF, 2:]
        splits = np.where(nodes[:, 1] == LEAF, len(self.kernels), nodes[:, 1])
        head = {"rule": "unwanted", "length": tree.hiding.r, "kernels": list(self.kernels)}
        return head | {"nodes": splits.tolist(), "hidden": hidden.ravel().tolist()}
