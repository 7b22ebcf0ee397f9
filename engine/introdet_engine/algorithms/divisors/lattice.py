"""The integer relations of a k×m block of fractions Y, from far fewer digits than one fraction has.

The vectors q with q·Y integral form a lattice of determinant K. With about log K·(1/k + 1/m) bits
of Y, a basis of it is the k short vectors among the (q, q·Y − z), for integer z. The result is only
a guess, for the divisor check to prove.
"""

from contextlib import suppress

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.digits import from_digits, to_digits, to_int
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Objects
from introdet_engine.kernels.dense.lattice_reduction import BASE, short_vectors

GAP_BITS = 10  # the relations must be this much shorter than every other vector
_COMPLETING_BITS = 128  # enough for any factor that chance hides


def relations(
    numerators: Objects, denominator: int, monitor: Monitor, others: bool = False
) -> Objects | None:
    """k rows q that seem to be a basis for Y ≈ numerators/denominator; None if bits are lacking.

    With `others`, the q of the m longer rows of the reduced basis follow, if floats found it.
    """
    bits = denominator.bit_length() - 1
    fractions = numerators & (denominator - 1)
    if denominator != 1 << bits:
        modulus = np.array(fmpz(denominator), object)
        fractions = to_int((numerators % modulus << bits) // modulus)
    with suppress(FloatingPointError):
        return _by_floats(fractions, bits, monitor, others)
    # Floats cannot follow a basis of very unequal lengths. Mostly the columns of Y are then small
    # multiples of one fraction, as when one entry of the matrix dwarfs the others.
    with suppress(FloatingPointError):
        found = _by_floats(fractions[:, :1], bits, monitor)
        return None if found is None else _completed(found, fractions, bits, monitor)
    return _by_flint(fractions, bits)


def _by_floats(
    fractions: Objects, bits: int, monitor: Monitor, others: bool = False
) -> Objects | None:
    multipliers, errors = (to_digits(part, BASE).swapaxes(0, 1) for part in _basis(fractions, bits))
    short = short_vectors(
        multipliers, errors, bits, GAP_BITS, lambda done: monitor.step(done, "lattice")
    )
    if short is None:
        return None
    return from_digits((short if others else short[: len(fractions)]).swapaxes(0, 1), BASE)


def _completed(found: Objects, fractions: Objects, bits: int, monitor: Monitor) -> Objects:
    """Relations of all the columns from those of one, which may have hidden a small factor."""
    spoiled = int(np.abs(found).sum(axis=1).max()).bit_length()
    kept = min(_COMPLETING_BITS, bits - spoiled)
    if kept > 0:
        rest = (found @ fractions & (1 << bits) - 1) >> bits - kept
        with suppress(FloatingPointError):
            if (more := _by_floats(rest, kept, monitor)) is not None:
                found = more @ found
    return found


def _by_flint(fractions: Objects, bits: int) -> Objects | None:
    k = len(fractions)
    reduced = fmpz_mat(np.hstack(_basis(fractions, bits)).tolist()).lll(delta=0.75)
    rows: Objects = to_int(np.array(reduced.tolist(), object))
    lengths = np.abs(rows).max(axis=1)
    return rows[:k, :k] if lengths[:k].max() << GAP_BITS < lengths[k:].min() else None


def _basis(fractions: Objects, bits: int) -> tuple[Objects, Objects]:
    """The columns of q, and those of 2^bits·(q·Y − z)."""
    k, m = fractions.shape
    return np.eye(k + m, k, dtype=object), np.vstack([fractions, np.eye(m, dtype=object) << bits])
