"""Pulls the greatest common divisor out of each row, then out of each column."""

from dataclasses import replace

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_SAMPLE = 24  # so many entries of a line nearly always show that its gcd is 1

_big_gcd = np.frompyfunc(lambda a, b: 1 if a == 1 else int(fmpz(a).gcd(b)), 2, 1)
_big_quotient = np.frompyfunc(lambda a, b: int(fmpz(a) // b), 2, 1)


def remove_content(matrix: Matrix, monitor: Monitor) -> tuple[int, Matrix]:
    """A factor f and a matrix A′ with det A = f·det A′; the same object if f is 1."""
    factors: list[int] = []
    for by_row in (True, False):
        gcds = _gcds(matrix, by_row)
        monitor.step()
        if (gcds == 0).any():
            return 0, matrix
        if (gcds != 1).any():
            factors += gcds[gcds != 1].tolist()
            matrix = _divided(matrix, gcds, by_row)
    return product(factors), matrix


def product(factors: list[int]) -> int:
    """By halves, so that the large multiplications are few."""
    level = [fmpz(factor) for factor in factors] or [fmpz(1)]
    while len(level) > 1:
        level = [*map(fmpz.__mul__, level[::2], level[1::2]), *level[len(level) & ~1 :]]
    return int(level[0])


def _gcds(matrix: Matrix, by_row: bool) -> Integers | Objects:
    n = matrix.n
    if isinstance(matrix, DenseMatrix):
        down, across = (n, 1) if by_row else (1, n)
        gcds: Objects = np.zeros(n, object)
        first, size = 0, 4 if matrix.entries.wide else _SAMPLE
        while first < n and len(open_lines := np.flatnonzero(gcds != 1)):
            index = np.add.outer(open_lines * down, np.arange(first, min(n, first + size)) * across)
            values = _values(matrix.entries.take(index.ravel())).reshape(index.shape)
            gcd = _big_gcd if values.dtype == object else np.gcd
            found = gcd.reduce(values, axis=1, initial=0).astype(object)
            gcds[open_lines] = _big_gcd(gcds[open_lines], found) if first else found
            first, size = first + size, min(4 * size, 1 + 2**19 // len(open_lines))
        return gcds
    values = _values(matrix.entries)
    gcds = np.zeros(n, values.dtype)
    gcd = _big_gcd if values.dtype == object else np.gcd
    gcd.at(gcds, matrix.rows() if by_row else matrix.columns, values)
    return gcds


def _values(entries: Entries) -> Integers | Objects:
    """As int64 where negation cannot overflow."""
    return entries.objects() if entries.bits >= 64 else entries.small.astype(np.int64)


def _divided(matrix: Matrix, gcds: Integers | Objects, by_row: bool) -> Matrix:
    big = matrix.entries.bits >= 64
    values = matrix.entries.objects() if big else matrix.entries.small
    if not big:
        gcds = gcds.astype(np.int64)
        gcds = gcds.astype(np.result_type(values, Entries.from_array(gcds).small))
    if isinstance(matrix, DenseMatrix):
        values, divisors = values.reshape(matrix.n, matrix.n), gcds[:, None] if by_row else gcds
    else:
        divisors = gcds[matrix.rows() if by_row else matrix.columns]
    if big:
        quotients = _big_quotient(values, divisors).ravel().tolist()
        return replace(matrix, entries=Entries.from_ints(quotients))
    return replace(matrix, entries=Entries.from_array(values // divisors))
