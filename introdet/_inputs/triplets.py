"""Sparse matrices whose entries SciPy cannot hold: wide integers and rationals."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any, Self

import numpy as np

from introdet._inputs.builder import BLOCK, EntriesBuilder
from introdet._inputs.denominators import RowScales
from introdet._inputs.scalars import BadEntry, FloatRule, ratio
from introdet_engine.arrays import Integers, Objects
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import SparseMatrix

_CHEAP_DIMENSION = 2**20


@dataclass(frozen=True, repr=False, eq=False)
class Triplets:
    """Entry (i, j) is the sum of numerators[k]/denominators[k] with rows[k], columns[k] = i, j."""

    n: int
    rows: Integers
    columns: Integers
    numerators: Integers | Objects
    denominators: Integers | Objects

    @classmethod
    def from_items(
        cls, n: int, items: Iterable[tuple[tuple[int, int], Any]], floats: FloatRule
    ) -> Self:
        """From ((row, column), value) pairs."""
        rows, columns, numerators, denominators = [], [], [], []
        for (row, column), value in items:
            try:
                numerator, denominator = ratio(value, floats)
            except BadEntry as problem:
                raise problem.at(row, column) from None
            rows.append(row)
            columns.append(column)
            numerators.append(numerator)
            denominators.append(denominator)
        return cls(
            n,
            stepwise_array(rows, np.int64),
            stepwise_array(columns, np.int64),
            stepwise_array(numerators, object),
            stepwise_array(denominators, object),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    def __repr__(self) -> str:
        return f"<{self.n}×{self.n} sparse matrix with {len(self.rows)} exact entries>"


def stepwise_array(values: Iterable[Any], dtype: Any) -> Objects:
    """An array of `values`. The generator is what lets other threads run meanwhile."""
    return np.fromiter((value for value in values), dtype)


def stand_in(n: int, count: int) -> SparseMatrix | None:
    """The 1×1 zero matrix, for a huge matrix with too few entries to fill every row.

    Its determinant is the same, and the row starts of a mere claim are never allocated.
    """
    if n <= max(count, _CHEAP_DIMENSION):
        return None
    return SparseMatrix(1, np.zeros(2, np.int64), np.zeros(0, np.int32), Entries.from_ints([]))


def from_triplets(given: Triplets) -> tuple[SparseMatrix, RowScales]:
    n, count = given.n, len(given.rows)
    builder, scales = EntriesBuilder(count), RowScales()
    keys = np.empty(count, np.int64)
    filled = 0
    pending_keys: list[int] = []
    pending: list[int] = []

    def flush() -> None:
        nonlocal filled
        keys[filled : filled + len(pending)] = pending_keys
        filled += len(pending)
        builder.add_ints(pending)
        pending_keys.clear()
        pending.clear()

    for row, members in groupby(_in_order(given), itemgetter(0)):
        _, row_keys, numerators, denominators = map(list, zip(*members, strict=True))
        for key, value in _integral_row(row, row_keys, numerators, denominators, scales):
            if value:
                pending_keys.append(key)
                pending.append(value)
        if len(pending) >= BLOCK // 8:
            flush()
    flush()
    if matrix := stand_in(n, filled):
        return matrix, scales
    starts = np.searchsorted(keys[:filled], np.arange(n + 1) * n).astype(np.int64)
    columns = (keys[:filled] % max(1, n)).astype(np.int32)
    return SparseMatrix(n, starts, columns, builder.finish()), scales


def _in_order(given: Triplets) -> Iterator[tuple[int, int, int, int]]:
    """Each (row, key, numerator, denominator), by ascending key = row·n + column."""
    keys = given.rows.astype(np.int64) * given.n + given.columns
    order = np.argsort(keys)
    for start in range(0, len(order), BLOCK // 8):
        part = order[start : start + BLOCK // 8]
        fields = (given.rows, keys, given.numerators, given.denominators)
        yield from zip(*(field[part].tolist() for field in fields), strict=True)


def _integral_row(
    row: int, keys: list[int], numerators: list[int], denominators: list[int], scales: RowScales
) -> Iterable[tuple[int, int]]:
    """The (key, value) pairs of a row, with duplicates summed and denominators cleared."""
    common = 1
    if denominators.count(1) < len(keys):
        numerators, common = scales.over_common_denominator(numerators, denominators)
    sums = dict.fromkeys(keys, 0)
    for key, value in zip(keys, numerators, strict=True):
        sums[key] += value
    if common == 1:
        return sums.items()
    return zip(sums, scales.reduced(row, list(sums.values()), common), strict=True)
