"""Proof that det A = ±1 by high-order lifting, after Pauderis and Storjohann.

Keep A·C = I − R·X for an integer matrix C, which is never formed, and a power X of a prime.
Multiplying by I + R·X gives A·C′ = I − R²·X², and j steps of p-adic lifting on R² make the residue
small again, with X′ = X²·pʲ. If R is ever zero, A has an integer inverse.

Taking pʲ ≥ 8·‖R‖₁ keeps |C| below 0.7·X. So for a unimodular A, C = A⁻¹ once X is four times the
bound on its entries, and a residue that is still not zero refutes it.

Cost: about three n×n products for each doubling of the size of A⁻¹.
"""

import math

import numpy as np

from introdet_engine.algorithms.arithmetic.digits import largest_value
from introdet_engine.algorithms.lifting.steps import LIMB, PadicSteps, row_norm
from introdet_engine.algorithms.methods import System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Floats
from introdet_engine.kernels.dense.blas import gemm
from introdet_engine.kernels.residues import carry

_STEP_WORK = 5 * 10**8


def is_unimodular(system: System, prime: int, bound_bits: float, monitor: Monitor) -> bool:
    """Whether det A = ±1, given a prime that does not divide it and a bound on every minor."""
    inverse = system.modular_inverse(prime)
    if inverse is None:
        return False
    steps, n = PadicSteps(system, inverse, prime), system.n
    residue = np.eye(n)[:, None, :]  # column by column, as every block
    count, precision = 1, 0.0
    while True:
        residue = _lift(steps, residue, len(system.limb_norms), count)
        precision = 2 * precision + count * math.log2(prime)
        monitor.step(min(1.0, math.log(precision) / math.log(bound_bits + 4)), "certificate")
        if not residue.any():
            return True
        if precision > bound_bits + 3:
            return False
        column_norm = largest_value(np.abs(residue).sum(axis=2, keepdims=True))
        residue = _square(residue, monitor)
        excess = largest_value(residue) // row_norm(system)
        count = math.ceil(math.log(max(8 * column_norm, excess), prime) + 1e-9)


def _lift(steps: PadicSteps, residue: Floats, limbs: int, count: int) -> Floats:
    n, length, _ = residue.shape
    if length < limbs:
        residue = np.concatenate([residue, np.zeros((n, limbs - length, n))], axis=1)
    stride = 32 * max(1, _STEP_WORK // (32 * n * n * limbs))
    for first in range(0, n, stride):
        some = residue[first : first + stride]
        for _ in range(count):
            _, some = steps.step(some, steps.prime)
        residue[first : first + stride] = some
    return residue


def _square(residue: Floats, monitor: Monitor) -> Floats:
    """R², as one product if that is exact, else limb by limb."""
    n = len(residue)
    residue = _trimmed(residue)
    if residue.shape[1] * n * int(np.abs(residue).max()) ** 2 > EXACT // 2:
        residue = _trimmed(np.concatenate([residue, np.zeros((n, 3, n))], axis=1))
    count = residue.shape[1]
    if count * n * int(np.abs(residue).max()) ** 2 > EXACT // 2:
        raise ValueError("the residue is too large for exact products")
    square, all_limbs = np.zeros((n, (2 * count - 1) * n)), residue.reshape(n, -1)
    stride = max(256 // count + 1, _STEP_WORK // all_limbs.size)
    for first in range(0, n, stride):
        rows = slice(first, first + stride)
        for i in range(count):
            gemm(residue[rows, i], all_limbs, square[rows, i * n : (i + count) * n], 1, 1)
            monitor.step()
    return square.reshape(n, -1, n)


def _trimmed(limbs: Floats) -> Floats:
    carry(limbs, LIMB)
    used = np.flatnonzero(limbs.any(axis=(0, 2)))
    return np.ascontiguousarray(limbs[:, : used[-1] + 1 if len(used) else 1])
