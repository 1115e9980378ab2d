"""Slow, literal reference answers. They share no code, and no method, with glfr."""

import csv
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import ceil
from pathlib import Path

import galois
import numpy as np


def reference_table(name):
    with open(Path(__file__).parent / "data" / name, newline="") as file:
        return [{key: int(value) for key, value in row.items()} for row in csv.DictReader(file)]


def sizes(row):
    return {letter: row[letter] for letter in "KFLM"}


@cache
def tables(q):
    """Return galois's addition and multiplication tables as plain arrays."""
    if galois.is_prime(q):
        return np.add.outer(range(q), range(q)) % q, np.multiply.outer(range(q), range(q)) % q
    elements = galois.GF(q).elements
    return np.array(elements[:, None] + elements, int), np.array(elements[:, None] * elements, int)


def plus(left, right, q):
    return tables(q)[0][left, right]


def times(left, right, q):
    left, right = np.asarray(left, int), np.asarray(right, int)
    if galois.is_prime(q):
        return left @ right % q
    total = np.zeros((len(left), *right.shape[1:]), int)
    for column, row in zip(left.T, right, strict=True):
        total = plus(total, tables(q)[1][column][:, row], q)
    return total


def grown(space, vector, q):
    """Return the span of a subspace, given as the set of its vectors, and one more vector."""
    if tuple(vector) in space:
        return space
    multiples = tables(q)[1][:, list(vector)]
    sums = plus(np.array(list(space))[:, None], multiples, q)
    return frozenset(map(tuple, sums.reshape(-1, len(vector)).tolist()))


def span(rows, F, q):
    space = frozenset([(0,) * F])
    for row in np.asarray(rows).tolist():
        space = grown(space, row, q)
    return space


def dimension(space, q):
    return next(d for d in range(99) if q**d == len(space))


def minrank_over_T(caches, demands, F, q):
    """Try every T_k, row by row, and keep each distinct row space of D + T P."""
    spaces = {span([], F, q)}
    for held, wanted in zip(caches, demands, strict=True):
        cached = np.array(list(span(held, F, q)))
        for row in wanted:
            options = plus(cached, np.asarray(row), q).tolist()
            spaces = {grown(space, option, q) for space in spaces for option in options}
    return dimension(min(spaces, key=len), q)


@cache
def subspaces(F, d, q):
    vectors = list(product(range(q), repeat=F))
    spaces = {span(rows, F, q) for rows in combinations(vectors, d)}
    return [space for space in spaces if len(space) == q**d]


def worst_case_by_sets(caches, F, L, q):
    """Try every demand against every broadcast."""
    wishes = subspaces(F, min(L, F), q)
    for r in range(F + 1):
        served = {frozenset(range(len(subspaces(F, r, q))))}
        for held in caches:
            known = [span([*X, *held], F, q) for X in subspaces(F, r, q)]
            serving = {frozenset(i for i, all_ in enumerate(known) if all_ >= D) for D in wishes}
            served = {left & more for left in served for more in serving}
        if all(served):
            return r
    raise AssertionError("the whole library serves everyone")


def theorem_one(K, lam, mu):
    """Return rho_ach as the paper prints it."""
    if mu >= Fraction(K - 1, K):
        alpha = (1 - mu) * K
        return min(alpha / K, lam)
    g = next(g for g in range(1, K) if mu <= Fraction(g, g + 1))
    alpha = (Fraction(g, g + 1) - mu) / (Fraction(g, g + 1) - Fraction(g - 1, g))
    few, more = ceil(Fraction(K, g)), ceil(Fraction(K, g + 1))
    if alpha / g >= few * lam:
        return few * lam
    rest = (1 - alpha) / (g + 1)
    rho1 = alpha / g + min(more * lam, rest)
    rho2 = few * min(alpha / g, lam) + min(more * max(lam - alpha / g, 0), rest)
    return min(rho1, rho2)


def assert_serves(code):
    """Check D_k + T_k P_k = C_k X for every user of a result or a delivery."""
    for P, D, C, T in zip(code.caches, code.demands, code.decoders, code.T, strict=True):
        assert np.array_equal(
            plus(D, times(T, P, code.q), code.q), times(C, code.broadcast, code.q)
        )


def random_problem(rng, q, most_users=4, most_symbols=5):
    """Draw unequal users, with empty caches, dependent rows and zero demands among them."""
    F = int(rng.integers(2, most_symbols + 1))

    def matrix(rows):
        drawn = rng.integers(q, size=(rows, F)) * (rng.random((rows, F)) < rng.choice([0.5, 1, 1]))
        if rows > 1 and rng.random() < 0.2:
            drawn[-1] = drawn[0]
        return drawn

    K = rng.integers(1, most_users + 1)
    caches = [matrix(rng.integers(F)) for _ in range(K)]
    return caches, [matrix(rng.choice([0, 1, 1, 1, 2, 2])) for _ in range(K)], F
