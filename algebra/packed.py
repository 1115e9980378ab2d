"""Elimination over GF(2), 64 entries to a word."""

import numpy as np

from .arrays import Integers, Matrix, Words
from .jit import kernel


def pack(matrix: Matrix) -> Words:
    rows, width = matrix.shape
    octets = np.zeros((rows, -(-width // 64) * 8), dtype=np.uint8)
    octets[:, : -(-width // 8)] = np.packbits(matrix, axis=1, bitorder="little")
    return octets.view(np.uint64)


def unpack(rows: Words, width: int) -> Matrix:
    return np.unpackbits(rows.view(np.uint8), axis=1, count=width, bitorder="little")


@kernel
def reduce_packed(rows: Words, pivots: Integers, rank: int, start: int, stop: int) -> int:
    """As `reduce_columns`, on packed rows."""
    height, words = rows.shape
    pivot_row = np.empty(words, dtype=np.uint64)
    for column in range(start, stop):
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        found = rank
        while found < height and not rows[found, word] & bit:
            found += 1
        if found == height:
            continue
        for w in range(word, words):
            pivot_row[w] = rows[found, w]
            rows[found, w] = rows[rank, w]
            rows[rank, w] = pivot_row[w]
        for row in range(height):
            if row != rank and rows[row, word] & bit:
                # Unsigned indices spare the test for negative ones, so the loop vectorises.
                for w in range(np.uint64(word), np.uint64(words)):
                    rows[row, w] ^= pivot_row[w]
        pivots[rank] = column
        rank += 1
    return rank
