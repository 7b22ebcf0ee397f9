"""Which reader takes which object."""

import os
from typing import Any

import numpy as np

from introdet._inputs import libraries
from introdet._inputs.arrays import from_array
from introdet._inputs.denominators import UNWATCHED, RowScales
from introdet._inputs.intake import Intake, Taken
from introdet._inputs.limits import MAX_DENSE_DIMENSION, checked_shape
from introdet._inputs.rings import refuse_finite_ring
from introdet._inputs.rows import from_nested, is_sequence
from introdet._inputs.scalars import FloatRule, is_instance
from introdet._inputs.scipy_sparse import from_scipy
from introdet._inputs.triplets import Triplets, from_triplets
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import MatrixError
from introdet_engine.kernels.small.direct import plain_entries
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix


def take_in(
    obj: object, floats: FloatRule = "refuse", monitor: Monitor = UNWATCHED, *, square: bool = True
) -> Taken:
    """Copy any matrix that a caller may have into a private one of integers.

    Raises `MatrixError` for what is no matrix of exact numbers, and `NotSquare` if it has to be
    `square`. The work goes in blocks, with a step of the monitor for each, so on a thread of its
    own it never keeps the GIL for long.
    """
    if plain := plain_entries(obj):  # the readers below would take several times as long
        entries, shape, scales = plain
        n, width = checked_shape(shape, MAX_DENSE_DIMENSION, square)
        taken = Taken(DenseMatrix(n, Entries(entries), width=width), RowScales(scales), shape)
    else:
        taken = _read(obj, Intake(floats, monitor, square))
    if square:
        taken.scales.product(monitor)  # it may take long, and a determinant needs it
    return taken


def _read(given: Any, intake: Intake) -> Taken:
    refuse_finite_ring(given)
    if isinstance(given, np.ndarray):
        return from_array(given, intake)
    if is_sequence(given):
        return from_nested(given, intake)
    if is_scipy_sparse(given):
        return from_scipy(given, intake)
    if isinstance(given, Triplets):
        return from_triplets(given, intake)
    if is_instance(given, "sympy", "MatrixBase"):
        return libraries.from_sympy(given, intake)
    if is_instance(given, "sympy.polys.matrices", "DomainMatrix"):
        return libraries.from_domain_matrix(given, intake)
    if is_instance(given, "pandas", "DataFrame"):
        return libraries.from_frame(given, intake)
    if isinstance(given, str | bytes | os.PathLike):
        raise MatrixError("this is text or a path, not a matrix; read a file with read_matrix()")
    if (shape := libraries.indexed_shape(given)) is not None:
        return libraries.from_indexed(given, shape, intake)
    if hasattr(given, "__array__"):
        return _read(np.asanyarray(given), intake)
    raise MatrixError(
        f"an object of type {type(given).__name__} is not a matrix of integers or rationals; pass "
        "a list of rows, a NumPy or SciPy array, a SymPy matrix, an fmpz_mat or a DataFrame"
    )


def is_scipy_sparse(obj: object) -> bool:
    return any(is_instance(obj, "scipy.sparse", name) for name in ("sparray", "spmatrix"))
