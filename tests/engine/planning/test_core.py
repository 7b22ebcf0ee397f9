"""The plan for a core, under the bound that its sparse matrix gives."""

import numpy as np
import scipy.sparse as sp

from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.unit_pivots import UnitPivots
from introdet_engine.planning.choose import Keeps
from introdet_engine.planning.offers.core import find_core
from introdet_engine.planning.survey import Terms, survey_reduced
from tests.support.sparse_matrices import compressed


def test_a_singular_mesh_whose_bound_is_far_below_one_has_a_plan():
    """Mixed differences on a torus have 59 null vectors, and the other eigenvalues about cancel."""
    difference = np.roll(np.eye(30, dtype=int), 1, 1) - np.eye(30, dtype=int)
    matrix = compressed(sp.kron(difference, difference, format="csr"))
    pivots = UnitPivots.of(matrix, Monitor())
    reduced = find_core(matrix, pivots, matrix.n, Cost(100, 2**28), Monitor())
    (part,) = survey_reduced(reduced, "", Terms(Keeps.DETERMINANT, 2**28), Monitor()).parts
    assert part.bound_bits == 1 and part.seconds > 0
