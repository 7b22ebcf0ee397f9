from collections.abc import Callable

from introdet_engine.arrays import Floats

def precondition(
    bands: Floats, symmetric: bool, primes: Floats, y: Floats, x: Floats, dots: Floats
) -> None:
    """Set x = M·y in each lane, for a symmetric tridiagonal M.

    The columns of `bands` are M's diagonal, the diagonal beside it, and a probe, all below 2²².
    `dots` receives y·(old x) and y·(new x) if `symmetric`, and otherwise 0 and probe·(new x).
    """

def minimal_polynomial_ends(
    sequence: Floats, prime: float, step: Callable[[], None]
) -> tuple[int, int]:
    """The degree and the balanced constant term of the shortest recurrence of these residues."""
