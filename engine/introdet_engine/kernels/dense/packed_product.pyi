from typing import Any

from numpy.typing import NDArray

from introdet_engine.arrays import Floats, Integers

PANEL_ROWS: int
PANEL_DEPTH: int
VECTORS: str

def pack(matrix: NDArray[Any]) -> None:
    """Reorder in place a matrix whose height is a multiple of PANEL_ROWS."""

def multiply(
    packed: NDArray[Any],
    column: int,
    block: Floats,
    out: Floats,
    modulus: float,
    counters: Integers,
    panels: int,
    leader: bool,
) -> None:
    """Write the columns from `column` on times each row of `block`, as many as a row is long.

    All threads that share the two counters take `panels` at a time, and the leader returns when all
    are done. Unless `modulus` is 0, the sums are reduced after every PANEL_DEPTH terms.
    """
