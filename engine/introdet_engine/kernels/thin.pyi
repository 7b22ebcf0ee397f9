from typing import Any

from numpy.typing import NDArray

from introdet_engine.arrays import Floats

PANEL_ROWS: int
PANEL_DEPTH: int
VECTORS: str

def pack(matrix: NDArray[Any]) -> None:
    """Reorder in place a matrix whose height is a multiple of PANEL_ROWS."""

def multiply(
    packed: NDArray[Any], block: Floats, out: Floats, first: int, last: int, modulus: float
) -> None:
    """Write entries first..last of the matrix times each row of `block`.

    Unless `modulus` is 0, the sums are reduced after every PANEL_DEPTH terms.
    """
