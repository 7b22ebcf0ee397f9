"""The bare functions, and their shortcut for a small matrix."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from introdet._call.hosts import current_waiter
from introdet._call.place import BRIEF_SECONDS, INSTANT_SECONDS
from introdet._shared import on_loop, shared_engine
from introdet_engine.kernels.small.direct import determinant
from introdet_engine.logs import is_logging

if TYPE_CHECKING:
    from fractions import Fraction

    from introdet._call.options import BatchKeywords, Keywords, QuestionKeywords
    from introdet_engine.reports import Report, Solution

_first_call = [True]


async def det(matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
    """The exact determinant, under trio or asyncio; a Fraction only if some entry is not whole.

    Options:
        epsilon: bound on the chance of a wrong value, for this whole call (2**-64).
        proof: return only a proved value (False).
        timeout: seconds, after which `DetTimeout` is raised.
        checkpoint: a path or a `Checkpoint` that keeps the progress; pass it again to resume.
        on_progress: called with a `Progress`, on the caller's loop or thread.
        floats: "refuse" those that are not whole, or take each as the "exact" fraction it is.
        strategy: "auto", "cra", "bonus" or "storjohann".
        i_min, i_max: the fewest and the most solves of a round.
        seed: fixes the random choices.
    """
    if (value := shortcut(matrix, options)) is not None:
        await current_waiter().wait(0)
        return value
    engine, matrix = await on_loop(matrix)
    return await engine.det(matrix, **options)


async def det_report(matrix: object, /, **options: Unpack[Keywords]) -> Report:
    """As `det`, with how the value was reached."""
    engine, matrix = await on_loop(matrix)
    return await engine.det_report(matrix, **options)


async def det_many(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]:
    """The determinants of an array of shape (count, n, n), or of any iterable of matrices.

    The options are those of `det`, without `checkpoint`; `epsilon` and `timeout` cover the whole
    call. A `DetTimeout` has the first determinants in `results`.
    """
    (engine,) = await on_loop()
    return await engine.det_many(matrices, **options)


async def invariant_factors(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """The diagonal of the Smith form of a nonsingular integer matrix, each dividing the next.

    Always proved. The options are `timeout`, `checkpoint`, `on_progress`, `floats` and `seed`.
    """
    engine, matrix = await on_loop(matrix)
    return await engine.invariant_factors(matrix, **options)


async def rank(matrix: object, /, **options: Unpack[QuestionKeywords]) -> int:
    """The rank of a matrix of any shape, with integer or rational entries.

    It is always proved. The options are those of `invariant_factors`.
    """
    engine, matrix = await on_loop(matrix)
    return await engine.rank(matrix, **options)


async def smith_form(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """The diagonal of the Smith form of an m×n integer matrix, of any rank.

    It has min(m, n) entries, each dividing the next, so zeros come last. It is always proved. The
    options are those of `invariant_factors`.
    """
    engine, matrix = await on_loop(matrix)
    return await engine.smith_form(matrix, **options)


async def nullspace(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[list[int]]:
    """A basis of the rational null space of an m×n matrix: n − rank vectors x with A·x = 0.

    Each is a list of n integers with gcd 1; they need not span all the integer null vectors. It is
    always proved. The options are those of `invariant_factors`.
    """
    engine, matrix = await on_loop(matrix)
    return await engine.nullspace(matrix, **options)


async def solve(
    matrix: object, sides: object, /, *, unique: bool = True, **options: Unpack[QuestionKeywords]
) -> Solution:
    """The exact solution of A·X = B, for a nonsingular A and a vector or a block B.

    With `unique=False`, A may have any shape and rank. Then any one solution is returned, and
    `NoSolution` is raised if there is none. Either is always proved. The other options are those
    of `invariant_factors`.
    """
    engine, matrix, sides = await on_loop(matrix, sides)
    return await engine.solve(matrix, sides, unique=unique, **options)


def det_sync(matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
    """As `det`, blocking the calling thread. For scripts, threads and notebook cells."""
    if (value := shortcut(matrix, options)) is not None:
        return value
    return det_report_sync(matrix, **options).value


def det_report_sync(matrix: object, /, **options: Unpack[Keywords]) -> Report:
    """As `det_report`, blocking the calling thread."""
    report: Report = shared_engine()._ask_blocking("DETERMINANT", options, matrix)
    return report


def det_many_sync(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]:
    """As `det_many`, blocking the calling thread."""
    values: list[int | Fraction] = shared_engine()._ask_blocking("BATCH", options, matrices)
    return values


def invariant_factors_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """As `invariant_factors`, blocking the calling thread."""
    factors: list[int] = shared_engine()._ask_blocking("INVARIANT_FACTORS", options, matrix)
    return factors


def rank_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> int:
    """As `rank`, blocking the calling thread."""
    found: int = shared_engine()._ask_blocking("RANK", options, matrix)
    return found


def smith_form_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """As `smith_form`, blocking the calling thread."""
    found: list[int] = shared_engine()._ask_blocking("SMITH_FORM", options, matrix)
    return found


def nullspace_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[list[int]]:
    """As `nullspace`, blocking the calling thread."""
    found: list[list[int]] = shared_engine()._ask_blocking("NULL_SPACE", options, matrix)
    return found


def solve_sync(
    matrix: object, sides: object, /, *, unique: bool = True, **options: Unpack[QuestionKeywords]
) -> Solution:
    """As `solve`, blocking the calling thread."""
    solution: Solution = shared_engine()._solve_blocking(unique, options, matrix, sides)
    return solution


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
