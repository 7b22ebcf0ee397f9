from typing import Any

from numpy.typing import NDArray

def gemm(
    left: NDArray[Any], right: NDArray[Any], out: NDArray[Any], scale: float = 1, keep: float = 0
) -> None:
    """out ← scale·left·right + keep·out, all float64 or all float32."""
