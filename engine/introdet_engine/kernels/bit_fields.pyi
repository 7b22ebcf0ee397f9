import numpy as np
from numpy.typing import NDArray

from introdet_engine.arrays import Floats, Integers

MOST_BITS: int

def join(digits: Integers, bits: int) -> NDArray[np.uint8]:
    """A row of bytes for each column of int64 digits, lowest first, of any size below 2⁶²."""

def split(raw: NDArray[np.uint8], bits: int, count: int) -> Floats:
    """A column of balanced digits for each row of bytes.

    It is the same number if that has at least two bits fewer than the `count` digits.
    """
