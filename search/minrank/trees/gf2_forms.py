"""The state of the backtracking kernel for GF(2): linear equations packed into machine words.

A user's equations involve the broadcast X only through X v, for its kernel vectors v. So the kernel
does not store X. It stores each entry of each X v as a *form*: an affine function of the unknowns,
in as many 64-bit words as it needs.

    bit 0        the constant
    bits 1 to 3  clear here; `gf2_search.py` uses them to test three wanted rows at once
    bits 4 on    one coefficient for each unknown, in the order in which they were brought in

An equation is a form that must equal 0. It is solved for its lowest unknown, the *pivot*, by adding
it to every form that contains that unknown. Most branches end after a look at a few users, so this
is done lazily: a level records its equations, and `update` applies them when a user is looked at.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from glfr.algebra.arrays import Integers, Matrix, Words, identity
from glfr.algebra.field import field_of
from glfr.runtime.budgets import Minrank
from glfr.runtime.jit import inlined, interpretable, lean_kernel, lowest_bit, subroutine
from glfr.search.minrank.receivers import Receiver
from glfr.search.minrank.trees.common import ONE, ZERO, U

FIRST_UNKNOWN = 4  # the bit of a form that belongs to the first unknown
MOST_ROWS = 62  # A decoder, or a set of wanted rows, is the bits of one signed integer.
OVERRUN = 16  # The sieve reads up to this many forms past the last.

# The columns of `Tree.levels`. Level d is the state after d decoders have been chosen.
OPENED = 0  # how many broadcast rows are in use
BITS = 1  # how many bits of a form are in use
FREE = 2  # how many unknowns no equation has been solved for
EQUATIONS = 3  # how many equations the decoder of the level above has added
USER = 4  # who gets a decoder here, or -1 if the node has no solution
SUM = 5  # a mask of that user's wanted rows: the decoder is for their sum
DECODER = 6  # the decoder being tried, with a bit for each broadcast row
BLOCK = 7  # the next block of 64 decoders to test
PENDING = 8  # a mask of the decoders of the last block that passed and are still to be tried
STAGE = 9  # see common.py

# The columns of `Tree.users`.
KERNEL, WANTED, CACHED = 0, 1, 2  # how many kernel vectors, wanted rows and cached rows it has
FIRST_VECTOR, FIRST_ROW = 3, 4  # where those start among all users' vectors and rows
UNDECIDED = 5  # a mask of its wanted rows that have no decoder yet
CURRENT = 6  # the deepest level at which its forms are up to date
GATHERED = 7  # whether the sieve has read its forms at this node


class Tree(NamedTuple):
    """The state of a search. Brackets name an array's axes."""

    r: int
    users: Integers  # [user, column]
    products: Matrix  # [row, kernel vector]: each wanted or cached row times each kernel vector
    levels: Integers  # [level, column]
    forms: Words
    """[level, word, place]. For a user with n kernel vectors, broadcast row j times vector t is at
    the place r FIRST_VECTOR + j n + t."""
    equations: Words
    """[level, equation, word]. None contains the pivot of an earlier one. An extra word at the end
    holds the number of the pivot's bit."""
    cursor: Integers
    """The present depth, and the user who last ended a branch. That user is likely to end the
    next one too, so it is looked at first."""

    # Scratch space for testing a block of decoders, one in each lane. See `gf2_search.py`.
    lanes: Words  # [equation, word, lane]: the equations of the lane's decoder
    pivots: Words  # [equation, word, lane]: each equation's pivot as a mask, or 0
    failures: Words  # [lane]: byte a is 1 if the decoder fails for sum number a

    # For `sieve.py`.
    sieve_limit: int  # the most free unknowns with which a node is sieved
    width: int  # how many of a user's kernel vectors it looks at, at most
    memory: NDArray[np.uint32]  # its tables


@inlined
def words_for(bits: int) -> int:
    return (bits + 63) >> 6


@interpretable
@lean_kernel
def update(tree: Tree, user: int, depth: int) -> None:
    """Bring a user's forms up to date, level by level, down to `depth`."""
    users, levels, forms, equations = tree.users, tree.levels, tree.forms, tree.equations
    n, first_vector = users[user, KERNEL], users[user, FIRST_VECTOR]
    start = first_vector * tree.r
    for d in range(users[user, CURRENT] + 1, depth + 1):
        opened, words = levels[d - 1, OPENED], words_for(levels[d - 1, BITS])
        first, last = U(start), U(start + opened * n)
        for w in range(words):
            for i in range(first, last):
                forms[d, w, i] = forms[d - 1, w, i]
        # The level above opened a row: a sum of its owner's wanted rows, which goes into the
        # constant, plus a new unknown times each of the owner's cached rows.
        if levels[d, OPENED] > opened:
            for w in range(words_for(levels[d, BITS])):
                for i in range(last if w < words else first, last + U(n)):
                    forms[d, w, i] = ZERO
            owner = levels[d - 1, USER]
            row, wanted = users[owner, FIRST_ROW], users[owner, WANTED]
            for j in range(wanted + users[owner, CACHED]):
                if j >= wanted or levels[d - 1, SUM] >> j & 1:
                    bit = levels[d - 1, BITS] + j - wanted if j >= wanted else 0
                    for t in range(U(n)):
                        product = U(tree.products[U(row + j), U(first_vector) + t])
                        forms[d, bit >> 6, last + t] ^= product << U(bit & 63)
            continue
        # Otherwise it added equations. Add each to the forms that contain its pivot. The pivot's
        # own word goes last, because it tells which forms those are.
        for e in range(levels[d, EQUATIONS]):
            place = equations[d, e, -1]
            home, mask = np.int64(place >> U(6)), ONE << (place & U(63))
            for w in range(words):
                part = equations[d, e, w]
                if part and w != home:
                    for i in range(first, last):
                        forms[d, w, i] ^= part if forms[d, home, i] & mask else ZERO
            part = equations[d, e, home]
            for i in range(first, last):
                forms[d, home, i] ^= part if forms[d, home, i] & mask else ZERO
    users[user, CURRENT] = depth


