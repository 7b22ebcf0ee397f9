"""Integers of any size as floats, scaled by powers of two so that nothing overflows."""

import numpy as np

from introdet_engine.arrays import Floats, Integers
from introdet_engine.matrix.entries import LIMB_BITS, Entries
from introdet_engine.matrix.matrices import DenseMatrix

_LEADING_LIMBS = 6
_MOST_INT32_LIMBS = 2**29 // LIMB_BITS  # so that a sum of three exponents fits too


def mantissas_and_exponents(entries: Entries) -> tuple[Floats, Integers]:
    """Each entry as m·2^e with ½ ≤ |m| < 1 (or 0·2⁰), to a relative error below 2⁻⁵⁰."""
    mantissas, exponents = np.frexp(entries.small.astype(np.float64))
    for group in entries.wide:
        count, width = group.limbs.shape
        if width > _MOST_INT32_LIMBS:
            exponents = exponents.astype(np.int64, copy=False)
        top = width - 1 - np.argmax(group.limbs[:, ::-1] != 0, axis=1)
        leading = np.zeros(count)
        for below in reversed(range(_LEADING_LIMBS)):
            limb = np.where(top >= below, group.limbs[np.arange(count), top - below], 0)
            leading = leading / (1 << LIMB_BITS) + limb
        mantissas[group.positions], exponent = np.frexp(leading)
        exponents[group.positions] = exponent + LIMB_BITS * top
    return mantissas, exponents


def scaled_rows(matrix: DenseMatrix) -> tuple[Floats, Integers]:
    """Each row divided by 2^e, so that its largest entry is about 1; and those exponents."""
    mantissas, flat = mantissas_and_exponents(matrix.entries)
    exponents = flat.reshape(matrix.n, matrix.n)
    largest = exponents.max(axis=1)
    exponents -= largest[:, None]
    rows = mantissas.reshape(matrix.n, matrix.n)
    return np.ldexp(rows, exponents, out=rows), largest
