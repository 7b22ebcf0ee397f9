"""The integer relations of a k×m block of fractions Y, from far fewer digits than one fraction has.

The vectors q with q·Y integral form a lattice of determinant K. With about log K·(1/k + 1/m) bits
of Y, a basis of it is the k short vectors among the (q, q·Y − z), for integer z. The result is only
a guess, for the divisor check to prove.
"""

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.digits import from_digits, to_int, to_limbs
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Objects
from introdet_engine.entries import LIMB_BITS
from introdet_engine.kernels.feeding import feed

GAP_BITS = 10  # the relations must be this much shorter than every other vector


def relations(numerators: Objects, denominator: int, monitor: Monitor) -> Objects | None:
    """k rows q that seem to be a basis for Y ≈ numerators/denominator; None if bits are lacking."""
    k, m = numerators.shape
    bits = denominator.bit_length() - 1
    fractions = numerators & (denominator - 1)
    if denominator != 1 << bits:
        modulus = fmpz(denominator)
        fractions.flat = [int((fmpz(y) % modulus << bits) // modulus) for y in numerators.flat]
    errors = np.vstack([fractions, np.eye(m, dtype=object) << bits])
    multipliers = np.eye(k + m, k, dtype=object)
    try:
        short = feed(
            to_limbs(multipliers).swapaxes(0, 1),
            to_limbs(errors).swapaxes(0, 1),
            bits,
            GAP_BITS,
            lambda fraction: monitor.step(fraction, "lattice"),
        )
    except FloatingPointError:
        # Some relations are far shorter than others, as in a matrix with few nonzero entries.
        reduced = fmpz_mat(np.hstack([multipliers, errors]).tolist()).lll()
        first_rows: Objects = to_int(np.array(reduced.tolist(), object)[:k, :k])
        return first_rows
    return None if short is None else from_digits(short.swapaxes(0, 1), 1 << LIMB_BITS)
