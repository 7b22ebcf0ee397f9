from collections.abc import Callable

from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Floats, Integers

def filled_columns(fronts: Fronts, starts: Integers, step: Callable[[], None]) -> Integers:
    """The pattern of U in compressed rows: each pivot, and the variables after it in its front."""

def factorise(
    starts: Integers,
    columns: Integers,
    lower: Floats,
    upper: Floats,
    least_pivots: Floats,
    step: Callable[[], None],
) -> None:
    """Overwrite A with its factors. `upper` has the diagonal, and `lower` is transposed.

    Pass one array twice if A is symmetric. Pivots are raised to `least_pivots`, never exchanged.
    """
