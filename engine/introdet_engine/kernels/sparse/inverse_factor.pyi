from collections.abc import Callable
from typing import Protocol

from introdet_engine.arrays import Floats, Integers

class _CompressedLines(Protocol):
    @property
    def starts(self) -> Integers: ...
    @property
    def places(self) -> Integers: ...
    @property
    def values(self) -> Floats: ...

class Relaxation:
    """For M = FᵀF, or M = F if `rows` is None. A step in xⱼ counts as `products[j]` of work."""

    @property
    def work(self) -> int: ...
    def __init__(
        self,
        columns: _CompressedLines,
        rows: _CompressedLines | None,
        ranks: Integers,
        diagonal: Floats,
        products: Integers,
        step: Callable[[], object],
    ) -> None: ...
    def guess(
        self,
        pivots: Integers,
        least_gain: float,
        most_work: int,
        starts: Integers,
        places: Integers,
        values: Floats,
    ) -> int:
        """Write each pivot's column, without its 1, while n places are left; return how many.

        A step must lower xᵀ·M·x by the share `least_gain` for each unit of its work.
        """

def gram_rows(
    columns: _CompressedLines, rows: _CompressedLines, room: int, step: Callable[[], object]
) -> tuple[Integers, Integers, Floats] | None:
    """FᵀF in compressed rows, unsorted and with its zeros. None if it has over `room` entries."""

def quadratic_forms(
    columns: _CompressedLines,
    squared: bool,
    ranks: Integers,
    pivots: Integers,
    guesses: _CompressedLines,
    scratch: Floats,
    step: Callable[[], object],
) -> tuple[Floats, Floats, Floats]:
    """For each pivot: xᵀ·M·x, the same in absolute values, and the most terms in any one sum.

    x is 1 at the pivot, plus those guesses that have a lower rank and a size of at most 2¹⁰⁰.
    `scratch` is n×2 and zero, before and after.
    """
