from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.team import Team

PANEL_ROWS: int
BYTE_PANEL_ROWS: int
QUAD: int
PANEL_DEPTH: int
VECTORS: str

def pack(matrix: NDArray[Any], team: Team) -> None:
    """Reorder in place whole panels: of BYTE_PANEL_ROWS for int8, in a width of whole QUADs."""

def multiply(packed: NDArray[Any], block: Floats, out: Floats, team: Team) -> None:
    """Write the matrix times each row of `block`, as many entries as a row of `out` holds."""

def multiply_bytes(packed: NDArray[np.int8], block: Floats, out: Floats, team: Team) -> None:
    """The same for int8, and vectors of integers up to 2⁵³. It costs by their bytes."""

def add_product(left: Floats, right: NDArray[Any], out: Floats, team: Team) -> None:
    """out += left·right, for a small `left` and long rows of int8, int16, int32 or float64."""

def arrange(
    packed: NDArray[Any], inverses: Floats, modulus: float, first: int, last: int, team: Team
) -> None:
    """Make these panels of packed LU factors ready for `substitute`.

    The factors are float64, or int32 given a modulus. `inverses` is panels×2×PANEL_ROWS².
    """

def substitute(
    packed: NDArray[Any],
    inverses: Floats,
    modulus: float,
    order: Integers,
    block: Floats,
    out: Floats,
    team: Team,
) -> None:
    """For each row r of `block`, solve L·U·z = r and write z to the places `order`."""
