"""Clearing denominators: multiplying a row by m multiplies the determinant by m.

Each row gets the least multiplier that makes it whole, and columns get none. A checkpoint's digest
is of the cleared entries, so that rule must never change.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from operator import mul
from typing import Any

from introdet._aside import check_cancelled
from introdet._inputs.limits import MAX_CLEARING_BYTES
from introdet._inputs.ratios import clear_words
from introdet_engine.errors import MatrixError

_FLINT_FROM_BITS = 2**12  # Python's gcds and divisions take quadratic time
_FLINT_PRODUCT_BITS = 2**16  # up to here, Python's product takes under a millisecond


class RowScales:
    """The multiplier of each row: `scales[i]` is 1 for a row that was whole as it came."""

    def __init__(self) -> None:
        self._odd_parts: dict[int, int] = {}
        self._shifts: dict[int, int] = {}
        self._added_bits = 0

    def __getitem__(self, row: int) -> int:
        return self._odd_parts.get(row, 1) << self._shifts.get(row, 0)

    def product(self) -> int:
        """1 exactly when every row was whole."""
        counts, kind = Counter(self._odd_parts.values()), int
        if sum(map(int.bit_length, self._odd_parts.values())) > _FLINT_PRODUCT_BITS:
            kind = _flint_integer()
        factors = [kind(odd) ** count for odd, count in counts.items()] or [1]
        while len(factors) > 1:  # in pairs, since a running product takes quadratic time
            check_cancelled()
            factors = [math.prod(factors[i : i + 2]) for i in range(0, len(factors), 2)]
        return int(factors[0]) << sum(self._shifts.values())

    def cleared(self, row: int, numerators: list[int], denominators: list[int]) -> list[int]:
        """The least whole multiple of a row of fractions in lowest terms."""
        values, common = self.over_common_denominator(numerators, denominators)
        self._record(row, common)
        return values

    def over_common_denominator(
        self, numerators: list[int], denominators: list[int]
    ) -> tuple[list[int], int]:
        """For fractions that are not in lowest terms, or will be summed; `reduced` must follow."""
        if found := clear_words(numerators, denominators):  # no entry grows by more than a word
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
            check_cancelled()
            values.append(int(multiple // denominator * numerator))
        return values, int(multiple)

    def reduced(self, row: int, values: list[int], common: int) -> list[int]:
        """The least whole multiple of values/common."""
        if common.bit_length() < _FLINT_FROM_BITS:
            shared: Any = math.gcd(common, *values)
        else:
            shared = _flint_integer()(common)
            for value in values:
                check_cancelled()
                shared = shared.gcd(value)
        self._record(row, int(common // shared))
        return values if shared == 1 else [int(value // shared) for value in values]

    def record_shifts(self, rows: Iterable[int], shifts: Iterable[int]) -> None:
        """These rows were multiplied by powers of two."""
        self._shifts.update(zip(rows, shifts, strict=True))

    def allow_growth(self, bits: int) -> None:
        """Before the entries grow by so many bits in all."""
        self._check_room(bits)
        self._added_bits += bits

    def _check_room(self, bits: int) -> None:
        if self._added_bits + bits > 8 * MAX_CLEARING_BYTES:
            raise MatrixError(
                "clearing the denominators would make the entries larger than the limit of "
                f"{MAX_CLEARING_BYTES // 2**30} GiB; scale the rows or columns first"
            )

    def _wide_multiple(self, denominators: Collection[int], filled: int) -> Any:
        """The least common one, in FLINT's integers."""
        multiple = _flint_integer()(1)
        for denominator in denominators:
            check_cancelled()
            multiple = multiple.lcm(denominator)
            self._check_room(filled * (multiple.bit_length() - 1))
        self.allow_growth(filled * (multiple.bit_length() - 1))
        return multiple

    def _record(self, row: int, scale: int) -> None:
        if shift := (scale & -scale).bit_length() - 1:
            self._shifts[row] = shift
        if scale >> shift != 1:
            self._odd_parts[row] = scale >> shift


def _flint_integer() -> Any:
    """Most inputs never need FLINT, which takes long to load."""
    from flint import fmpz

    return fmpz
