"""The families of placements from which the `symmetric` engine draws.

Caches with a symmetry have far fewer different demands than random caches, and so fewer chances to
be broken. Each family finds caches that the others seldom do. Nothing here proves a draw.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import product
from math import gcd
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Matrix, identity, zeros
from glfr.algebra.field import LARGEST_FIELD, Field, field_of
from glfr.instances.instance import Instance
from glfr.runtime.budgets import Placement as Budgets

NEARBY = (1, 0), (-1, 0), (0, 1), (-1, -1)  # changes of (F, n)


class Family(NamedTuple):
    draw: Callable[[np.random.Generator], Matrix]
    """Returns a stack of K kernels. Their rows may be dependent."""
    degree: int = 1
    """The kernels are subspaces over the field of q^degree elements."""
    symmetry: Matrix | None = None
    """A map of the library that keeps every kernel: a primitive element of that field."""
    is_linked: bool = False


def _random(instance: Instance, rng: np.random.Generator) -> Matrix:
    return instance.field.random(rng, instance.K, instance.n, instance.F)


def _sparse(instance: Instance, rng: np.random.Generator) -> Matrix:
    """Let each user lack n symbols, and add a few random terms."""
    K, n, F = instance.K, instance.n, instance.F
    kernels = instance.field.random(rng, K, n, F)
    kernels[rng.random((K, n, F)) > rng.random() * 2 / F] = 0
    lacking = np.argsort(rng.random((K, F)), axis=1)[:, :n, None]
    np.put_along_axis(kernels, lacking, 1, axis=2)
    return kernels


@cache
def _multiplications(q: int, degree: int) -> Matrix:
    """For each element of GF(q^degree), return the matrix over GF(q) that multiplies by it."""
    large = field_of(q**degree)
    # The first powers of a primitive element are a basis over every subfield.
    basis = large.powers[:degree]
    vectors = np.array(list(product(range(q), repeat=degree)), np.uint8)
    coordinates = np.empty_like(vectors)
    coordinates[large.product(large.from_subfield(vectors, q), basis[:, None])[:, 0]] = vectors
    elements = np.arange(large.q, dtype=np.uint8)
    matrices: Matrix = coordinates[large.scale(elements[:, None], basis)]
    return matrices


def _over_extension(
    instance: Instance, degree: int, are_linked: bool, rng: np.random.Generator
) -> Matrix:
    """Draw kernels over GF(q^degree), and read them over GF(q).

    If the kernels, or the caches, have one row over that field, they come from a *spread*: any two
    are equal or independent. If they `are_linked`, about every second one lies in the sum of two
    earlier ones. Such caches are good less often, but the tree of decoders proves them far sooner.
    """
    K, large = instance.K, field_of(instance.q**degree)
    F, n, M = instance.F // degree, instance.n // degree, instance.M // degree
    drawn = large.random(rng, K, min(n, M), F)
    for k in range(2, K):
        if are_linked and rng.random() < 0.5:
            mixing = [large.random_full_rank(rng, min(n, M), min(n, M)) for _ in range(2)]
            drawn[k] = large.add(*map(large.product, mixing, drawn[rng.permutation(k)[:2]]))
    kernels = drawn if n <= M else np.array([large.kernel(cache)[:n] for cache in drawn])
    blocks: Matrix = _multiplications(instance.q, degree)[kernels]
    return blocks.transpose(0, 1, 3, 2, 4).reshape(K, instance.n, instance.F)


def _extension_families(instance: Instance, degree: int) -> list[Family]:
    primitive = _multiplications(instance.q, degree)[field_of(instance.q**degree).powers[1]]
    symmetry = instance.field.kron(identity(instance.F // degree), primitive)
    # With M = n, the sum of two kernels is mostly the whole library, so linking changes nothing.
    choices = [False] if instance.n == instance.M else [False, True]
    return [
        Family(partial(_over_extension, instance, degree, are_linked), degree, symmetry, are_linked)
        for are_linked in choices
    ]


def _resized(instance: Instance, other: Instance, rng: np.random.Generator) -> Matrix:
    """Draw kernels from a spread for slightly other sizes, and cut them or add random entries."""
    drawn = _over_extension(other, gcd(other.F, other.n), False, rng)
    kernels, n, F = _random(instance, rng), min(instance.n, other.n), min(instance.F, other.F)
    kernels[:, :n, :F] = drawn[:, :n, :F]
    return kernels


def _resized_families(instance: Instance) -> list[Family]:
    """List the nearby sizes whose kernels are subspaces over a larger field than ours can be."""
    F, n, q = instance.F, instance.n, instance.q
    nearby = [(F + more, n + longer) for more, longer in NEARBY if 0 < n + longer < F + more]
    return [
        Family(partial(_resized, instance, instance._replace(F=symbols, M=symbols - lacked)))
        for symbols, lacked in nearby
        if gcd(symbols, lacked) > max(gcd(F, n), 3) and q ** gcd(symbols, lacked) <= LARGEST_FIELD
    ]


@cache
def _rotations(field: Field, order: int) -> list[Matrix]:
    """Return some matrices whose `order`-th power is the identity, each as a stack of its powers.

    Each is the action of the shift on a cyclic code, which is the kernel of a polynomial in the
    shift. The code of all constant words is among them, and gives the 1 x 1 identity.
    """
    rng, codes = np.random.default_rng(order), [np.ones((1, order), np.uint8)]
    for _ in range(Budgets.DRAWN_POLYNOMIALS):
        polynomial = field.random(rng, order)
        polynomial[rng.integers(order + 1) :] = 0
        circulant = polynomial[np.arange(order) - np.arange(order)[:, None]]
        codes.append(field.basis(field.kernel(circulant)))
    # The reduced basis of a cyclic code starts with an identity matrix.
    return [
        np.array([np.roll(code, shift, axis=1)[:, : len(code)] for shift in range(order)])
        for code in {code.tobytes(): code for code in codes if len(code)}.values()
    ]


def _cyclic(instance: Instance, order: int, rng: np.random.Generator) -> Matrix:
    """Draw a cycle of `order` kernels, which one map of the library takes each to the next.

    A spare kernel is dropped, and a missing one is random. The map is a sum of small blocks.
    """
    field, F, start = instance.field, instance.F, 0
    powers = zeros(order, F, F)
    while start < F:
        fitting = [block for block in _rotations(field, order) if block.shape[1] <= F - start]
        # Small blocks make the kernels overlap, so the larger of two is taken.
        block = max((fitting[i] for i in rng.integers(len(fitting), size=2)), key=np.size)
        end = start + block.shape[1]
        powers[:, start:end, start:end], start = block, end
    kernels = _random(instance, rng)
    cycle = field.product(kernels[0], np.hstack(list(powers[: instance.K])))
    kernels[:order] = cycle.reshape(instance.n, -1, F).transpose(1, 0, 2)
    return kernels


def families(instance: Instance) -> list[Family]:
    """List the families that exist at these sizes, those over the largest fields first."""
    K, common = instance.K, gcd(instance.F, instance.n)
    degrees = [d for d in range(common, 1, -1) if not common % d and instance.q**d <= LARGEST_FIELD]
    return [
        *(family for degree in degrees for family in _extension_families(instance, degree)),
        *_resized_families(instance),
        *(Family(partial(_cyclic, instance, order)) for order in (K, K + 1, K - 1) if order > 1),
        Family(partial(_random, instance)),
        Family(partial(_sparse, instance)),
    ]
