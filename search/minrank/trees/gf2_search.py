"""The backtracking kernel for GF(2). `gf2_forms.py` describes its state.

At each node the kernel looks ahead: it counts the decoders that would survive for each user, and
branches where there are fewest. Two things make that count cheap and sharp.

- Decoders are tested in *blocks* of 64. Each has a *lane* in the scratch arrays, and all lanes go
  through the same elimination, which the compiler turns into vector instructions.
- A user must also be able to decode every sum of its wanted rows, and a sum may have fewer decoders
  than any of its terms. One elimination covers all seven sums of three rows, since they differ
  only in the right side. A decoder for a sum then stands in for that of the sum's first row.

A node with few free unknowns goes through `sieve.py` first.
"""

from collections.abc import Iterator

import numpy as np

from glfr.algebra.arrays import Matrix
from glfr.runtime.jit import inlined, interpretable, lean_kernel, lowest_bit, subroutine
from glfr.search.minrank.trees.common import (
    EXHAUSTED,
    FRESH,
    OLD_ROWS,
    ONE,
    RUNNING,
    ZERO,
    U,
    Visit,
    exhaust,
    status_at,
)
from glfr.search.minrank.trees.gf2_forms import (
    BITS,
    BLOCK,
    CACHED,
    CURRENT,
    DECODER,
    EQUATIONS,
    FIRST_UNKNOWN,
    FIRST_VECTOR,
    FREE,
    KERNEL,
    OPENED,
    PENDING,
    STAGE,
    SUM,
    UNDECIDED,
    USER,
    Packing,
    Tree,
    add_equations,
    update,
    words_for,
)
from glfr.search.minrank.trees.sieve import memory_size, most_unknowns, sieve

LANES = 64
LOOK_AHEAD_WORK = 30_000_000  # at one node, at most, so that `explore` returns in good time
EVERY_BYTE = U(0x0101010101010101)


@subroutine
def _try_block(tree: Tree, user: int, depth: int, block: int, tags: tuple[int, int, int]) -> int:
    """Test the decoders 64 block + lane for a user, and write the verdicts to `tree.failures`.

    `tags` holds up to three masks of wanted rows; an unused one is 0. Sum number a adds up the
    masks that the three bits of a select. Return the number of lanes in use, or 0 if every test
    fails.
    """
    forms, lanes, pivots, failures = tree.forms, tree.lanes, tree.pivots, tree.failures
    n, opened = tree.users[user, KERNEL], tree.levels[depth, OPENED]
    start, words = tree.users[user, FIRST_VECTOR] * tree.r, words_for(tree.levels[depth, BITS])
    count = U(1 << min(opened, 6))
    # The empty sum, and the sums that use a missing tag, count as failed from the start.
    useless = ZERO
    for a in range(8):
        if a == 0 or (a & 2 and not tags[1]) or (a & 4 and not tags[2]):
            useless |= ONE << U(8 * a)
    for c in range(count):
        failures[c] = useless
    # Add one equation for each kernel vector. `kept` counts those with a pivot in some lane.
    kept = ZERO
    for t in range(n):
        for w in range(words):
            # Bits 1 to 3 carry the right sides of the three tags through the elimination.
            base = ZERO
            if w == 0 and t < 63:
                base = U(
                    (tags[0] >> t & 1) << 1 | (tags[1] >> t & 1) << 2 | (tags[2] >> t & 1) << 3
                )
            # All lanes share the weights from the seventh on, which are the block's number.
            for j in range(6, opened):
                if block >> (j - 6) & 1:
                    base ^= forms[depth, w, start + j * n + t]
            lanes[kept, w, 0] = base
            # The first six weights are the lane's number. Each doubles the lanes filled.
            for j in range(min(opened, 6)):
                form, half = forms[depth, w, start + j * n + t], U(1 << j)
                for c in range(half):
                    lanes[kept, w, half + c] = lanes[kept, w, c] ^ form
        # Remove the earlier pivots. pivots[-1] is spare, and holds a flag for each lane.
        if words == 1:
            for s in range(kept):
                for c in range(count):
                    lanes[kept, 0, c] ^= (
                        lanes[s, 0, c] if lanes[kept, 0, c] & pivots[s, 0, c] else ZERO
                    )
        else:
            for s in range(kept):
                for c in range(count):
                    pivots[-1, 0, c] = ZERO
                for w in range(words):
                    for c in range(count):
                        pivots[-1, 0, c] |= lanes[kept, w, c] & pivots[s, w, c]
                for w in range(words):
                    for c in range(count):
                        lanes[kept, w, c] ^= lanes[s, w, c] if pivots[-1, 0, c] else ZERO
        # In each lane, the lowest unknown that is left becomes the pivot.
        for c in range(count):
            unknowns = lanes[kept, 0, c] & ~U(15)
            pivots[kept, 0, c] = pivots[-1, 0, c] = unknowns & (ZERO - unknowns)
        for w in range(1, words):
            for c in range(count):
                unknowns = ZERO if pivots[-1, 0, c] else lanes[kept, w, c]
                pivots[kept, w, c] = unknowns & (ZERO - unknowns)
                pivots[-1, 0, c] |= unknowns
        # An equation without unknowns fails for the sums whose right side differs from its
        # constant. The three masks mark the sums that include the first, second and third tag.
        any_pivot, all_fail = ZERO, EVERY_BYTE
        for c in range(count):
            rest = ZERO if pivots[-1, 0, c] else lanes[kept, 0, c]
            failures[c] |= (
                (EVERY_BYTE if rest & ONE else ZERO)
                ^ (U(0x0100010001000100) if rest & U(2) else ZERO)
                ^ (U(0x0101000001010000) if rest & U(4) else ZERO)
                ^ (U(0x0101010100000000) if rest & U(8) else ZERO)
            )
            any_pivot |= pivots[-1, 0, c]
            all_fail &= failures[c]
        if all_fail == EVERY_BYTE:
            return 0
        if any_pivot:
            kept += ONE
    return np.int64(count)  # type: ignore[return-value]


