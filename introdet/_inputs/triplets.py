"""Sparse matrices whose entries SciPy cannot hold: wide integers and rationals."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any, Self

import numpy as np

from introdet._inputs.builder import BLOCK, EntriesBuilder
from introdet._inputs.denominators import UNWATCHED, Clearing
from introdet._inputs.intake import Intake, Taken
from introdet._inputs.limits import MAX_SPARSE_DIMENSION
from introdet._inputs.listings import from_listing, sorted_matrix
from introdet._inputs.scalars import BadEntry, FloatRule, ratio
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.matrix.matrices import SparseMatrix

_AT_ONCE = BLOCK // 8  # entries that are Python objects


@dataclass(frozen=True, repr=False, eq=False)
class Triplets:
    """Entry (i, j) is the sum of numerators[k]/denominators[k] with rows[k], columns[k] = i, j."""

    shape: tuple[int, int]
    rows: Integers
    columns: Integers
    numerators: Integers | Objects
    denominators: Integers | Objects

    @classmethod
    def from_items(
        cls,
        shape: tuple[int, int],
        items: Iterable[tuple[tuple[int, int], Any]],
        floats: FloatRule,
        monitor: Monitor = UNWATCHED,
    ) -> Self:
        """Take ((row, column), value) pairs, and name the first value that is not exact."""
        rows, columns, numerators, denominators = [], [], [], []
        for count, ((row, column), value) in enumerate(items):
            if not count % _AT_ONCE:
                monitor.step()
            try:
                numerator, denominator = ratio(value, floats)
            except BadEntry as problem:
                raise problem.at(row, column) from None
            rows.append(row)
            columns.append(column)
            numerators.append(numerator)
            denominators.append(denominator)
        return cls(
            shape,
            stepwise_array(rows, np.int64),
            stepwise_array(columns, np.int64),
            stepwise_array(numerators, object),
            stepwise_array(denominators, object),
        )

    def __repr__(self) -> str:
        n, width = self.shape
        return f"<{n}×{width} sparse matrix with {len(self.rows)} exact entries>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. A square one may have been stored with its order `n` for a shape."""
        if "n" in state:
            state["shape"] = (state.pop("n"),) * 2
        vars(self).update(state)


def stepwise_array(values: Iterable[Any], dtype: Any) -> Objects:
    """An array of `values`. The generator is what lets other threads run meanwhile."""
    return np.fromiter((value for value in values), dtype)


def from_triplets(given: Triplets, intake: Intake) -> Taken:
    def assemble(shape: tuple[int, int], rows: Integers, columns: Integers) -> SparseMatrix:
        return summed_matrix(replace(given, shape=shape, rows=rows, columns=columns), intake)

    shape = intake.checked(given.shape, MAX_SPARSE_DIMENSION)
    return from_listing(shape, given.rows, given.columns, assemble, intake)


def summed_matrix(given: Triplets, intake: Intake) -> SparseMatrix:
    """The matrix with its duplicates summed and its denominators cleared, a row at a time."""
    count, clearing = len(given.rows), intake.clearing
    builder = EntriesBuilder(count, intake.monitor)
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
        for key, value in _integral_row(row, row_keys, numerators, denominators, clearing):
            if value:
                pending_keys.append(key)
                pending.append(value)
        if len(pending) >= _AT_ONCE:
            flush()
    flush()
    rows, columns = np.divmod(keys[:filled], max(1, given.shape[1]))
    return sorted_matrix(given.shape, rows, columns, builder.finish())


def _in_order(given: Triplets) -> Iterator[tuple[int, int, int, int]]:
    """Each (row, key, numerator, denominator), by ascending key = row·width + column."""
    keys = given.rows.astype(np.int64) * given.shape[1] + given.columns
    order = np.argsort(keys)
    for start in range(0, len(order), _AT_ONCE):
        part = order[start : start + _AT_ONCE]
        fields = (given.rows, keys, given.numerators, given.denominators)
        yield from zip(*(field[part].tolist() for field in fields), strict=True)


def _integral_row(
    row: int, keys: list[int], numerators: list[int], denominators: list[int], clearing: Clearing
) -> Iterable[tuple[int, int]]:
    """The (key, value) pairs of a row, with duplicates summed and denominators cleared."""
    common = 1
    if denominators.count(1) < len(keys):
        numerators, common = clearing.over_common_denominator(numerators, denominators)
    sums = dict.fromkeys(keys, 0)
    for key, value in zip(keys, numerators, strict=True):
        sums[key] += value
    if common == 1:
        return sums.items()
    return zip(sums, clearing.reduced(row, list(sums.values()), common), strict=True)
