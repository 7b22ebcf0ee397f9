from collections.abc import Iterable, Sequence
from typing import Any

from introdet_engine.arrays import Integers

def narrow(source: Integers, out: Integers) -> int:
    """Copy aligned int64 into any signed type, wrapping what does not fit.

    Returns m such that the values need the same type as the range −m−1..m.
    """

def unbox(rows: Iterable[Sequence[Any]], out: Integers) -> tuple[list[int], list[Any]]:
    """Write the plain values to flat int64 `out`; return the positions of the others, and those.

    Plain are `bool`, `int` within int64, and whole `float` below 2⁵³ in size. Others leave a 0.
    """
