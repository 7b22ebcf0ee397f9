"""The determinant modulo primes, by dense LU. Cost: n³/3 multiplications a prime."""

from collections.abc import Sequence
from dataclasses import dataclass

from introdet_engine.algorithms.arithmetic.reduction import residues_of
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.lu import determinant
from introdet_engine.matrix.matrices import DenseMatrix, Matrix


@dataclass(frozen=True)
class DenseElimination:
    cost: Cost
    name: str = "dense elimination"
    lanes: int = 1

    def residues(self, matrix: Matrix, primes: Sequence[int], monitor: Monitor) -> list[int]:
        return modular_determinants(matrix.to_dense(), primes, monitor)


def modular_determinants(matrix: DenseMatrix, primes: Sequence[int], monitor: Monitor) -> list[int]:
    """det mod p in [0, p), for each prime."""
    residues: list[int] = []

    def step(fraction: float) -> None:
        monitor.step((len(residues) + fraction) / len(primes))

    for prime, reduced in zip(primes, residues_of(matrix.entries, primes, monitor), strict=True):
        residue = determinant(reduced.reshape(matrix.n, matrix.n), prime, step)
        step(1)
        residues.append(residue)
    return residues


def reduced_matrix(matrix: DenseMatrix, modulus: int, monitor: Monitor) -> Floats:
    """The balanced residues of the entries, in the matrix's shape."""
    return next(residues_of(matrix.entries, [modulus], monitor)).reshape(matrix.shape)
