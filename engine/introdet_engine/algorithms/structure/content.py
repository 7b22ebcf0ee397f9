"""Pulls the greatest common divisor out of each row, then out of each column."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_SAMPLE = 24  # so many entries of a line nearly always show that its gcd is 1

_SUMS = 6  # so many sums of a line's entries show a gcd of 1 in all but one case in sixty
_MOST_UNPACKED = 2**18  # so few wide entries become Python integers all at once, and only once
_FLINT_FROM_BITS = 2**11  # Python's gcds and divisions take quadratic time


def remove_content(matrix: Matrix, monitor: Monitor) -> tuple[int, Matrix]:
    """Return a factor f and a matrix A′ with det A = f·det A′. If f is 1, A′ is A itself."""
    factors: list[int] = []
    entries: Entries | Objects = matrix.entries
    if matrix.entries.wide and len(entries) <= _MOST_UNPACKED:
        entries = matrix.entries.objects()
    for by_row in (True, False):
        gcds = _gcds(matrix, entries, by_row, monitor)
        monitor.step()
        if (gcds == 0).any():
            return 0, matrix
        if (gcds != 1).any():
            factors += gcds[gcds != 1].tolist()
            entries = _divided(matrix, entries, gcds, by_row, monitor)
    if not factors:
        return 1, matrix
    packed = entries if isinstance(entries, Entries) else Entries.from_ints(entries.tolist())
    return product(factors, monitor), replace(matrix, entries=packed)


def _gcds(
    matrix: Matrix, entries: Entries | Objects, by_row: bool, monitor: Monitor
) -> Integers | Objects:
    n, gcd = matrix.n, _for_width(matrix, np.gcd, lambda a, b: fmpz(a).gcd(b), monitor)
    if isinstance(matrix, DenseMatrix):
        down, across = (n, 1) if by_row else (1, n)
        gcds: Objects = np.zeros(n, object)
        first, size = 0, _SAMPLE if isinstance(entries, Entries) else n
        while first < n and len(open_lines := np.flatnonzero(gcds != 1)):
            index = np.add.outer(open_lines * down, np.arange(first, min(n, first + size)) * across)
            values = _values(entries.take(index.ravel())).reshape(index.shape)
            if values.dtype == object:
                # Cleared fractions have long gcds in pairs. Sums seldom do, so they go first.
                sums = [values[:, k::_SUMS].sum(axis=1) for k in range(_SUMS)]
                gcds[open_lines] = gcd.reduce(np.column_stack([gcds[open_lines], *sums]), axis=1)
                still = gcds[open_lines] != 1
                rest = np.column_stack([gcds[open_lines], values])[still]
                gcds[open_lines[still]] = gcd.reduce(rest, axis=1)
            else:
                found = np.gcd.reduce(values, axis=1, initial=0).astype(object)
                gcds[open_lines] = gcd(gcds[open_lines], found) if first else found
            first, size = first + size, min(4 * size, 1 + 2**19 // len(open_lines))
            monitor.step()
        return gcds
    values = _values(entries)
    gcds = np.zeros(n, values.dtype)
    gcd.at(gcds, matrix.rows() if by_row else matrix.columns, values)
    return gcds


def _for_width(
    matrix: Matrix, plain: np.ufunc, by_flint: Callable[[int, int], Any], monitor: Monitor
) -> np.ufunc:
    """Pick NumPy's operation or FLINT's, whichever is faster for entries of this width."""

    def stepping(a: int, b: int) -> int:
        monitor.step()
        return int(by_flint(a, b))

    return plain if matrix.entries.bits < _FLINT_FROM_BITS else np.frompyfunc(stepping, 2, 1)


def _values(entries: Entries | Objects) -> Integers | Objects:
    """The entries as an array: of int64 if negating them cannot overflow, else of objects."""
    if not isinstance(entries, Entries):
        return entries
    return entries.objects() if entries.bits >= 64 else entries.small.astype(np.int64)


def _divided(
    matrix: Matrix, entries: Entries | Objects, gcds: Objects, by_row: bool, monitor: Monitor
) -> Entries | Objects:
    if isinstance(entries, Entries) and entries.bits < 64:
        values, gcds = entries.small, gcds.astype(np.int64)
        gcds = gcds.astype(np.result_type(values, Entries.from_array(gcds).small))
    else:
        values = _values(entries)
    if isinstance(matrix, DenseMatrix):
        values, divisors = values.reshape(matrix.n, matrix.n), gcds[:, None] if by_row else gcds
    else:
        divisors = gcds[matrix.rows() if by_row else matrix.columns]
    if values.dtype != object:
        return Entries.from_array(values // divisors)
    divide = _for_width(matrix, np.floor_divide, lambda a, b: fmpz(a) // b, monitor)
    quotients: Objects = divide(values, divisors).ravel()
    return quotients
