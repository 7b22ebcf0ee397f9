"""Arrays of floats as the binary fractions that they are, with no Python object for an entry.

A float is m·2^e with ½ ≤ |m| < 1. Its m is cut into terms of up to 62 bits: one for a double, and
two for a long double. All the arithmetic on floats here only moves or drops bits, so it is exact.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from introdet._inputs.builder import EntriesBuilder
from introdet._inputs.denominators import Clearing
from introdet._inputs.scalars import BadEntry, FloatRule, ratio
from introdet_engine.arrays import Integers
from introdet_engine.kernels.wide.limbs import add_terms
from introdet_engine.matrix.entries import Entries, wide_groups

_TERM_BITS = 62


class BinaryFractions(NamedTuple):
    """Each is m·2^e, and also Σₖ terms[k]·2^(e − 62k − 62)."""

    mantissas: NDArray[Any]
    exponents: Integers
    terms: list[Integers]

    @classmethod
    def of(cls, values: NDArray[Any]) -> "BinaryFractions":
        """Split up finite floats."""
        mantissas, exponents = np.frexp(values.astype(np.promote_types(values.dtype, np.float64)))
        return cls(mantissas, exponents.astype(np.int64), list(_terms(mantissas)))

    def denominator_bits(self) -> Integers:
        """The least s ≥ 0 for which 2^s times the value is whole."""
        bits = np.zeros_like(self.exponents)
        for place, term in enumerate(self.terms, 1):
            zeros = np.frexp(term & -term)[1] - 1
            bits = np.where(term, place * _TERM_BITS - zeros - self.exponents, bits)
        return np.maximum(bits, 0)

    def shifted(self, shifts: Integers) -> Entries:
        """Each of a flat array times 2^shift, which must make it whole."""
        bits = self.exponents + shifts
        fits = (bits < 64) | (self.mantissas == 0) | ((bits == 64) & (self.mantissas == -0.5))
        small = np.ldexp(np.where(fits, self.mantissas, 0), bits.astype(np.int32)).astype(np.int64)

        def write(chosen: Integers, limbs: Integers) -> None:
            for place, term in enumerate(self.terms, 1):
                add_terms(term[chosen], bits[chosen] - place * _TERM_BITS, limbs)

        return Entries(Entries.from_array(small).small, wide_groups(np.where(fits, 0, bits), write))


def refuse_floats(
    values: NDArray[Any], rows: Integers, columns: Integers, floats: FloatRule
) -> None:
    """Raise for the first of the values that the rule does not take, if there is one."""
    taken = np.isfinite(values)
    if floats == "refuse":
        limit = np.longdouble(2) ** (np.finfo(values.dtype).nmant + 1)
        with np.errstate(invalid="ignore"):  # a signalling NaN, such as R's NA
            taken &= (np.abs(values) < limit) & (np.trunc(values) == values)
    if not taken.all():
        first = taken.argmin()
        try:
            ratio(values[first], floats)
        except BadEntry as problem:
            raise problem.at(int(rows[first]), int(columns[first])) from None


def add_floats(
    builder: EntriesBuilder, clearing: Clearing, values: NDArray[Any], rows: Integers
) -> None:
    """Add the finite entries of some whole rows, cleared. `rows` has that of each, ascending."""
    fractions = BinaryFractions.of(values)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    row_shifts = np.maximum.reduceat(fractions.denominator_bits(), starts)
    shifts = np.repeat(row_shifts, np.diff(starts, append=len(rows)))
    clearing.allow_growth(int((fractions.exponents + shifts)[values != 0].sum()))
    clearing.scales.record_shifts(rows[starts].tolist(), row_shifts.tolist())
    builder.add_entries(fractions.shifted(shifts))


def _terms(mantissas: NDArray[Any]) -> Iterator[Integers]:
    rest = mantissas
    while True:
        rest = rest * 2.0**_TERM_BITS
        yield (term := rest.astype(np.int64))
        if not (rest := rest - term).any():
            return
