"""The Smith form modulo any number, which need not be factored: gcd(sᵢ, m) for each factor sᵢ.

Elimination takes pivots that are units modulo m, in an order that keeps a sparse matrix sparse.
When none is left, either a factor of m divides every entry, and so every invariant factor still to
come; or some entry shares only a part of m's primes, and splits m into two coprime moduli.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import TypeAlias

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.divisors.local_smith import (
    LARGEST_LOCAL_MODULUS,
    Layer,
    local_layers,
)
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.errors import TooLarge
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import PYTHON_STEP, big_product
from introdet_engine.scaling import shrunk

Rows: TypeAlias = list[dict[int, int]]  # each maps a column to its entry

_FLINT_IS_FASTER_BITS = 400
_ENTRY_BYTES = 200  # in a row's dictionary and a column's set, without the digits
_FEWEST_DENSE_ROWS = 48  # below this, dictionaries are as quick as loading the dense kernel
_DENSE_SHARE = 1 / 20  # the dense kernel is some thousand times quicker for each entry


def rows_of(matrix: Matrix) -> Rows:
    """The nonzero entries of each row."""
    sparse = matrix.to_sparse()
    columns, values = sparse.columns.tolist(), sparse.entries.objects().tolist()
    spans = pairwise(sparse.starts.tolist())
    return [dict(zip(columns[a:b], values[a:b], strict=True)) for a, b in spans]


def layers_modulo(
    rows: Rows, modulus: int, primes: Sequence[int], memory: float, monitor: Monitor
) -> Iterator[Layer]:
    """Yield the layers whose product is the Smith form modulo `modulus`, one factor for each row.

    Rows beyond the rank have the factor 0, which counts as the modulus. `primes` may name small
    primes of the modulus, to be finished densely.
    """
    total, pending = len(rows), [(rows, fmpz(modulus))]
    while pending:
        rows, m = pending.pop()
        if m == 1 or not rows:
            continue
        powers = [(prime, part_with(m, prime)) for prime in primes]
        powers = [(prime, power) for prime, power in powers if 1 < power <= LARGEST_LOCAL_MODULUS]
        elimination = _Elimination(rows, m, memory, monitor)
        while not (powers and elimination.is_dense) and elimination.take_pivot():
            monitor.step(1 - len(elimination.rows) / total, "Smith form")
        rows = elimination.rest()
        entries = list(chain.from_iterable(row.values() for row in rows))
        if powers and elimination.is_dense:
            for prime, power in powers:
                yield from local_layers(_dense(rows, power), prime, int(power), monitor)
                m //= power
            pending.append((rows, m))
        elif (common := _common_factor(entries, m)) > 1:
            yield Layer(len(rows), int(common))
            divided = [{j: entry // common for j, entry in row.items()} for row in rows]
            pending.append((divided, m // common))
        else:
            shared = next(part for entry in entries if (part := part_with(m, entry)) != m)
            pending += [(rows, shared), (rows, m // shared)]
        monitor.step()


def update_seconds(bits: float) -> float:
    """The time to update one entry, in an elimination modulo a number of so many bits."""
    return 0.8 * (PYTHON_STEP + big_product(bits))


def part_with(number: fmpz, other: int) -> fmpz:
    """The largest divisor of a positive number whose primes all divide `other`."""
    part = number.gcd(other)
    while (larger := number.gcd(part * part)) != part:
        part = larger
    return part


class _Elimination:
    """Takes the shortest row that has a unit, and of its units the one in the shortest column.

    An entry is reduced only when it is next used, since a sum of products stays short.
    """

    def __init__(self, rows: Rows, modulus: fmpz, memory: float, monitor: Monitor) -> None:
        self._modulus, self._monitor = modulus, monitor
        self._m = modulus if modulus.bit_length() > _FLINT_IS_FASTER_BITS else int(modulus)
        self._entry_bytes, self._memory = _ENTRY_BYTES + modulus.bit_length() // 3, memory
        self.rows = {i: self._reduced(row) for i, row in enumerate(rows)}
        self._columns: defaultdict[int, set[int]] = defaultdict(set)
        for i, row in self.rows.items():
            for j in row:
                self._columns[j].add(i)
            monitor.step()
        self._count = sum(map(len, self.rows.values()))
        self._by_length = sorted((len(row), i) for i, row in self.rows.items())  # a heap
        self._dense_from = shrunk(_FEWEST_DENSE_ROWS)

    @property
    def is_dense(self) -> bool:
        cells = len(self.rows) * max(len(self.rows), len(self._columns))
        return self._dense_from <= len(self.rows) and cells * _DENSE_SHARE <= self._count

    def take_pivot(self) -> bool:
        """Eliminate with the next unit. Returns False if none is left."""
        while self._by_length:
            length, i = heapq.heappop(self._by_length)
            if (row := self.rows.get(i)) is not None and len(row) == length:
                for j in sorted(row, key=lambda j: len(self._columns[j])):
                    if self._modulus.gcd(row[j]) == 1:
                        self._eliminate(i, j)
                        return True
        return False

    def rest(self) -> Rows:
        return [self._reduced(row) for row in self.rows.values()]

    def _eliminate(self, i: int, j: int) -> None:
        m, pivot_row, below = self._m, self.rows.pop(i), self._columns.pop(j) - {i}
        self._count -= len(pivot_row)
        inverse = pow(pivot_row.pop(j) % m, -1, m)
        for column in pivot_row:
            self._columns[column].discard(i)
        scaled = [(c, value) for c, entry in pivot_row.items() if (value := entry * inverse % m)]
        changed = []
        for index in below:
            row = self.rows[index]
            self._count -= len(row)
            if factor := row.pop(j) % m:
                changed.append(index)
                for column, value in scaled:
                    row[column] = row.get(column, 0) - factor * value
            self._count += len(row)
            heapq.heappush(self._by_length, (len(row), index))
        for column, _ in scaled:
            self._columns[column].update(changed)
        if (needed := self._count * self._entry_bytes) > self._memory:
            raise TooLarge(needed)

    def _reduced(self, row: dict[int, int]) -> dict[int, int]:
        self._monitor.step()
        return {j: residue for j, entry in row.items() if (residue := entry % self._m)}


def _common_factor(entries: Sequence[int], modulus: fmpz) -> fmpz:
    for entry in entries:
        if entry % modulus and (modulus := modulus.gcd(entry)) == 1:
            break
    return modulus


def _dense(rows: Rows, modulus: fmpz) -> Floats:
    """The balanced residues of the columns in use, and zeros up to as many columns as rows."""
    m, places = int(modulus), {j: place for place, j in enumerate(set().union(*rows))}
    array = np.zeros((len(rows), max(len(rows), len(places))))
    for line, row in zip(array, rows, strict=True):
        columns = [places[j] for j in row]
        line[columns] = [int(entry + m // 2) % m - m // 2 for entry in row.values()]
    return array
