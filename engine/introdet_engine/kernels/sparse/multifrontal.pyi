from collections.abc import Callable

from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Floats

def workspace_cells(fronts: Fronts, most_delays: int, lanes: int) -> int:
    """The rows of scratch that `eliminate` may use. `factorise` takes those of 0 delays, 1 lane."""

def eliminate(
    fronts: Fronts,
    most_delays: int,
    values: Floats,
    primes: Floats,
    exact_terms: int,
    scratch: Floats,
    step: Callable[[], None],
) -> list[int] | None:
    """The balanced determinant modulo each of 1 or LANES primes.

    `values` has a row for each entry: a residue for each prime, or one small integer for all.
    None if a front or a border would take more delayed pivots than `most_delays` or its own size.
    """

def local_remainder(
    fronts: Fronts,
    most_delays: int,
    values: Floats,
    modulus: int,
    prime: int,
    exact_terms: int,
    shares: Floats,
    step: Callable[[float], None],
) -> Floats | None:
    """What is left, or its transpose, after pivots that are units modulo a power of the prime.

    None if there is no room for the delayed pivots. `step` is told the share of the work that is
    done, going by the `shares` before each front.
    """

def factorise(
    fronts: Fronts,
    values: Floats,
    prime: int,
    exact_terms: int,
    least_pivots: Floats,
    inverse_pivots: Floats,
    lower: Floats | None,
    upper: Floats | None,
    step: Callable[[], None],
) -> bool:
    """Write L·D·U in the panels that `Substitution` reads; in floats if the prime is 0.

    `upper` is left alone if the fronts are symmetric. Pivots are raised to `least_pivots` in size,
    never exchanged. False if one vanishes. Without `lower`, only the pivots are written.
    """
