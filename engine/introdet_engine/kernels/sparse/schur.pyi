from collections.abc import Callable, Iterator

from introdet_engine.arrays import Integers

def complement(
    starts: Integers,
    columns: Integers,
    values: Integers,
    rows: Integers,
    pivots: Integers,
    scales: Integers,
    free: Integers,
    modulus: int,
    most_terms: float,
    step: Callable[[], None],
) -> Iterator[bytes]: ...
