"""Subnormal floats on a thread whose arithmetic takes them for 0, so that only their bits tell.

A library that was linked with -ffast-math sets that mode, as does `torch.set_flush_denormal`.
"""

import struct
from typing import Any

import numpy as np

(_SUBNORMAL,) = struct.unpack("<d", struct.pack("<Q", 1))


def has_flushed(floats: Any) -> bool:
    """Whether this thread would misread a float, or some float of an array."""
    if _SUBNORMAL > 0:
        return False
    array = np.asarray(floats)
    if array.itemsize not in (4, 8):  # the mode leaves half and extended precision alone
        return False
    sizes = _size_bits(array)
    return bool(((sizes > 0) & (sizes < 1 << np.finfo(array.dtype).nmant)).any())


def subnormal_ratio(value: Any) -> tuple[int, int]:
    """The numerator and the denominator of a subnormal float, in lowest terms."""
    array = np.asarray(value)
    limits, units = np.finfo(array.dtype), int(_size_bits(array))
    zeros = (units & -units).bit_length() - 1
    sign = -1 if np.signbit(array) else 1
    return sign * (units >> zeros), 1 << (limits.nmant - limits.minexp - zeros)


def _size_bits(array: Any) -> Any:
    """The bits of each float, without its sign."""
    return array.view(array.dtype.str.replace("f", "u")) & (2 ** (8 * array.itemsize - 1) - 1)