@inlined
def _block_work(tree: Tree, user: int, depth: int) -> int:
    """Estimate the work of one call of `_try_block`."""
    n, lanes = tree.users[user, KERNEL], 1 << min(tree.levels[depth, OPENED], 6)
    work: int = 200 + n * (n + 8) * (lanes + 16) * words_for(tree.levels[depth, BITS]) // 12
    return work


@subroutine
def _choose(tree: Tree, depth: int) -> int:
    """Set the level's USER and SUM to the sum of wanted rows with the fewest decoders.

    USER becomes -1 if the node turns out to have no solution. Return the work done.
    """
    users, levels = tree.users, tree.levels
    opened = levels[depth, OPENED]
    blocks, can_open = 1 << max(opened - 6, 0), opened < tree.r
    fewest, work, free = 1 << 62, 0, levels[depth, FREE]
    if not can_open and free <= tree.sieve_limit:
        is_served, work = sieve(tree, depth)
        if not is_served:
            levels[depth, USER] = -1
            return work
    for turn in range(len(users)):
        user = tree.cursor[1] + turn
        user -= len(users) if user >= len(users) else 0
        left = users[user, UNDECIDED]
        if not left:
            continue
        # Take the user's first three undecided rows, each as a mask of one bit.
        first = left & -left
        second = (left ^ first) & -(left ^ first)
        third = (left ^ first ^ second) & -(left ^ first ^ second)
        # Have a choice ready, in case counting is too costly.
        if fewest == 1 << 62:
            levels[depth, USER], levels[depth, SUM] = user, first
        if blocks > (LOOK_AHEAD_WORK - work) // _block_work(tree, user, depth):
            break
        work += blocks * _block_work(tree, user, depth)
        update(tree, user, depth)
        # Count the survivors of the sums 0, 2, 4, 6 and of 1, 3, 5, 7, in 16 bits each.
        even = odd = ZERO
        for block in range(blocks):
            total = ZERO
            for c in range(U(_try_block(tree, user, depth, block, (first, second, third)))):
                total += tree.failures[c] ^ EVERY_BYTE
            even += total & U(0x00FF00FF00FF00FF)
            odd += total >> U(8) & U(0x00FF00FF00FF00FF)
            # Stop before a counter overflows.
            if (even | odd) & U(0x8000800080008000):
                break
        for a in range(1, 8 if third else 4 if second else 2):
            survivors = np.int64((odd if a & 1 else even) >> U(16 * (a >> 1)) & U(0xFFFF))
            if survivors < fewest:
                fewest, levels[depth, USER] = survivors, user  # type: ignore[assignment]
                levels[depth, SUM] = first * (a & 1) | second * (a >> 1 & 1) | third * (a >> 2)
        if fewest == 0 and not can_open:
            tree.cursor[1], levels[depth, USER] = user, -1
        # If the children will be sieved anyway, counting for more users costs more than it saves.
        is_deep = not can_open and 0 <= free - users[user, KERNEL] <= tree.sieve_limit
        if fewest + can_open <= 1 or is_deep:
            break
    return work


