"""The rule `unwanted`: over GF(2), a tree of cases, each of which one broadcast serves.

A vector of a user's kernel is *unwanted* if its demand vanishes on it. A node knows some unwanted
vectors of each user, and stands for all demands that vanish on those.

A demand has at most L rows, so it vanishes on some non-zero sum of any L + 1 vectors. A split has a
child for each such sum of one user's next L + 1 basis vectors, so no demand is lost. If several
sums are unwanted, the demand belongs to one whose last term comes earliest. So below that child, no
sum of the vectors before that term is unwanted, and later splits pass over those sums.

A leaf states F - r *hidden* vectors. They span the kernel of a broadcast of r rows, and that
broadcast serves a user if all hidden vectors that the user lacks are unwanted.
"""

from typing import Any, NamedTuple

import numpy as np

from glfr.checker.arithmetic import Array
from glfr.checker.claim import Caches, Claim
from glfr.checker.decoder_rules import stated_kernels
from glfr.checker.errors import entry, items, limit, number, require

MOST_SYMBOLS = 15
MOST_ENTRIES = 2**30  # of the bases at one depth


class _Nodes(NamedTuple):
    """All nodes at one depth, which are checked together."""

    bases: Array  # [node, user]: a basis of the user's kernel, with each vector as a number
    known: Array  # [node, user]: the demand vanishes on so many vectors at the start of the basis
    passed: Array  # [node, user]: it vanishes on no sum of so many vectors after those

    def at(self, chosen: Array) -> "_Nodes":
        return _Nodes(*(part[chosen] for part in self))


def many_numbers(listed: Any, end: int, what: str) -> Array:
    """Read millions of numbers. Few of them differ, so only those are tested for their range."""
    require(set(map(type, items(listed, what))) <= {int}, f"{what} must be whole numbers")
    for value in set(listed):
        number(value, end, what)
    return np.array(listed, np.uint16)


def _require_served(leaves: _Nodes, sizes: Array, hidden: Array) -> None:
    """Require that the hidden vectors are independent, and span nothing that a user may want.

    Eliminate with the hidden vectors first, and then with the user's basis in order. Only the
    vectors that are known to be unwanted may become 0.
    """
    for k, n in enumerate(sizes):
        vectors = np.vstack([hidden.T, leaves.bases[:, k, :n].T])
        for i, vector in enumerate(vectors, -hidden.shape[1]):
            is_unwanted = (i >= 0) & (i < leaves.known[:, k])
            require(((vector != 0) | is_unwanted).all(), "a leaf's broadcast misses a demand")
            later = vectors[hidden.shape[1] + i + 1 :]
            # The smaller of v and v + vector lacks the top bit of `vector`, so this eliminates it.
            np.minimum(later, later ^ vector, out=later)


def _children(nodes: _Nodes, users: Array, sizes: Array, L: int) -> _Nodes:
    """Split the named user at each node.

    In a child, the chosen sum joins the unwanted vectors, and the sum's last term leaves the basis.
    """
    each, choices = np.arange(len(users)), np.arange(2 << L)
    require((nodes.known[each, users] + L < sizes[users]).all(), "a split has too few vectors")
    limit(nodes.bases.size << L + 1, MOST_ENTRIES, "the width of the tree")
    # A choice has a bit for each term. One within the passed vectors gets no child.
    parents, choices = np.nonzero(choices >> nodes.passed[each, users, None])
    children, users, each = nodes.at(parents), users[parents], np.arange(len(parents))
    old, known = children.bases[each, users], children.known[each, users]
    last, vectors = np.frexp(choices)[1] - 1, np.zeros(len(parents), np.uint16)
    for i in range(L + 1):
        vectors ^= np.where(choices >> i & 1, old[each, known + i], 0)
        children.bases[each, users, known + i] = old[each, known + i - (i <= last)]
    children.bases[each, users, known] = vectors
    children.known[each, users], children.passed[each, users] = known + 1, last
    return children


def unwanted(claim: Claim, caches: Caches, proof: Any) -> int:
    """Check the tree depth by depth, and return the length of its broadcasts."""
    F, r = claim.F, number(entry(proof, "length"), claim.F, "the broadcasts' length")
    kernels = stated_kernels(claim, caches, proof)
    require(claim.field.q == 2 and r and kernels, "this rule needs GF(2), a broadcast and a user")
    limit(max(F, *map(len, kernels)), MOST_SYMBOLS, "the number of symbols")
    K, sizes = len(kernels), np.array([*map(len, kernels)])
    root = np.zeros((1, K, sizes.max()), np.uint16)
    root[0, np.arange(sizes.max()) < sizes[:, None]] = np.vstack(kernels) @ 2 ** np.arange(F)
    level = _Nodes(root, np.zeros((1, K), np.int16), np.zeros((1, K), np.int16))
    # Each node is the number of the user to split, or K for a leaf.
    splits = many_numbers(entry(proof, "nodes"), K + 1, "the nodes")
    hidden = many_numbers(entry(proof, "hidden"), 2**F, "the hidden vectors")
    require(len(hidden) == (F - r) * (splits == K).sum(), "each leaf must hide F - r vectors")
    while count := len(level.bases):
        claim.tick()
        require(count <= len(splits), "the tree leaves some demands out")
        users, splits = np.split(splits, [count])
        own, hidden = np.split(hidden, [(F - r) * (users == K).sum()])
        _require_served(level.at(users == K), sizes, own.reshape(-1, F - r))
        level = _children(level.at(users < K), users[users < K], sizes, min(claim.L, F))
    require(not len(splits), "the tree has more nodes than its splits make")
    return r
