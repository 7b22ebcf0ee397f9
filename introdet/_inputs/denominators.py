"""Clearing denominators: multiplying a row by m multiplies the determinant by m."""

import math
from collections import Counter

from flint import fmpz

from introdet._inputs.limits import MAX_CLEARING_BYTES
from introdet_engine.errors import MatrixError


class RowScales:
    """The multipliers of the rows cleared so far."""

    def __init__(self) -> None:
        self._scales: Counter[int] = Counter()
        self._added_bits = 0

    def clear(self, numerators: list[int], denominators: list[int]) -> tuple[list[int], int]:
        """A row as integers over one common denominator; pass both on to `record`."""
        common = 1
        filled = len(numerators) - numerators.count(0)
        for denominator in set(denominators):
            common = math.lcm(common, denominator)
            if self._added_bits + filled * common.bit_length() > 8 * MAX_CLEARING_BYTES:
                raise MatrixError(
                    "clearing the denominators would make the entries larger than the limit of "
                    f"{MAX_CLEARING_BYTES // 2**30} GiB; scale the rows or columns first"
                )
        self._added_bits += filled * (common.bit_length() - 1)
        return [p * (common // q) for p, q in zip(numerators, denominators, strict=True)], common

    def record(self, row: list[int], common: int) -> list[int]:
        """The least integer multiple of row/common, whose multiplier joins the product."""
        shared = math.gcd(common, *row)
        self._scales[common // shared] += 1
        return row if shared == 1 else [value // shared for value in row]

    def product(self) -> int:
        """1 exactly when every row was integral as it came."""
        if not self._scales:
            return 1
        factors = [fmpz(scale) ** count for scale, count in self._scales.items()]
        while len(factors) > 1:  # in pairs, since a running product takes quadratic time
            factors = [math.prod(factors[i : i + 2]) for i in range(0, len(factors), 2)]
        return int(factors[0])
