from collections.abc import Callable

from introdet_engine.arrays import Floats, Integers

def bisect(
    skyline: object, crossing: Integers, leaf_bits: float, step: Callable[[], None]
) -> tuple[Integers, Integers, Integers, Integers, Floats]:
    """The fields of a `Bisection` of a `Skyline`. `crossing[t]` lines cross the cut before t."""
