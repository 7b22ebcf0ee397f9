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
from introdet_engine.algorithms.stages import Stages
from introdet_engine.matrix.matrices import Matrix

FIRST_WIDTH, WIDEST = 4, 256

# For entries of b bits, a round costs as n³b² and fraction-free elimination as n⁴b.
_BREAK_EVEN_BITS_PER_ROW = 512
_WIDE = 64
_CERTIFICATE_SHARE = 1 / 16  # of n: it costs as much as so many vectors, and so does any round


def storjohann_determinant(matrix: Matrix, seed: int, monitor: Monitor) -> int:
    """The proved determinant. The monitor is handed each divisor as it is found."""
    rest, divisor, width = matrix.to_dense(), 1, FIRST_WIDTH
    rng = np.random.default_rng(seed)
    primes = lifting_primes(rng)
    spare_rounds = _BREAK_EVEN_BITS_PER_ROW * rest.n // max(1, rest.entries.bits)
    stages, taken, certificate = Stages(monitor), 0, _CERTIFICATE_SHARE * rest.n
    while spare_rounds:
        width = min(width, rest.n)
        # Costs are in vectors. A matrix that needs wide blocks often has n/2 invariant factors.
        cost = width + certificate
        later = certificate + (max(0, rest.n / 2 - taken - width) if width >= _WIDE else 0)
        stages.begin(0, cost + later)
        prime = next(primes)
        bound_bits = min(lines.bound_bits for lines in measure_lines(rest))
        (residue,) = modular_determinants(rest, [prime], monitor)
        if residue == 0:
            stages.begin(certificate)
            if has_null_vector(rest, prime, bound_bits, rng, monitor):
                return 0
            spare_rounds -= 1
            continue
        if residue in (1, prime - 1):
            stages.begin(certificate)
            if is_unimodular(DenseSystem(rest, monitor), prime, bound_bits, monitor):
                return divisor if residue == 1 else -divisor
        stages.begin(cost, later)
        rest, factor = divide_out(rest, width, prime, bound_bits, rng, monitor)
        spare_rounds -= factor == 1
        divisor *= factor
        monitor.keep(divisor)
        taken, width = taken + width, min(4 * width, WIDEST)
    stages.begin(rest.n)
    return divisor * bareiss_determinant(rest, monitor)
