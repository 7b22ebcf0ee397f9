"""Clearing denominators: multiplying a row by m multiplies the determinant by m.

Each row gets the least multiplier that makes it whole, and columns get none. A checkpoint's digest
is of the cleared entries, so that rule must never change.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from operator import itemgetter, mul
from typing import Any

from introdet._inputs.limits import MAX_CLEARING_BYTES
from introdet._inputs.ratios import clear_words
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import MatrixError

UNWATCHED = Monitor()

_FLINT_FROM_BITS = 2**12  # Python's gcds and divisions take quadratic time
_FLINT_PRODUCT_BITS = 2**16  # up to here, Python's product takes under a millisecond


class RowScales:
    """The multiplier of each row: `scales[i]` is 1 for a row that was whole as it came."""

    def __init__(self, scales: Iterable[int] = ()) -> None:
        self._odd_parts: dict[int, int] = {}
        self._shifts: dict[int, int] = {}
        self._product: int | None = 1
        for row, scale in enumerate(scales):
            self.record(row, scale)

    def __getitem__(self, row: int) -> int:
        return self._odd_parts.get(row, 1) << self._shifts.get(row, 0)

    @property
    def are_ones(self) -> bool:
        return not (self._odd_parts or self._shifts)

    def record(self, row: int, scale: int) -> None:
        """Note that the row was multiplied by `scale`."""
        self._product = None
        if shift := (scale & -scale).bit_length() - 1:
            self._shifts[row] = shift
        if scale >> shift != 1:
            self._odd_parts[row] = scale >> shift

    def record_shifts(self, rows: Iterable[int], shifts: Iterable[int]) -> None:
        """Note that the rows were multiplied by these powers of two."""
        self._product = None
        self._shifts.update(filter(itemgetter(1), zip(rows, shifts, strict=True)))

    def product(self, monitor: Monitor = UNWATCHED) -> int:
        """The product of the multipliers. It is computed once."""
        if self._product is None:
            self._product = self._odd_product(monitor) << sum(self._shifts.values())
        return self._product

    def _odd_product(self, monitor: Monitor) -> int:
        parts = self._odd_parts.values()
        if (bits := sum(map(int.bit_length, parts))) < _FLINT_FROM_BITS:
            return math.prod(parts)
        kind = _flint_integer() if bits > _FLINT_PRODUCT_BITS else int
        factors = [kind(odd) ** count for odd, count in Counter(parts).items()]
        while len(factors) > 1:  # in pairs, since a running product takes quadratic time
            monitor.step()
            factors = [math.prod(factors[i : i + 2]) for i in range(0, len(factors), 2)]
        return int(factors[0])


class Clearing:
    """Makes the rows of one matrix whole, within a limit on their growth, and notes the scales."""

    def __init__(self, monitor: Monitor) -> None:
        self.scales = RowScales()
        self._monitor = monitor
        self._added_bits = 0

    def cleared(self, row: int, numerators: list[int], denominators: list[int]) -> list[int]:
        """The least whole multiple of a row of fractions in lowest terms."""
        values, common = self.over_common_denominator(numerators, denominators)
        self.scales.record(row, common)
        return values

    def over_common_denominator(
        self, numerators: list[int], denominators: list[int]
    ) -> tuple[list[int], int]:
        """The numerators over the least common denominator, and that denominator.

        For fractions that are not in lowest terms, or will be summed, `reduced` must follow.
        """
        if found := clear_words(numerators, denominators, self.allow_growth):
            return found
        distinct, filled = set(denominators), len(numerators) - numerators.count(0)
        if sum(map(int.bit_length, distinct)) < _FLINT_FROM_BITS:
            common = math.lcm(*distinct)
            self.allow_growth(filled * (common.bit_length() - 1))
            cofactors = {denominator: common // denominator for denominator in distinct}
            return list(map(mul, numerators, map(cofactors.__getitem__, denominators))), common
        multiple = self._wide_multiple(distinct, filled)
        values = []
        for numerator, denominator in zip(numerators, denominators, strict=True):
            self._monitor.step()
            values.append(int(multiple // denominator * numerator))
        return values, int(multiple)

    def reduced(self, row: int, values: list[int], common: int) -> list[int]:
        """The least whole multiple of values/common."""
        if common.bit_length() < _FLINT_FROM_BITS:
            shared: Any = math.gcd(common, *values)
        else:
            shared = _flint_integer()(common)
            for value in values:
                self._monitor.step()
                shared = shared.gcd(value)
        self.scales.record(row, int(common // shared))
        return values if shared == 1 else [int(value // shared) for value in values]

    def allow_growth(self, bits: int) -> None:
        """Count so many more bits of entries against the limit, before they are made."""
        self._check_room(bits)
        self._added_bits += bits

    def _check_room(self, bits: int) -> None:
        if self._added_bits + bits > 8 * MAX_CLEARING_BYTES:
            raise MatrixError(
                "clearing the denominators would make the entries larger than the limit of "
                f"{MAX_CLEARING_BYTES // 2**30} GiB; scale the rows or columns first"
            )

    def _wide_multiple(self, denominators: Collection[int], filled: int) -> Any:
        """The least common multiple of the denominators, as an integer of FLINT's."""
        multiple = _flint_integer()(1)
        for denominator in denominators:
            self._monitor.step()
            multiple = multiple.lcm(denominator)
            self._check_room(filled * (multiple.bit_length() - 1))
        self.allow_growth(filled * (multiple.bit_length() - 1))
        return multiple


def _flint_integer() -> Any:
    """FLINT's type of integers. Most inputs never need FLINT, which takes long to load."""
    from flint import fmpz

    return fmpz
