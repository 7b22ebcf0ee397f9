"""The blocking twin of each call in `_api.py`: for scripts, threads and notebook cells."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack, overload

from introdet._api import (
    det,
    det_many,
    det_report,
    invariant_factors,
    nullspace,
    rank,
    shortcut,
    smith_form,
    solve,
)
from introdet._help import twin_of
from introdet._shared import shared_engine

if TYPE_CHECKING:
    from fractions import Fraction

    from introdet._call.options import BatchKeywords, Keywords, QuestionKeywords
    from introdet._integer_types import AnyArray, IntegerArray, IntegerMatrices, IntegerMatrix
    from introdet_engine.reports import Report, Solution


@overload
def det_sync(matrix: IntegerMatrix, /, **options: Unpack[Keywords]) -> int: ...
@overload
def det_sync(matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction: ...
@twin_of(det)
def det_sync(matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
    """Compute the exact determinant, as `det` does, blocking this thread.

    >>> det_sync([[1, 2], [3, 4]])
    -2
    >>> det_sync([[0.5, 0], [0, 3]], floats="exact")
    Fraction(3, 2)
    """
    if (value := shortcut(matrix, options)) is not None:
        return value
    return det_report_sync(matrix, **options).value


@overload
def det_report_sync(matrix: IntegerMatrix, /, **options: Unpack[Keywords]) -> Report[int]: ...
@overload
def det_report_sync(matrix: object, /, **options: Unpack[Keywords]) -> Report: ...
@twin_of(det_report)
def det_report_sync(matrix: object, /, **options: Unpack[Keywords]) -> Report:
    """Compute the determinant and how it was reached, as `det_report` does, blocking this thread.

    >>> report = det_report_sync([[1, 2], [3, 4]])
    >>> report.value, report.finished_by
    (-2, 'direct')
    """
    report: Report = shared_engine()._ask_blocking("DETERMINANT", options, matrix)
    return report


@overload
def det_many_sync(matrices: IntegerArray, /, **options: Unpack[BatchKeywords]) -> list[int]: ...
@overload
def det_many_sync(
    matrices: AnyArray, /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]: ...
@overload
def det_many_sync(matrices: IntegerMatrices, /, **options: Unpack[BatchKeywords]) -> list[int]: ...
@overload
def det_many_sync(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]: ...
@twin_of(det_many)
def det_many_sync(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int] | list[int | Fraction]:
    """Compute the determinants of many matrices, as `det_many` does, blocking this thread.

    >>> det_many_sync([[k, 1], [1, k]] for k in range(4))
    [-1, 0, 3, 8]
    """
    values: list[int | Fraction] = shared_engine()._ask_blocking("BATCH", options, matrices)
    return values


@twin_of(rank)
def rank_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> int:
    """Compute the rank, as `rank` does, blocking this thread.

    >>> rank_sync([[1, 2, 3], [2, 4, 6]])
    1
    """
    found: int = shared_engine()._ask_blocking("RANK", options, matrix)
    return found


@twin_of(smith_form)
def smith_form_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """Compute the diagonal of the Smith form, as `smith_form` does, blocking this thread.

    >>> smith_form_sync([[2, 4, 6], [4, 8, 12]])
    [2, 0]
    """
    diagonal: list[int] = shared_engine()._ask_blocking("SMITH_FORM", options, matrix)
    return diagonal


@twin_of(invariant_factors)
def invariant_factors_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """Compute the invariant factors, as `invariant_factors` does, blocking this thread.

    >>> invariant_factors_sync([[4, 0], [0, 6]])
    [2, 12]
    """
    factors: list[int] = shared_engine()._ask_blocking("INVARIANT_FACTORS", options, matrix)
    return factors


@twin_of(nullspace)
def nullspace_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[list[int]]:
    """Compute a basis of the null space, as `nullspace` does, blocking this thread.

    >>> nullspace_sync([[1, 2], [3, 4]])
    []
    >>> len(nullspace_sync([[1, 1, 1]]))
    2
    """
    basis: list[list[int]] = shared_engine()._ask_blocking("NULL_SPACE", options, matrix)
    return basis


@twin_of(solve)
def solve_sync(
    matrix: object, sides: object, /, *, unique: bool = True, **options: Unpack[QuestionKeywords]
) -> Solution:
    """Solve A·X = B exactly, as `solve` does, blocking this thread.

    >>> solve_sync([[2, 1], [1, 3]], [1, 0]).fractions()
    [Fraction(3, 5), Fraction(-1, 5)]
    >>> solve_sync([[2], [4]], [1, 2], unique=False)
    Solution(numerators=[1], denominator=2)
    """
    solution: Solution = shared_engine()._solve_blocking(unique, options, matrix, sides)
    return solution
