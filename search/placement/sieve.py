"""Rules out most ways to complete a basis at once, to shorten a growth and its proof.

This is for GF(2). A *trap* is the set of broadcasts that serve a hard demand of the users so far.
If the next user caches C and first asks for the row d, then at most the sum of w over d + C of
those give it that row, where w[x] counts the ones that span x. If its other rows and the later
users can rule out so many, C is *caught*. One trap and a few rows catch thousands of caches, and
none of those needs a node. docs/certificates.md has the argument, and the same sum for kernels.

A vector is a number here. A *completion* is a subspace modulo the unfinished basis.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from glfr.algebra.arrays import Integers, Matrix, as_numbers, identity, spread
from glfr.algebra.subspaces import all_subspaces, count_subspaces
from glfr.instances.instance import Instance
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.jit import inlined, lean_kernel, lowest_bit, popcount
from glfr.runtime.steps import Step, Steps
from glfr.search.placement.arrangement import Arrangement
from glfr.search.placement.partial_placement import (
    PartialPlacement,
    broadcasts_needed,
    can_count,
    grown_size,
)
from glfr.search.worst_case.scarce_demands import CEILING, scarcest_demands

SAMPLE = 64  # A row is tried on so many completions first,
FEWEST_HITS = 2  # and on all of them only if it catches this many.

Completions: TypeAlias = NDArray[np.uint16]
"""For each completion, its vectors. Short entries keep a long list in the processor's cache."""


def suits_sieve(instance: Instance, r: int, users: int) -> bool:
    """Say whether the basis that follows so many users is completed by a sieve."""
    return can_count(instance, r) and users >= Budgets.FEWEST_USERS_TO_SIEVE[instance.L > 1]


def can_sieve(instance: Instance, r: int, vectors: int) -> bool:
    """Say whether that sieve can start at a placement of so many vectors."""
    size = grown_size(instance)
    users, known = divmod(vectors, size)
    completions = count_subspaces(instance.F - known, size - known, 2)
    most = Budgets.MOST_SIEVED[users > 3]
    return suits_sieve(instance, r, users) and completions <= most


