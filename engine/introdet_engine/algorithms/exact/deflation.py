"""Takes a few very wide columns, or rows, out of a matrix whose other entries are small.

Let B be A with its wide columns S replaced by small random ones. B⁻¹A is the identity outside S, so
det A = det B · det((B⁻¹A)[S, S]). That needs only the rows S of B⁻¹, whose cost does not depend on
the wide entries. Each row is checked by an exact product.
"""

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.exact.exact_solve import candidate_solutions, exact_product
from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant
from introdet_engine.algorithms.exact.triangular_factor import with_columns
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.lifting.steps import PadicSteps
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.stages import Stages
from introdet_engine.matrix.matrices import DenseMatrix

_SEED = 0  # any will do, and a fixed one gives a checkpoint the same B again


def wide_lines(matrix: DenseMatrix) -> tuple[bool, list[int]]:
    """The rows (if true) or columns that hold every wide entry, whichever are fewer."""
    positions = np.concatenate([group.positions for group in matrix.entries.wide])
    rows, columns = (np.unique(line).tolist() for line in np.divmod(positions, matrix.n))
    return (True, rows) if len(rows) < len(columns) else (False, columns)


def deflate(matrix: DenseMatrix, monitor: Monitor) -> tuple[int, int, DenseMatrix] | None:
    """(u, v, B) with det A = det B · u/v, or None if B is singular too."""
    by_row, lines = wide_lines(matrix)
    matrix = matrix.transposed() if by_row else matrix
    n, rng = matrix.n, np.random.default_rng(_SEED)
    narrow = with_columns(matrix, lines, rng.integers(-8, 9, (len(lines), n)).astype(object))
    system, prime = DenseSystem(narrow.transposed(), monitor), next(lifting_primes(rng))
    inverse = system.modular_inverse(prime)
    if inverse is None:
        return None
    steps = PadicSteps(system, inverse, prime)
    bound_bits = min(side.bound_bits for side in measure_lines(narrow))
    wide = matrix.entries.take(np.add.outer(np.arange(n) * n, lines).ravel()).objects()
    columns = fmpz_mat(n, len(lines), wide.tolist())
    minor, denominators = [], []
    by_line = Stages(monitor)
    for done, line in enumerate(lines, 1):
        by_line.begin(1, len(lines) - done)
        stages = Stages(monitor)
        unit = np.eye(1, n, line, object)[0]
        for solution in candidate_solutions(system, steps, unit, bound_bits, rng, stages, monitor):
            if solution is not None:
                row, denominator = solution
                stages.begin(0)
                if (exact_product(system, row[None], monitor) == unit * denominator).all():
                    break
        else:
            return None
        minor.append([int(entry) for entry in (fmpz_mat([row.tolist()]) * columns).entries()])
        denominators.append(denominator)
    by_line.begin(0)
    u = fmpz(bareiss_determinant(DenseMatrix.from_array(np.array(minor, object)), monitor))
    v = fmpz(product(denominators))
    common = u.gcd(v)
    return int(u // common), int(v // common), narrow
