"""Which row of B belongs to which row of A, when both are pandas objects and have labels.

| the labels                                                | the rows are paired |
|-----------------------------------------------------------|---------------------|
| none that both have is in another place                   | by position         |
| not the same ones, and one index is pandas' default       | by position         |
| the same ones, each once, and neither index is a default  | by label            |
| any others                                                | not at all          |

A default index may stand for labels or for their absence. If the other index has its numbers in
another order, the two readings give different systems, and nothing tells which one is meant.
"""

from typing import Any

import numpy as np

from introdet._inputs.scalars import is_instance
from introdet_engine.arrays import Integers
from introdet_engine.errors import MatrixError


def paired_rows(of_matrix: Any, of_sides: Any) -> Integers | None:
    """The row of B for each row of A, from two indexes of one length; None if it is the same."""
    if of_matrix is None or of_sides is None or of_matrix.equals(of_sides):
        return None
    numbers: dict[object, int] = {}
    ours, theirs = (
        np.array([numbers.setdefault(label, len(numbers)) for label in index])
        for index in (of_matrix, of_sides)
    )
    if not ((ours != theirs) & (np.isin(ours, theirs) | np.isin(theirs, ours))).any():
        return None
    are_same = np.array_equal(np.sort(ours), np.sort(theirs))
    has_default = _is_default(of_matrix) or _is_default(of_sides)
    if has_default and not are_same:
        return None
    if are_same and len(numbers) == len(ours) and not has_default:
        return np.argsort(theirs)  # A's labels were numbered in their order
    raise MatrixError(
        "its labels are in other places than those of A, and do not say for certain which rows "
        "belong together; pass B.loc[A.index] to pair them by label, or B.to_numpy() by position"
    )


def _is_default(index: Any) -> bool:
    return is_instance(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
