"""The worst-case path: a Las Vegas determinant whose cost does not depend on a bound's excess.

After Pauderis and Storjohann, "Computing the invariant structure of integer matrices": project on
random blocks of growing width and divide out what they reveal, until the rest is certified
unimodular. One prime tells when to try the certificate, and gives the sign. Every random choice
can only cost time.

It ends on every input. A round that finds a factor at least halves the determinant. The others are
counted, and once they have cost about as much as fraction-free elimination would, that takes over:
it needs no prime and makes no guess.
"""

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant
from introdet_engine.algorithms.exact.null_vector import has_null_vector
from introdet_engine.algorithms.exact.triangular_factor import divide_out
from introdet_engine.algorithms.exact.unimodular import is_unimodular
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import modular_determinants
from introdet_engine.matrix.matrices import Matrix

FIRST_WIDTH, WIDEST = 4, 256

# For entries of b bits, a round costs as n³b² and fraction-free elimination as n⁴b.
_BREAK_EVEN_BITS_PER_ROW = 512


def storjohann_determinant(matrix: Matrix, seed: int, monitor: Monitor) -> int:
    """The proved determinant. The monitor is handed each divisor as it is found."""
    rest, divisor, width = matrix.to_dense(), 1, FIRST_WIDTH
    rng = np.random.default_rng(seed)
    primes = lifting_primes(rng)
    spare_rounds = _BREAK_EVEN_BITS_PER_ROW * rest.n // max(1, rest.entries.bits)
    while spare_rounds:
        prime = next(primes)
        bound_bits = min(lines.bound_bits for lines in measure_lines(rest))
        (residue,) = modular_determinants(rest, [prime], monitor)
        if residue == 0:
            if has_null_vector(rest, prime, bound_bits, rng, monitor):
                return 0
            spare_rounds -= 1
            continue
        if residue in (1, prime - 1) and is_unimodular(
            DenseSystem(rest, monitor), prime, bound_bits, monitor
        ):
            return divisor if residue == 1 else -divisor
        rest, factor = divide_out(rest, min(width, rest.n), prime, bound_bits, rng, monitor)
        spare_rounds -= factor == 1
        divisor *= factor
        monitor.keep(divisor)
        width = min(4 * width, WIDEST)
    return divisor * bareiss_determinant(rest, monitor)
