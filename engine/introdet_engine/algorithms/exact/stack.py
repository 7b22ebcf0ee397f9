"""The determinants of many matrices of one size."""

from introdet_engine.algorithms.exact.direct import compiled_determinant, compiled_seconds
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers


def stack_determinants(stack: Integers, monitor: Monitor) -> list[int]:
    """The proved determinants of a (count, n, n) array of any integer type and layout."""
    return [compiled_determinant(matrix, monitor) for matrix in stack]


def stack_seconds(n: int, bits: int) -> float:
    """For one matrix of a stack whose entries are below 2**bits in size."""
    return compiled_seconds(n, bits)
