"""Counting and listing the subspaces of GF(q)^n, and numbering its points.

A *point* is a line through 0: a non-zero vector together with its multiples. Searches describe a
subspace by the numbers of its points, so that they can work with sets of integers.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, zeros
from glfr.algebra.field import Field
from glfr.algebra.tabled import ADD, INVERSE, MULTIPLY, UNARY
from glfr.runtime.jit import inlined, interpretable, kernel, lean_kernel


def count_subspaces(width: int, dimension: int, q: int) -> int:
    """Return the Gaussian binomial [width, dimension] over GF(q).

    >>> count_subspaces(6, 3, 2)
    1395
    """
    if not 0 <= dimension <= width:
        return 0
    count = 1
    for i in range(min(dimension, width - dimension)):
        count = count * (q ** (width - i) - 1) // (q ** (i + 1) - 1)
    return count


def _all_vectors(width: int, q: int) -> Matrix:
    """Return every vector, ordered by its value in base q with entry 0 as the lowest digit."""
    values = np.arange(q**width)
    vectors = zeros(len(values), width)
    for position in range(width):
        values, vectors[:, position] = np.divmod(values, q)
    return vectors


def all_subspaces(width: int, dimension: int, q: int) -> Matrix:
    """Return one basis of each subspace, stacked along a first axis.

    The bases are in a reduced echelon form that is read from the right: the last non-zero entry of
    a row is 1, and the other rows are 0 in that column.
    """
    stacks = []
    for pivots in combinations(range(width), dimension):
        free = [(i, j) for i, pivot in enumerate(pivots) for j in range(pivot) if j not in pivots]
        bases = zeros(q ** len(free), dimension, width)
        bases[:, range(dimension), pivots] = 1
        bases[:, [i for i, _ in free], [j for _, j in free]] = _all_vectors(len(free), q)
        stacks.append(bases)
    return np.concatenate(stacks)


@lru_cache(maxsize=32)
def all_points(width: int, q: int) -> Matrix:
    """Return a vector on each line through 0, in the order of `point_number`."""
    return all_subspaces(width, 1, q)[:, 0].copy() if width else zeros(0, 0)


@inlined
def point_number(vector: Matrix, tables: Matrix) -> int:
    """Return the place in `all_points` of a vector's line, or -1 for the zero vector."""
    q = tables.shape[1]
    last = len(vector) - 1
    while last >= 0 and vector[last] == 0:
        last -= 1
    if last < 0:
        return -1
    inverse = tables[UNARY, INVERSE, vector[last]]
    number = 0
    for j in range(last - 1, -1, -1):
        number = number * q + tables[MULTIPLY, inverse, vector[j]] + 1
    return number


@interpretable
@lean_kernel
def _number_binary_images(matrices: Matrix, numbers: Integers) -> None:
    """Do as `_number_images` over GF(2), where point i has the bits of i + 1, and sums are XORs."""
    for m in range(len(matrices)):
        for i in range(matrices.shape[1]):
            image = 0
            for j in range(matrices.shape[2]):
                image |= np.int64(matrices[m, i, j]) << j  # type: ignore[assignment]
            first = (1 << i) - 1
            numbers[m, first] = image - 1
            for earlier in range(first):
                numbers[m, first + 1 + earlier] = ((numbers[m, earlier] + 1) ^ image) - 1


@interpretable
@kernel
def _number_images(points: Matrix, matrices: Matrix, tables: Matrix, numbers: Integers) -> None:
    """Set numbers[m, i] to the number of points[i] @ matrices[m]."""
    vector = np.empty(matrices.shape[2], dtype=np.uint8)
    for m in range(len(matrices)):
        for point in range(len(points)):
            for j in range(len(vector)):
                total = np.uint8(0)
                for i in range(matrices.shape[1]):
                    total = tables[
                        ADD, total, tables[MULTIPLY, points[point, i], matrices[m, i, j]]
                    ]
                vector[j] = total
            numbers[m, point] = point_number(vector, tables)


def images(field: Field, matrices: Matrix) -> Integers:
    """For each matrix of a stack, return the number of each point's image, or -1 where that is 0.

    If a matrix is a basis, those numbers are the points of the subspace that it spans.
    """
    points = all_points(matrices.shape[1], field.q)
    numbers = np.empty((len(matrices), len(points)), dtype=np.int64)
    if field.q == 2:
        _number_binary_images(np.array(matrices, order="C"), numbers)
    else:
        _number_images(points, np.array(matrices, order="C"), field.tables, numbers)
    return numbers


def basis_points(field: Field, bases: Matrix) -> Integers:
    """Return the point number of each row, in a stack of bases that came from `all_subspaces`."""
    weights = field.q ** np.arange(bases.shape[2])
    last = bases.shape[2] - 1 - np.argmax(bases[:, :, ::-1] != 0, axis=2)
    numbers: Integers = bases @ weights - weights[last] + (weights[last] - 1) // (field.q - 1)
    return numbers
