from collections.abc import Iterable
from typing import Any

from introdet_engine.arrays import Integers

def narrow(source: Integers, out: Integers) -> int:
    """Copy aligned int64 into any signed type, wrapping what does not fit.

    Returns m such that the values need the same type as the range −m−1..m.
    """

def unbox(values: list[Any], out: Integers) -> list[int]:
    """Write the plain values to int64 `out`; return the positions of the others, left as 0.

    Plain are `bool`, `int` within int64, and whole `float` below 2⁵³ in size.
    """

def census(rows: Iterable[Iterable[Any]]) -> tuple[int, int] | None:
    """The number and total bits of the `int`s beyond int64; None unless the rest are plain."""
