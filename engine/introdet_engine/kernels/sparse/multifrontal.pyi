from collections.abc import Callable

from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Floats

def workspace_cells(fronts: Fronts, most_delays: int) -> int:
    """The rows of scratch that `eliminate` may use."""

def eliminate(
    fronts: Fronts,
    most_delays: int,
    values: Floats,
    primes: Floats,
    exact_terms: int,
    scratch: Floats,
    step: Callable[[], None],
) -> Floats | None:
    """The balanced determinant in each lane.

    None if a front or a border would take more delayed pivots than `most_delays` or its own size.
    """
