"""A quotient of long integers as a Fraction, without Python's gcd, which takes quadratic time."""

import math
import numbers
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from introdet_engine.algorithms.monitor import Monitor

_PYTHON_WORK = 2**28  # a product of bit lengths, at which Python's gcd takes about 0.5 ms
_PYTHON_GCD_BITS = 1000  # below, a gcd takes less time than a call of FLINT
_SHORT_BITS, _SHORT_WORK = 2**18, 2**40  # and the like for which FLINT's takes about 15 ms


@numbers.Rational.register
class LowestTerms(NamedTuple):
    """A fraction in lowest terms. `Fraction` takes the terms of a Rational as they are."""

    numerator: int
    denominator: int

    def fraction(self) -> Fraction:
        return Fraction(self)  # type: ignore[call-overload, no-any-return]


def quotient(value: int, denominator: int) -> int | Fraction:
    """Divide exactly. The result is an int only if the denominator is 1."""
    if denominator == 1:
        return value
    if not needs_flint(value, denominator):
        return Fraction(value, denominator)
    return lowest_terms(value, denominator, Monitor()).fraction()


def fractions_over(numerators: Sequence[int], denominator: int) -> list[Fraction]:
    """Each numerator over one positive denominator, with a single long gcd for them all.

    What any numerator shares with the denominator, their product does too. That is usually short.
    """
    if denominator.bit_length() < _PYTHON_GCD_BITS:
        return [Fraction(numerator, denominator) for numerator in numerators]
    from flint import fmpz

    modulus, residue = fmpz(denominator), fmpz(1)
    for numerator in filter(None, numerators):
        residue = residue * numerator % modulus
    shared = residue.gcd(modulus)
    commons = (int(shared.gcd(numerator)) if numerator else denominator for numerator in numerators)
    return [
        LowestTerms(numerator // common, denominator // common).fraction()
        for numerator, common in zip(numerators, commons, strict=True)
    ]


def needs_flint(value: int, denominator: int) -> bool:
    """Whether `quotient` may need FLINT."""
    return value.bit_length() * denominator.bit_length() > _PYTHON_WORK


def is_short_gcd(value: int, denominator: int) -> bool:
    """Whether `quotient` may run on a loop, or beside one: a gcd keeps the GIL."""
    if not needs_flint(value, denominator):
        return True
    shorter, longer = sorted(term.bit_length() - _twos(term) for term in (value, denominator))
    return shorter <= _SHORT_BITS and shorter * longer <= _SHORT_WORK


def lowest_terms(value: int, denominator: int, monitor: Monitor) -> LowestTerms:
    """Cancel a fraction with a positive denominator. Powers of two need no gcd."""
    if not value:
        return LowestTerms(0, 1)
    above, below = _twos(value), _twos(denominator)
    value, denominator = value >> above, denominator >> below
    if denominator > 1 and needs_flint(value, denominator):
        from flint import fmpz

        common = fmpz(value).gcd(denominator)
        monitor.step()
        value, denominator = int(value // common), int(denominator // common)
    elif denominator > 1 and (common := math.gcd(value, denominator)) > 1:
        value, denominator = value // common, denominator // common
    return LowestTerms(value << max(0, above - below), denominator << max(0, below - above))


def _twos(value: int) -> int:
    return (value & -value).bit_length() - 1
