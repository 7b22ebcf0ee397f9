"""The power of a small prime in the determinant, by multifrontal elimination modulo a power of it.

A variable without a unit pivot is delayed from front to front. What is left at the root is a small
dense matrix with the same Smith form at the prime, but for its ones, and `local_smith` finishes it.
Adding a row and a column cannot make a unit on the diagonal of a symmetric matrix modulo 2, so that
prime does without the symmetry.
"""

from introdet_engine.algorithms.arithmetic.lanes import exact_terms, largest_residue
from introdet_engine.algorithms.arithmetic.reduction import reduction_memory, residues_of
from introdet_engine.algorithms.divisors.local_smith import (
    Layer,
    local_layers,
    local_modulus,
    step_between,
)
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination, elimination_seconds
from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.kernels.sparse.multifrontal import local_remainder, workspace_cells
from introdet_engine.matrix.matrices import Matrix

_SLOWDOWN = 1.5  # against one residue, for the delayed pivots and the dense end
_SPARSE_TIME = 0.7  # about the share of the fronts, where the dense end takes any time at all
_REMAINDER_COPIES = 2.25  # on the stack, as it is returned, and a mask; the dense end needs no more
_SPARE_DELAYS = 64


def sparse_local_cost(matrix: Matrix, fronts: Fronts) -> Cost:
    """Predict the cost of the local form at one prime."""
    whole, delays = fronts.without_symmetry(), _most_delays(fronts)
    cells = (
        workspace_cells(whole, delays, 1) + _REMAINDER_COPIES * delays**2 + 2 * len(matrix.entries)
    )
    memory = int(8 * cells) + 6 * whole.nbytes + reduction_memory(matrix.entries) + 2**22
    return Cost(_SLOWDOWN * elimination_seconds(fronts, 1), memory)


def sparse_certain_powers(
    matrix: Matrix, method: Elimination, powers: dict[int, int], monitor: Monitor
) -> dict[int, int]:
    """Find for each prime p a v such that pᵛ divides det, working modulo the given power of p.

    A prime that delays more pivots than there is room for gets 0.
    """
    found = {p: sparse_local_form(matrix, method, p, power, monitor) for p, power in powers.items()}
    return {prime: sum(layer.rows for layer in layers or ()) for prime, layers in found.items()}


def sparse_local_form(
    matrix: Matrix, method: Elimination, prime: int, power: int, monitor: Monitor
) -> list[Layer] | None:
    """Find the layers at a prime, up to its power. None if the delayed pivots have no room."""
    if local_modulus(prime) % power:
        raise ValueError(f"local forms need powers of small primes, not {power} for {prime}")
    fronts = method.fronts.without_symmetry() if prime == 2 else method.fronts
    values = next(residues_of(matrix.to_sparse().entries, [power], monitor))[fronts.entry_index]
    terms, delays = exact_terms(power, largest_residue(power)), _most_delays(fronts)
    step, shares = step_between(0, _SPARSE_TIME, monitor), fronts.shares_of_work()
    rest = local_remainder(fronts, delays, values, power, prime, terms, shares, step)
    return None if rest is None else list(local_layers(rest, prime, power, monitor, _SPARSE_TIME))


def _most_delays(fronts: Fronts) -> int:
    """Room for the variables without a unit pivot, of which there are as many as null vectors.

    On a mesh, a null vector is fixed by its values on about one separator. A very symmetric graph
    has them for half of its vertices or more, but then its separators are nearly that large too.
    """
    return min(len(fronts.rows), 2 * fronts.widest + _SPARE_DELAYS)
