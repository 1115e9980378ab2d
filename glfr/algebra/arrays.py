"""Names for the array types that pass between modules."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.uint8]
"""Elements of GF(q) in galois's numbering. Subspaces are always given by rows."""

Words: TypeAlias = NDArray[np.uint64]
"""Bit-packed data: item i is bit i % 64 of word i // 64."""

Integers: TypeAlias = NDArray[np.int64]
"""Indices and counts. Users get their matrices in this type too, as sums of bytes overflow."""


def identity(size: int) -> Matrix:
    return np.eye(size, dtype=np.uint8)


def zeros(*shape: int) -> Matrix:
    return np.zeros(shape, dtype=np.uint8)


def unit_rows(columns: Integers | list[int] | range, width: int) -> Matrix:
    """Return the rows of the identity matrix that pick out `columns`."""
    rows = zeros(len(columns), width)
    rows[np.arange(len(columns)), np.asarray(columns, dtype=np.int64)] = 1
    return rows


def padded(matrix: Matrix, rows: int) -> Matrix:
    """Return `matrix` with zero rows added to make `rows` in all."""
    return np.concatenate([matrix, zeros(rows - len(matrix), matrix.shape[1])])


def spread(matrix: Matrix, columns: Integers | list[int] | range, width: int) -> Matrix:
    """Return a wider matrix that has `matrix` in these columns, and is 0 elsewhere."""
    rows = zeros(len(matrix), width)
    rows[:, columns] = matrix
    return rows


def as_numbers(rows: Matrix) -> Integers:
    """Write each row over GF(2) as a number, whose lowest bit is the first entry."""
    numbers: Integers = rows @ (1 << np.arange(rows.shape[-1]))
    return numbers


def published(matrix: Matrix) -> Integers:
    """Return a read-only copy for users, so that a checked witness stays as it was checked."""
    copy = matrix.astype(np.int64)
    copy.flags.writeable = False
    return copy
