"""What every reader of an input goes by, and what it gives back."""

from typing import Any, NamedTuple

from introdet._inputs.denominators import Clearing, RowScales
from introdet._inputs.limits import checked_shape
from introdet._inputs.scalars import FloatRule
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.matrix.matrices import Matrix


class Taken(NamedTuple):
    """An input as a private integer matrix, whose row i was multiplied by `scales[i]`.

    `shape` is that of the input. `matrix` has it too, unless the input is sparse, huge, and has
    too few entries to fill its lines, so that a mere claim of size allocates nothing:

    - Taken in any shape, `matrix` is cut down to the input's `rows` and `columns`, both
      ascending. Every other line of the input is zero.
    - Taken as a square, `matrix` is the 1×1 zero, which has the same determinant.

    `labels` is the index of a pandas `DataFrame`.
    """

    matrix: Matrix
    scales: RowScales
    shape: tuple[int, int]
    rows: Integers | None = None
    columns: Integers | None = None
    labels: Any = None

    @property
    def is_whole(self) -> bool:
        """Whether every entry of the input is an integer."""
        return self.scales.are_ones

    @property
    def denominator(self) -> int:
        """The product d of the scales, so det(input) = det(matrix)/d. A square has it ready."""
        return self.scales.product()


class Intake:
    """The taking in of one input: the caller's rules, and the denominators cleared so far."""

    def __init__(self, floats: FloatRule, monitor: Monitor, square: bool) -> None:
        self.floats, self.monitor, self.square = floats, monitor, square
        self.clearing = Clearing(monitor)

    def checked(self, shape: tuple[int, ...], limit: int) -> tuple[int, int]:
        return checked_shape(shape, limit, self.square)

    def taken(self, matrix: Matrix) -> Taken:
        return Taken(matrix, self.clearing.scales, matrix.shape)
