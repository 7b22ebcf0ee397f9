"""The awaitable calls on the shared engine, and the shortcut for a small matrix."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack, overload

from introdet._call.hosts import current_waiter
from introdet._call.place import BRIEF_SECONDS, INSTANT_SECONDS
from introdet._help import with_options
from introdet._shared import on_loop
from introdet_engine.kernels.small.direct import determinant
from introdet_engine.logs import is_logging

if TYPE_CHECKING:
    from fractions import Fraction

    from introdet._call.options import BatchKeywords, Keywords, QuestionKeywords
    from introdet._integer_types import AnyArray, IntegerArray, IntegerMatrices, IntegerMatrix
    from introdet_engine.reports import Report, Solution

_first_call = [True]


@overload
async def det(matrix: IntegerMatrix, /, **options: Unpack[Keywords]) -> int: ...
@overload
async def det(matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction: ...
@with_options
async def det(matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
    """Compute the exact determinant, under trio or asyncio.

    `matrix` is a square one of integers or rationals, in any form that `help(introdet)` lists.

    Returns an `int`, or a `Fraction` if some entry is not whole. Python's `str` refuses one of
    more than 4,300 digits; `help(introdet)` says how to print it.

    Options: epsilon, proof, timeout, checkpoint, on_progress, floats, strategy, i_min, i_max, seed.

    Raises:
        MatrixError: the matrix is not square, or an entry is not an exact number.

    >>> import asyncio
    >>> asyncio.run(det([[1, 2], [3, 4]], timeout=10))
    -2
    """
    if (value := shortcut(matrix, options)) is not None:
        await current_waiter().wait(0)
        return value
    engine, matrix = await on_loop(matrix)
    return await engine.det(matrix, **options)


@overload
async def det_report(matrix: IntegerMatrix, /, **options: Unpack[Keywords]) -> Report[int]: ...
@overload
async def det_report(matrix: object, /, **options: Unpack[Keywords]) -> Report: ...
@with_options
async def det_report(matrix: object, /, **options: Unpack[Keywords]) -> Report:
    """Compute the exact determinant, and say how it was reached.

    `matrix` is a square one of integers or rationals, in any form that `help(introdet)` lists.

    Returns a `Report`, with the value, whether it is proved, and the timeline of the work.

    Options: epsilon, proof, timeout, checkpoint, on_progress, floats, strategy, i_min, i_max, seed.

    Raises:
        MatrixError: the matrix is not square, or an entry is not an exact number.

    >>> import asyncio
    >>> report = asyncio.run(det_report([[1, 2], [3, 4]], proof=True))
    >>> report.value, report.proved
    (-2, True)
    """
    engine, matrix = await on_loop(matrix)
    return await engine.det_report(matrix, **options)


@overload
async def det_many(matrices: IntegerArray, /, **options: Unpack[BatchKeywords]) -> list[int]: ...
@overload
async def det_many(
    matrices: AnyArray, /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]: ...
@overload
async def det_many(matrices: IntegerMatrices, /, **options: Unpack[BatchKeywords]) -> list[int]: ...
@overload
async def det_many(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]: ...
@with_options
async def det_many(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int] | list[int | Fraction]:
    """Compute the exact determinants of many matrices.

    `matrices` is an array of shape (count, n, n), which is the fastest and must not change
    meanwhile, or any iterable of what `det` takes, of mixed sizes.

    Returns a list of the determinants, in order. There is no checkpoint: a `DetTimeout` has the
    first ones in `results`, so go on from `len(results)`.

    Options: epsilon, proof, timeout, on_progress, floats, strategy, i_min, i_max, seed.

    Raises:
        MatrixError: one of them, named by its index, is not a square matrix of exact numbers.

    >>> import asyncio
    >>> asyncio.run(det_many([[[5]], [[1, 2], [3, 4]]]))
    [5, -2]
    """
    (engine,) = await on_loop()
    return await engine.det_many(matrices, **options)


@with_options
async def rank(matrix: object, /, **options: Unpack[QuestionKeywords]) -> int:
    """Compute the rank over the rationals.

    `matrix` is one of integers or rationals, of any shape, in any form that `help(introdet)` lists.

    Returns an `int`, which is proved.

    Options: timeout, checkpoint, on_progress, floats, seed, proof.

    Raises:
        MatrixError: it is not a matrix of exact numbers.

    >>> import asyncio
    >>> asyncio.run(rank([[1, 2, 3], [2, 4, 6]]))
    1
    """
    engine, matrix = await on_loop(matrix)
    return await engine.rank(matrix, **options)


@with_options
async def smith_form(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """Compute the diagonal of the Smith form.

    `matrix` is an m×n one of integers, of any rank, in any form that `help(introdet)` lists.

    Returns a proved list of min(m, n) integers, each dividing the next, so zeros come last.

    Options: timeout, checkpoint, on_progress, floats, seed, proof.

    Raises:
        MatrixError: it is not a matrix of integers.

    >>> import asyncio
    >>> asyncio.run(smith_form([[2, 4, 6], [4, 8, 12]]))
    [2, 0]
    """
    engine, matrix = await on_loop(matrix)
    return await engine.smith_form(matrix, **options)


@with_options
async def invariant_factors(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """Compute the diagonal of the Smith form of a nonsingular matrix.

    `matrix` is an n×n one of integers, in any form that `help(introdet)` lists. `smith_form` takes
    singular ones too, and other shapes.

    Returns a proved list of n positive integers, each dividing the next.

    Options: timeout, checkpoint, on_progress, floats, seed, proof.

    Raises:
        MatrixError: it is not a square matrix of integers.
        SingularMatrix: it is proved to be singular.

    >>> import asyncio
    >>> asyncio.run(invariant_factors([[4, 0], [0, 6]]))
    [2, 12]
    """
    engine, matrix = await on_loop(matrix)
    return await engine.invariant_factors(matrix, **options)


@with_options
async def nullspace(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[list[int]]:
    """Compute a basis of the vectors x with A·x = 0.

    `matrix` is A: m×n, of integers or rationals, in any form that `help(introdet)` lists.

    Returns a proved list of n − rank independent vectors, each a list of n integers with gcd 1.
    They span the null space over the rationals, but not always its lattice of integer vectors.

    Options: timeout, checkpoint, on_progress, floats, seed, proof.

    Raises:
        MatrixError: it is not a matrix of exact numbers.

    >>> import asyncio
    >>> [(x, y)] = asyncio.run(nullspace([[2, -4]]))
    >>> abs(x), 2 * x - 4 * y
    (2, 0)
    """
    engine, matrix = await on_loop(matrix)
    return await engine.nullspace(matrix, **options)


@with_options
async def solve(
    matrix: object, sides: object, /, *, unique: bool = True, **options: Unpack[QuestionKeywords]
) -> Solution:
    """Solve A·X = B exactly.

    `matrix` is A, of integers or rationals, in any form that `help(introdet)` lists. `sides` is B:
    a vector, or a block with as many rows as A. A must be square and nonsingular, unless `unique`
    is False: then it may have any shape and rank, and any one of the solutions is given.

    Returns a proved `Solution`: integer numerators, a vector or a block as B is, over their least
    common denominator.

    Options: timeout, checkpoint, on_progress, floats, seed, proof.

    Raises:
        MatrixError: A or B has the wrong shape, or an entry that is not an exact number.
        SingularMatrix: A is proved to be singular, and `unique` is True.
        NoSolution: it is proved that there is none, and `unique` is False.

    >>> import asyncio
    >>> asyncio.run(solve([[2, 1], [1, 3]], [1, 0]))
    Solution(numerators=[3, -1], denominator=5)
    """
    engine, matrix, sides = await on_loop(matrix, sides)
    return await engine.solve(matrix, sides, unique=unique, **options)


def shortcut(matrix: object, options: Mapping[str, Any]) -> int | Fraction | None:
    """The determinant of a tiny matrix, which takes less time than the way through the door.

    A script's first call may take longer here, since it is spared the loading of an engine too.
    """
    if is_logging() or (options and not all(map(_is_needless, options.items()))):
        return None
    if _first_call:
        _first_call.clear()
        if "introdet._engine" not in sys.modules:
            return determinant(matrix, BRIEF_SECONDS)
    return determinant(matrix, INSTANT_SECONDS)


def _is_needless(option: tuple[str, Any]) -> bool:
    """Whether an option is plainly valid, and changes nothing for a tiny matrix."""
    name, value = option
    if name == "timeout":
        return value is None or (type(value) in (int, float) and value >= 0)
    return name == "proof" and type(value) is bool
