"""Which reader takes which object."""

import os
from typing import Any

import numpy as np

from introdet._inputs import libraries
from introdet._inputs.arrays import from_array
from introdet._inputs.denominators import RowScales
from introdet._inputs.rings import refuse_finite_ring
from introdet._inputs.rows import from_nested, is_sequence
from introdet._inputs.scalars import FloatRule, is_instance
from introdet._inputs.scipy_sparse import from_scipy
from introdet._inputs.triplets import Triplets, from_triplets
from introdet_engine.errors import MatrixError
from introdet_engine.matrix.matrices import Matrix


def take_in(obj: object, floats: FloatRule = "refuse") -> tuple[Matrix, int]:
    """A private integer matrix M and a positive d with det(obj) = det(M)/d.

    d is 1 exactly when every entry is an integer.
    """
    matrix, scales = take_in_scaled(obj, floats)
    return matrix, scales.product()


def take_in_scaled(obj: object, floats: FloatRule = "refuse") -> tuple[Matrix, RowScales]:
    """A private integer matrix, whose row i is scales[i] times that of obj.

    The work goes in blocks, so on a thread of its own it never keeps the GIL for long.
    """
    given: Any = obj
    refuse_finite_ring(given)
    if isinstance(given, np.ndarray):
        return from_array(given, floats)
    if is_sequence(given):
        return from_nested(given, floats)
    if is_scipy_sparse(given):
        return from_scipy(given, floats)
    if isinstance(given, Triplets):
        return from_triplets(given)
    if is_instance(given, "sympy", "MatrixBase"):
        return libraries.from_sympy(given, floats)
    if is_instance(given, "sympy.polys.matrices", "DomainMatrix"):
        return libraries.from_domain_matrix(given, floats)
    if is_instance(given, "pandas", "DataFrame"):
        return libraries.from_frame(given, floats)
    if isinstance(given, str | bytes | os.PathLike):
        raise MatrixError("this is text or a path, not a matrix; read a file with read_matrix()")
    if (shape := libraries.indexed_shape(given)) is not None:
        return libraries.from_indexed(given, shape, floats)
    if hasattr(given, "__array__"):
        return take_in_scaled(np.asanyarray(given), floats)
    raise MatrixError(
        f"an object of type {type(given).__name__} is not a matrix of integers or rationals; pass "
        "a list of rows, a NumPy or SciPy array, a SymPy matrix, an fmpz_mat or a DataFrame"
    )


def is_scipy_sparse(obj: object) -> bool:
    return any(is_instance(obj, "scipy.sparse", name) for name in ("sparray", "spmatrix"))
