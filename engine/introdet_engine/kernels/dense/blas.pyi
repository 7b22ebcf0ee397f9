from typing import Any

from numpy.typing import NDArray

def gemm(
    left: NDArray[Any], right: NDArray[Any], out: NDArray[Any], scale: float = 1, keep: float = 0
) -> None:
    """out ← scale·left·right + keep·out, all float64 or all float32."""

def use_threads(count: int) -> None:
    """Let a team of so many threads share each large product of the calling thread."""
