from collections.abc import Callable

from introdet_engine.arrays import Floats, Integers

def exact_terms(modulus: int) -> int:
    """How many products of balanced residues may be added to a residue before reducing."""

def eliminate(
    columns: Floats, modulus: int, prime: int, step: Callable[[float], None]
) -> tuple[int, int, Integers, Integers]:
    """Factor in place the matrix with these columns, modulo a power of `prime`.

    Returns the rank r modulo the prime, the determinant (0 unless the rank is full), and the
    orders of the rows and of the columns, pivots first. `columns[r:, r:]` is left holding the
    Schur complement.

    The modulus may have other primes too. Then r counts the pivots found, which are units, and
    only the Schur complement has a meaning.
    """

def determinant(square: Floats, prime: int, step: Callable[[float], None]) -> int:
    """The determinant in [0, prime). It overwrites the square."""

def factor_floats(columns: Floats, step: Callable[[float], None]) -> Integers | None:
    """Factor in place the square with these columns as A[order] = L·U, with a unit triangle L.

    Returns the order, or None if a pivot is zero or not finite.
    """
