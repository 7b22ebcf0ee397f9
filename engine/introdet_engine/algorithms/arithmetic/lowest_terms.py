"""A quotient of long integers as a Fraction, without Python's gcd, which takes quadratic time."""

import math
import numbers
from fractions import Fraction
from typing import NamedTuple

from introdet_engine.algorithms.monitor import Monitor

_PYTHON_WORK = 2**28  # a product of bit lengths, at which Python's gcd takes about 0.5 ms
_BRIEF_BITS, _BRIEF_WORK = 2**18, 2**40  # and the like for which FLINT's takes about 15 ms


@numbers.Rational.register
class Reduced(NamedTuple):
    """`Fraction` takes the terms of another Rational as they are."""

    numerator: int
    denominator: int

    def fraction(self) -> Fraction:
        return Fraction(self)  # type: ignore[call-overload, no-any-return]


def quotient(value: int, denominator: int) -> int | Fraction:
    """An int only if the denominator is 1."""
    if denominator == 1:
        return value
    if not is_long(value, denominator):
        return Fraction(value, denominator)
    return lowest_terms(value, denominator, Monitor()).fraction()


def is_long(value: int, denominator: int) -> bool:
    """Whether `quotient` may need FLINT."""
    return value.bit_length() * denominator.bit_length() > _PYTHON_WORK


def is_brief(value: int, denominator: int) -> bool:
    """Whether `quotient` may run on a loop, or beside one: a gcd keeps the GIL."""
    if not is_long(value, denominator):
        return True
    shorter, longer = sorted(term.bit_length() - _twos(term) for term in (value, denominator))
    return shorter <= _BRIEF_BITS and shorter * longer <= _BRIEF_WORK


def lowest_terms(value: int, denominator: int, monitor: Monitor) -> Reduced:
    """For a positive denominator. Powers of two, all that floats bring, need no gcd."""
    if not value:
        return Reduced(0, 1)
    above, below = _twos(value), _twos(denominator)
    value, denominator = value >> above, denominator >> below
    if denominator > 1 and is_long(value, denominator):
        from flint import fmpz

        common = fmpz(value).gcd(denominator)
        monitor.step()
        value, denominator = int(value // common), int(denominator // common)
    elif denominator > 1 and (common := math.gcd(value, denominator)) > 1:
        value, denominator = value // common, denominator // common
    return Reduced(value << max(0, above - below), denominator << max(0, below - above))


def _twos(value: int) -> int:
    return (value & -value).bit_length() - 1
