"""Entries under a declared type, which would round or wrap any that it cannot hold."""

import re
from contextlib import suppress

import numpy as np

from introdet._formats.text import Text
from introdet_engine.arrays import Integers, Objects

_EXACT = r"object_?|any(?:thing)?|real|number|rational(?:\{\w+\})?|qq"
_INTEGER = r"bigint|int128|integer|zz"


def check_type(text: Text, offset: int, name: str, entries: Integers | Objects) -> None:
    """Refuse entries that the type does not hold. NumPy, Julia, Maple or Octave gave its name."""
    if re.fullmatch(_EXACT, name := name.lower()):
        return
    values = entries.ravel().tolist()
    low, high = min(values, default=0), max(values, default=0)
    is_whole = all(type(value) is int for value in values)
    kind = "?"
    with suppress(TypeError):
        kind = np.dtype(name).kind
    if re.fullmatch(_INTEGER, name):
        fits = is_whole
    elif kind == "f":
        fits = max(-low, high) < 2 ** (np.finfo(name).nmant + 1)
    elif kind in "iu":
        fits = is_whole and np.iinfo(name).min <= low <= high <= np.iinfo(name).max
    elif kind == "b":
        fits = is_whole and 0 <= low <= high <= 1
    else:
        raise text.error(offset, f"the type {name} is not one of integers or rationals")
    if not fits:
        message = f"the type {name} does not hold every entry exactly, so some may be rounded"
        raise text.error(offset, f"{message}; save the matrix in a wider integer type")
