from collections.abc import Callable, Iterable
from typing import TypeAlias

from introdet_engine.arrays import Integers

_Step: TypeAlias = Callable[[], object] | None  # called about every 10 ms; it may raise

class Squares:
    """One n×n matrix or several. The methods of a shape speak of the first."""

    def __init__(
        self, n: int, small: Integers, groups: Iterable[tuple[Integers, Integers]]
    ) -> None:
        """Flat int64 entries, and the (positions, limbs) of those that take their place."""

    def determinants(self, step: _Step) -> list[int]: ...
    def shape(self) -> tuple[tuple[int, int, int], float, float, int]:
        """(Limbs to a coefficient, points, groups of primes), and the predicted costs.

        These are the seconds in all, those of `recombined`, and the bytes. The seconds are
        infinite if the determinant is too large, or the processor cannot fuse products.
        """

    def images(self, first: int, stop: int, step: _Step) -> bytes:
        """For each of these groups, each coefficient and each of four primes, a float64."""

    def recombined(self, images: bytes, step: _Step) -> int:
        """The determinant, from the images of all the groups."""

def determinant(rows: object, /) -> int | None:
    """The determinant of plain lists or tuples of `int`, if it takes under about 5 ms."""
