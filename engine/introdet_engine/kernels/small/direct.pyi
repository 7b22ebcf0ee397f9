from collections.abc import Callable

from introdet_engine.arrays import Floats, Integers

LARGEST: int
ORDERS_WITH_HIGHS: range
AT_ONCE_SECONDS: float

def determinant(matrix: object, seconds: float = ..., /) -> int | None:
    """The proved determinant of a plain square of integers, if it takes under so many seconds.

    Plain is a `numpy.ndarray`, or lists or tuples of `int`, and no subclass of those. Up to the
    default, `AT_ONCE_SECONDS`, it keeps the GIL.
    """

def determinants(
    array: Integers,
    step: Callable[[float], object] | None,
    patience: float = ...,
    highs: Floats | None = None,
) -> list[int]:
    """The proved determinants of a (count, n, n) array of any integer type and layout, n ≤ LARGEST.

    It releases the GIL, and calls `step` with its progress every few milliseconds. With no `step`
    it does neither, which suits brief work: to win the GIL back may take 5 ms. The list ends
    before a matrix that turns out to need more than `patience` seconds beyond the forecast.

    For one matrix of an order in `ORDERS_WITH_HIGHS`, 2³² times the flat `highs` is added to its
    entries, which must then be below 2³³ in size where a high part is not 0, and 2⁸⁰ in all.
    """

def seconds(n: int, bound_bits: float) -> float:
    """For one matrix with this Hadamard bound. Many invariant factors make it much longer."""

def memory(n: int, count: int) -> int:
    """The bytes that `determinants` takes at most, beside its results."""
