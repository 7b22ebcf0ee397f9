"""The worst-case path: a Las Vegas determinant whose cost does not depend on a bound's excess.

After Pauderis and Storjohann, "Computing the invariant structure of integer matrices": project on
random blocks of growing width and divide out what they reveal, until the rest is certified
unimodular. One prime tells when to try the certificate, and gives the sign. Every random choice
can only cost time.
"""

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.exact.kernel_vector import has_kernel_vector
from introdet_engine.algorithms.exact.triangular_factor import divide_out
from introdet_engine.algorithms.exact.unimodular import is_unimodular
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import modular_determinants
from introdet_engine.matrix.matrices import Matrix

FIRST_WIDTH, WIDEST = 4, 256


def storjohann_determinant(matrix: Matrix, seed: int, monitor: Monitor) -> int:
    """The proved determinant. The monitor is handed each divisor as it is found."""
    rest, divisor, width = matrix.to_dense(), 1, FIRST_WIDTH
    rng = np.random.default_rng(seed)
    primes = lifting_primes(rng)
    while True:
        prime = next(primes)
        bound_bits = min(lines.bound_bits for lines in measure_lines(rest))
        (residue,) = modular_determinants(rest, [prime], monitor)
        if residue == 0:
            if has_kernel_vector(rest, prime, bound_bits, rng, monitor):
                return 0
            continue
        if residue in (1, prime - 1) and is_unimodular(
            DenseSystem(rest, monitor), prime, bound_bits, monitor
        ):
            return divisor if residue == 1 else -divisor
        rest, factor = divide_out(rest, min(width, rest.n), prime, bound_bits, rng, monitor)
        divisor *= factor
        monitor.keep(divisor)
        width = min(4 * width, WIDEST)