@subroutine
def add_equations(tree: Tree, user: int, depth: int) -> None:
    """Record, at the next level, the equations of the decoder chosen at `depth`.

    The caller has found them consistent. Those that follow from the others are dropped.
    """
    levels, forms, equations = tree.levels, tree.forms, tree.equations
    n, start = tree.users[user, KERNEL], tree.users[user, FIRST_VECTOR] * tree.r
    words, below = words_for(levels[depth, BITS]), depth + 1
    kept = 0
    for t in range(n):
        # The equation for kernel vector t is c X v + d v = 0, where d v is bit t of SUM.
        for w in range(words):
            form = U(levels[depth, SUM] >> t & 1) if w == 0 and t < 63 else ZERO
            decoder = levels[depth, DECODER]
            while decoder:
                form ^= forms[depth, w, start + lowest_bit(decoder) * n + t]
                decoder &= decoder - 1
            equations[below, kept, w] = form
        # Remove the earlier pivots. If an unknown is left, the lowest is the new pivot.
        for e in range(kept):
            place = equations[below, e, -1]
            present = ZERO - (equations[below, kept, place >> U(6)] >> (place & U(63)) & ONE)
            for w in range(words):
                equations[below, kept, w] ^= equations[below, e, w] & present
        for w in range(words):
            form = equations[below, kept, w] & (~ONE if w == 0 else ~ZERO)
            if form:
                equations[below, kept, -1] = 64 * w + lowest_bit(form)
                kept += 1
                break
    levels[below, EQUATIONS], levels[below, FREE] = kept, levels[depth, FREE] - kept


class Packing:
    """The tables of one problem, which its searches at different loads share.

    `sizes` has each user's numbers of KERNEL vectors, WANTED rows and CACHED rows. `multiply` makes
    a tree's `products`, in which the unit vectors follow the users' kernel vectors.
    """

    def __init__(
        self, F: int, sizes: list[tuple[int, int, int]], multiply: Callable[[], Matrix]
    ) -> None:
        self.F, self._sizes, self._multiply = F, sizes, multiply
        self._cached = sorted([held for _, wanted, held in sizes for _ in range(wanted)])[::-1]
        lacked, wanted, _ = zip(*sizes, strict=True)
        self.most_wanted, self._vectors = max(wanted), sum(lacked)
        self.width = min(max(lacked), OVERRUN)

    @staticmethod
    def of(users: Sequence[Receiver]) -> "Packing":
        F = users[0].kernel.shape[1]

        def multiply() -> Matrix:
            rows = np.concatenate([part for user in users for part in (user.wanted, user.cache)])
            vectors = np.concatenate([*(user.kernel for user in users), identity(F)])
            return field_of(2).product(rows, vectors.T)

        return Packing(F, [(len(u.kernel), len(u.wanted), len(u.cache)) for u in users], multiply)

    def forms_shape(self, r: int) -> tuple[int, int, int]:
        words = (FIRST_UNKNOWN + sum(self._cached[:r]) + 63) // 64
        return len(self._cached) + 1, words, r * (self._vectors + self.F) + OVERRUN

    def fits(self, r: int) -> bool:
        levels, words, forms = self.forms_shape(r)
        is_small = levels * words * forms <= Minrank.MOST_GF2_WORDS
        return is_small and max(r, self.most_wanted) <= MOST_ROWS

    @cached_property
    def tables(self) -> tuple[Integers, Matrix]:
        """The arrays `users` and `products` of a new `Tree`."""
        table, vectors, rows = list[int](), 0, 0
        # An extra user with no cache and no demand has the unit vectors as its kernel. Its forms
        # are the entries of X, from which a solution is read.
        for n, wanted, cached in [*self._sizes, (self.F, 0, 0)]:
            table += n, wanted, cached, vectors, rows, (1 << wanted) - 1, 0, 0
            vectors, rows = vectors + n, rows + wanted + cached
        return np.array(table, dtype=np.int64).reshape(-1, GATHERED + 1), self._multiply()
