from collections.abc import Callable, Iterable

from flint import fmpz

from introdet_engine.arrays import Integers

class Row:
    """A row of a Schur complement: its nonzero numerators by column, over one denominator."""

    index: int
    denominator: fmpz

    def __init__(
        self, index: int, denominator: fmpz, cells: Iterable[tuple[int, fmpz]]
    ) -> None: ...
    def cells(self) -> list[tuple[int, fmpz]]: ...

class Front:
    """What elimination has left of the entries that the places from `start` to `stop` own."""

    start: int
    stop: int
    minor: fmpz
    """Of the pivots' rows and columns, in the order taken; 0 if the whole matrix is singular."""
    rows: list[Row]
    sign: int
    last_of: dict[int, int]
    first_of: dict[int, int]
    """The two ends of each path of pivots that is not yet a cycle of their permutation."""

    def __init__(self, start: int, stop: int, minor: fmpz) -> None: ...

class Eliminator:
    """`small` has a `Skyline`'s entries as int64, and 0 where `wide` gives them by position.

    `bits` is about the size of a front's numbers, and only sets how often `step` is called.
    """

    @property
    def advances(self) -> int:
        """Rises when a front is made, and when a row of a joined one changes."""

    @property
    def updates(self) -> int:
        """How many times a pivot has updated a cell."""

    def __init__(
        self,
        skyline: object,
        small: Integers,
        wide: Callable[[int], fmpz],
        integer: type[fmpz],
    ) -> None: ...
    def swept(self, start: int, stop: int, step: Callable[[], None]) -> Front:
        """The front of a short range, place by place. Python's integers are faster on these."""

    def joined(self, left: Front, right: Front, bits: int, step: Callable[[], None]) -> Front:
        """The sum of two neighbours, which stay as they are."""

    def eliminate(self, front: Front, bits: int, step: Callable[[], None]) -> None:
        """Take every pivot whose row and column are whole in the front."""