def most_weight(instance: Instance, r: int, vectors: int) -> int | None:
    """Limit the longer count at a placement of so many vectors, if a sieve extends it cheaply.

    A sieve looks at one row of a demand, so it is cheap enough only where demands have no more.
    """
    if instance.L > 1 or not suits_sieve(instance, r, vectors // grown_size(instance)):
        return None
    return 0 if can_sieve(instance, r, vectors) else 1


def _bits(numbers: Integers, width: int) -> Matrix:
    return (numbers[..., None] >> np.arange(width) & 1).astype(np.uint8)


def _span(rows: Matrix) -> Integers:
    """List all sums of the rows, for one matrix or for a stack."""
    numbers, sums = as_numbers(rows), np.zeros((*rows.shape[:-2], 1), np.int64)
    for i in range(rows.shape[-2]):
        sums = np.concatenate([sums, sums ^ numbers[..., i, None]], axis=-1)
    return sums


@cache
def _signs(bits: int) -> Integers:
    """Return the Walsh-Hadamard matrix."""
    odd = np.bitwise_count(np.arange(1 << bits)[:, None] & np.arange(1 << bits)) & 1
    return np.where(odd, -1, 1)


@cache
def _completions(width: int, dimension: int) -> Completions:
    """List the vectors of each subspace, shuffled so that the first few are a fair sample."""
    spans = _span(all_subspaces(width, dimension, 2)).astype(np.uint16)
    return np.random.default_rng(0).permutation(spans)


@lean_kernel
def _list_kernels(barred: Matrix, names: Integers, hidden: Integers, holders: Integers) -> None:
    """Count in holders[y] the subspaces of len(hidden) dimensions with y and nothing barred.

    Row i of `barred` is the table modulo the first i `hidden` vectors, and row i of `names` has a
    vector of each of its cosets. As in scarce_demands.py, the next hidden vector can be taken from
    the first few of the table, and is barred once it has been tried.
    """
    level, choices = np.int64(0), 2 * barred.shape[1] >> len(hidden)
    while level >= 0:
        y = 1
        while y < choices and barred[level, y]:
            y += 1
        if y == choices:
            level -= 1
            continue
        hidden[level] = names[level, y]
        if level + 1 < len(hidden):
            for i in range(barred.shape[1] >> level + 1):
                x = i + (i & -(y & -y))  # This inserts a 0 at the lowest bit of y.
                barred[level + 1, i] = barred[level, x] | barred[level, x ^ y]
                names[level + 1, i] = names[level, x]
            barred[level, y] = 1
            level += 1
            continue
        barred[level, y], vector = 1, 0
        holders[0] += 1
        for step in range(1, 1 << len(hidden)):  # A Gray code visits every vector of the subspace.
            vector ^= hidden[lowest_bit(np.uint64(step))]
            holders[vector] += 1


@inlined
def _total(terms: Integers, completions: Completions, c: Any) -> int:
    total = 0
    for j in range(completions.shape[1]):
        total += terms[np.uint64(completions[c, j])]
    return total


@lean_kernel
def _catch(
    tables: Integers, rows: Integers, signed: bool, least: int, left: Completions, terms: Integers
) -> int:
    """Move the completions that no row catches to the front of `left`, and return their number.

    A row's high bits choose a table. Its low bits give the table's entries signs if `signed`, and
    otherwise shift them. A completion is caught if its entries sum to less than `least`. A row that
    catches too few is passed over, and overwritten with -1.
    """
    size, kept = len(terms), len(left)
    for i in range(len(rows)):
        table, low, hits = rows[i] // size, rows[i] % size, 0
        for b in range(size if kept else 0):
            odd = popcount(np.uint64(b & low)) & 1
            terms[b] = tables[table, b] * (1 - 2 * odd) if signed else tables[table, b ^ low]
        for c in range(min(kept, SAMPLE)):
            hits += _total(terms, left, c) < least
        if hits < (FEWEST_HITS if kept > SAMPLE else 1):
            rows[i] = -1
            continue
        before, kept = kept, 0
        for c in range(before):
            total = 0  # Calling `_total` on the moved row would wait for each store.
            for j in range(left.shape[1]):
                left[np.uint64(kept), j] = coset = left[c, j]
                total += terms[coset]
            kept += total >= least
    return kept


@inlined
def _slot(key: int, keys: Integers, slots: Integers) -> int:
    """Find a key's slot in a hash table of places in `keys`, or else a slot that holds 0."""
    slot = key & len(slots) - 1
    while slots[slot] and keys[slots[slot]] != key:
        slot = slot + 1 & len(slots) - 1
    return slot


@lean_kernel
def _fill_slots(keys: Integers, slots: Integers) -> None:
    for place in range(1, len(keys)):
        slots[_slot(keys[place], keys, slots)] = place


@lean_kernel
def _join_orbits(
    left: Completions, weights: Integers, keys: Integers, slots: Integers, parents: Integers
) -> int:
    """Merge each completion's set with that of its image, and return the number of merges.

    The image's key is the sum of the `weights`. `parents` is a union-find forest, in which
    completion c has place c + 1, and place 0 stands for all that is caught.
    """
    joined = 0
    for c in range(len(left)):
        a, b = c + 1, slots[_slot(_total(weights, left, c), keys, slots)]
        while parents[a] != a:
            parents[a] = a = parents[parents[a]]
        while parents[b] != b:
            parents[b] = b = parents[parents[b]]
        parents[max(a, b)] = min(a, b)
        joined += a != b
    return joined


class _Trap(NamedTuple):
    stated: dict[str, Any]
    """The users and their demands, as the proof states them."""
    vanishing: Integers
    """For each vector, how many of the trap's broadcasts vanish on it."""
    spanning: Integers
    """For each row, how many span it."""


class Traps:
    """The traps of a growth. Placements that begin with the same users share theirs."""

    def __init__(self, instance: Instance, r: int) -> None:
        self.instance, self.r = instance, r
        self.used: list[dict[str, Any]] = []
        """The traps that the proof has used so far."""
        self._places: dict[str, int] = {}
        self._users: list[int] = []
        self.at_hand: list[_Trap] = []

    def turn_to(self, placement: PartialPlacement) -> None:
        """Take up the whole users of a placement. Their traps are kept if they are the same."""
        rows, size = placement.arrangement.rows, placement.arrangement.size
        users = len(rows) // size
        if (numbers := as_numbers(rows[: users * size]).tolist()) != self._users:
            kernels = placement.kernels[:users]
            self._users, self.at_hand, self._lacked = numbers, [], _span(np.array(kernels))
            self._anneal = scarcest_demands(kernels, self.instance.L, self.r)

    def make(self, work: int, doing: str) -> Steps[_Trap | None]:
        """Anneal a demand for a new trap. Return None if too many broadcasts serve it."""
        instance, F, r = self.instance, self.instance.F, self.r
        size, demands = self._anneal(work)
        yield Step(200_000 + work, doing)
        needed = broadcasts_needed(instance, r, instance.K - len(demands))
        # A count at the ceiling was cut short, so listing those broadcasts might take hours.
        if size > min(Budgets.LARGEST_COUNTED_TRAP * needed, CEILING - 1):
            return None
        wanted, barred = as_numbers(np.array(demands)), np.zeros((F - r, 1 << F), np.uint8)
        is_odd = np.bitwise_count(self._lacked[:, None] & wanted[:, :, None]) & 1 == 1
        barred[0, self._lacked[is_odd.any(axis=1)]] = 1
        names, vanishing = np.tile(np.arange(1 << F), (F - r, 1)), np.zeros(1 << F, np.int64)
        _list_kernels(barred, names, np.zeros(F - r, np.int64), vanishing)
        sums = _signs(F // 2) @ vanishing.reshape(1 << F // 2, -1) @ _signs(F - F // 2)
        stated = {"rows": self._users, "demands": wanted.tolist()}
        return _Trap(stated, vanishing, sums.ravel() >> F - r)

    def number(self, trap: _Trap) -> int:
        """Return a trap's place in the proof, and give it one if it has none."""
        if (place := self._places.setdefault(repr(trap.stated), len(self.used))) == len(self.used):
            self.used.append(trap.stated)
        return place


class _Sieve:
    """The completions of one placement that are `left`, and the `uses` of traps for the others."""

    def __init__(self, placement: PartialPlacement, traps: Traps) -> None:
        instance, self.arrangement = placement.instance, placement.arrangement
        field, F, size = instance.field, instance.F, self.arrangement.size
        users, known = divmod(len(self.arrangement.rows), size)
        self.rows = spread(self.arrangement.rows, range(self.arrangement.width), F)
        stacked = np.vstack([self.rows[users * size :], identity(F)])
        last, rest = np.split(stacked[field.reduce(stacked.T)[1]], [known])
        basis, self._traps, self._signed = np.vstack([rest, last]), traps, placement.of_kernels
        self._cosets = _span(basis).reshape(1 << known, -1)  # Column b is coset b.
        self._coset_of = np.argsort(self._cosets.ravel()) % self._cosets.shape[1]
        # A row's code is its values on the basis for kernels, and its coset for caches.
        self._rows = np.argsort(_span(basis.T)) if self._signed else self._cosets[0]
        self._least = broadcasts_needed(instance, traps.r, instance.K - users, asked_rows=1)
        self._least = min(self._least, 2**40) << self._signed * (instance.n - traps.r)
        self.known = known
        """The vectors that the unfinished basis has already."""
        self.left, self.uses = _completions(F - known, size - known).copy(), list[Any]()

    def apply(self, trap: _Trap) -> int:
        """Try the rows that the fewest broadcasts span first. Return the number caught."""
        if self._signed:
            signs = _signs(len(self._cosets).bit_length() - 1)
            tables = signs @ trap.vanishing[self._cosets]
            codes = np.argsort(trap.spanning[self._rows], kind="stable")
        else:
            tables = trap.spanning[self._cosets].sum(axis=0, keepdims=True)
            codes = np.argsort(tables[0], kind="stable")
        before, terms = len(self.left), np.empty(tables.shape[1], np.int64)
        self.left = self.left[: _catch(tables, codes, self._signed, self._least, self.left, terms)]
        if len(self.left) < before:
            self.uses.append([self._traps.number(trap), self._rows[codes[codes >= 0]].tolist()])
        return before - len(self.left)

    def _symmetries(self) -> Iterator[Matrix]:
        """Yield the arrangement's symmetries, and then maps that move only what lies outside it."""
        width, F = self.arrangement.width, self.rows.shape[1]
        for G in self.arrangement.symmetries():
            whole = identity(F).copy()
            whole[:width, :width] = G
            yield whole
        for i, j in np.ndindex(F, F):
            if width <= i != j:
                shear = identity(F).copy()
                shear[i, j] = 1
                yield shear

    def keep_leaders(self) -> list[Matrix]:
        """Keep one completion of each orbit that no trap has touched. Return the maps used."""
        weights, maps = _weights(self._cosets.shape[1]), []
        keys, parents = np.append(0, weights[self.left].sum(axis=1)), np.arange(len(self.left) + 1)
        slots, orbits = np.zeros(4 << len(keys).bit_length(), np.int64), len(self.left)
        _fill_slots(keys, slots)
        for G in self._symmetries() if orbits else ():
            moved = weights[self._coset_of[_span(G)[self._cosets[0]]]]
            if joined := _join_orbits(self.left, moved, keys, slots, parents):
                maps.append(G)
                if not (orbits := orbits - joined):
                    break
        self.left = self.left[(parents == np.arange(len(parents)))[1:]]
        return maps

    def extensions(self) -> Iterator[Arrangement]:
        """Yield the placements that are left, each in as few symbols as it spans."""
        field, size, F = self.arrangement.field, self.arrangement.size, self.rows.shape[1]
        width, places = self.arrangement.width, 1 << np.arange(self.left.shape[1].bit_length() - 1)
        for added in _bits(self._cosets[0][self.left[:, places]], F):
            rows = np.vstack([self.rows, added])
            if (
                width < F
            ):  # A map that fixes the placement moves the new rows into the next symbols.
                outside = field.basis(added[:, width:].T).T
                rows = rows[:, : width + outside.shape[1]]
                rows[-len(added) :, width:] = outside
            yield Arrangement(field, size, rows)


@cache
def _weights(size: int) -> Integers:
    """Draw a weight for each vector, so that a subspace is known by the sum of its weights."""
    return np.random.default_rng(0).integers(2**52, size=size)


def sieved(
    placement: PartialPlacement, traps: Traps, doing: str
) -> Steps[tuple[list[Any], Iterator[Arrangement], list[Matrix]]]:
    """Return the traps used with their rows, the completions left, and the symmetries used.

    Traps go first while they catch a good share, since finding orbits costs more. After a new trap
    that saves less work than it took, the next one is annealed for longer.
    """
    traps.turn_to(placement)
    sieve, maps, failures, turn = _Sieve(placement, traps), None, 0, 0
    work, wasted = Budgets.TRAP_WORK << 2 * sieve.known, 0
    saving = Budgets.WORK_PER_COMPLETION[placement.instance.L > 1]
    while len(sieve.left):
        if failures >= Budgets.TRAP_PATIENCE and wasted >= saving * len(sieve.left):
            break
        is_new = turn == len(traps.at_hand)
        trap = (yield from traps.make(work, doing)) if is_new else traps.at_hand[turn]
        yield Step(100_000 + 20 * sieve.left.size, doing)
        caught = sieve.apply(trap) if trap else 0
        if trap and is_new and caught:
            traps.at_hand.append(trap)
        turn, failures = turn + (caught > 0 or not is_new), 0 if caught else failures + is_new
        if is_new and saving * caught < work:
            work, wasted = max(work, min(2 * work, Budgets.MOST_TRAP_WORK)), wasted + work
        if maps is None and 4 * caught < len(sieve.left) and is_new:
            maps = sieve.keep_leaders()
    return sieve.uses, sieve.extensions(), maps or []