@interpretable
@lean_kernel
def explore(tree: Tree, budget: int) -> tuple[int, int]:
    """Go on for about `budget` units of work; return the status and the work done."""
    users, levels = tree.users, tree.levels
    depth, work, status = tree.cursor[0], 0, RUNNING
    while work < budget:
        if depth < 0 or depth == len(levels) - 1:
            status = status_at(depth, len(levels) - 1)
            break
        opened = levels[depth, OPENED]
        if levels[depth, STAGE] == FRESH:
            work += _choose(tree, depth)
            if levels[depth, USER] < 0:
                depth -= 1
                continue
            levels[depth, STAGE], levels[depth, BLOCK], levels[depth, PENDING] = OLD_ROWS, 0, 0
            users[levels[depth, USER], UNDECIDED] ^= levels[depth, SUM] & -levels[depth, SUM]
        user, wanted = levels[depth, USER], levels[depth, SUM]
        pending = levels[depth, PENDING]
        if levels[depth, STAGE] == EXHAUSTED:
            users[user, UNDECIDED] ^= wanted & -wanted
            depth -= 1
            continue
        if users[user, CURRENT] < depth:
            update(tree, user, depth)
        levels[depth + 1, OPENED], levels[depth + 1, BITS] = opened, levels[depth, BITS]
        if pending:
            # Descend with the next decoder that passed its test.
            levels[depth, DECODER] = (levels[depth, BLOCK] - 1) * LANES + lowest_bit(pending)
            levels[depth, PENDING] = pending & (pending - 1)
            add_equations(tree, user, depth)
            if levels[depth + 1, EQUATIONS] == 0:  # It constrains nothing, so none does better.
                levels[depth, STAGE] = EXHAUSTED
        elif levels[depth, BLOCK] < 1 << max(opened - 6, 0):
            # Test the next block of decoders.
            for c in range(
                _try_block(
                    tree, user, depth, levels[depth, BLOCK], (wanted, wanted * 0, wanted * 0)
                )
            ):
                pending |= np.int64(~tree.failures[c] >> U(8) & ONE) << c
            levels[depth, PENDING] = pending
            levels[depth, BLOCK] += 1
            work += _block_work(tree, user, depth)
            continue
        else:
            # The last choice is to open a row, if one is left.
            levels[depth, STAGE] = EXHAUSTED
            if opened == tree.r:
                continue
            levels[depth, DECODER] = 1 << opened
            levels[depth + 1, OPENED] += 1
            levels[depth + 1, BITS] += users[user, CACHED]
            levels[depth + 1, FREE] = levels[depth, FREE] + users[user, CACHED]
            levels[depth + 1, EQUATIONS] = 0
        # The level below has changed, so nobody's forms are valid there.
        for other in range(len(users)):
            users[other, CURRENT] = min(users[other, CURRENT], depth)
        depth += 1
        levels[depth, STAGE] = FRESH
        work += 300
    tree.cursor[0] = depth
    return status, work


def _new_tree(packing: Packing, r: int) -> Tree:
    users, products = packing.tables
    shape = depth, words, _ = packing.forms_shape(r)
    longest = packing.F + 1
    levels = np.zeros((depth, STAGE + 1), dtype=np.int64)
    levels[0, BITS] = FIRST_UNKNOWN
    return Tree(
        r,
        users.copy(),
        products,
        levels,
        forms=np.empty(shape, dtype=np.uint64),
        equations=np.empty((depth, longest, words + 1), dtype=np.uint64),
        lanes=np.empty((longest, words, LANES), dtype=np.uint64),
        pivots=np.empty((longest, words, LANES), dtype=np.uint64),
        failures=np.empty(LANES, dtype=np.uint64),
        sieve_limit=most_unknowns(r, packing.width),
        width=packing.width,
        memory=np.empty(memory_size(len(users)), dtype=np.uint32),
        cursor=np.zeros(2, dtype=np.int64),
    )


class PackedSearch:
    """This kernel as a `Recordable` search."""

    def __init__(self, packing: Packing, r: int) -> None:
        self.tree = _new_tree(packing, r)

    def explore(self, budget: int) -> tuple[int, int]:
        return explore(self.tree, budget)

    def exhaust(self, level: int) -> None:
        exhaust(self.tree.levels[:, STAGE], self.tree.cursor, level)

    def broadcast(self) -> Matrix:
        tree, observer, leaf = self.tree, len(self.tree.users) - 1, len(self.tree.levels) - 1
        update(tree, observer, leaf)
        F, first = tree.users[observer, KERNEL], tree.users[observer, FIRST_VECTOR]
        forms = tree.forms[leaf, 0, first * tree.r :][: F * tree.levels[leaf, OPENED]]
        return (forms & 1).astype(np.uint8).reshape(-1, F)  # Take 0 for the free unknowns.

    def visits(self) -> Iterator[Visit]:
        self.tree = self.tree._replace(sieve_limit=-1)  # The checker has no rule for the sieve.
        levels, cursor = self.tree.levels, self.tree.cursor
        while 0 <= (depth := int(cursor[0])) < len(levels) - 1:
            here, above = levels[depth].tolist(), levels[depth - 1].tolist()
            self.explore(1)
            if here[STAGE] == FRESH:
                is_free = above[STAGE] == EXHAUSTED and above[OPENED] == here[OPENED]
                user = levels[depth, USER] if levels[depth, USER] >= 0 else cursor[1]
                yield Visit(depth, above[DECODER], is_free, int(user), int(levels[depth, SUM]))
