from collections.abc import Callable, Sequence
from fractions import Fraction

from introdet_engine.arrays import Floats, Integers

LARGEST: int
ORDERS_WITH_HIGHS: range
AT_ONCE_SECONDS: float

def determinant(matrix: object, seconds: float = ..., /) -> int | Fraction | None: ...
def determinants(
    array: Integers,
    step: Callable[[float], object] | None,
    patience: float = ...,
    highs: Floats | None = None,
) -> list[int]: ...
def order_of(matrix: object) -> int: ...
def plain_entries(matrix: object) -> tuple[Integers, tuple[int, int], Sequence[int]] | None: ...
def seconds(n: int, bound_bits: float) -> float: ...
def memory(n: int, count: int) -> int: ...
