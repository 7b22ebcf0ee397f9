"""The bare functions, and the engine that they share."""

import atexit
import os
from collections.abc import Iterable
from fractions import Fraction
from typing import Unpack

from introdet._engine import make_engine
from introdet._options import BatchKeywords, Keywords, QuestionKeywords
from introdet_engine.kernels.small.direct import determinant
from introdet_engine.logs import is_logging
from introdet_engine.reports import Report, Solution

# The last is this process's. Those before it came through forks; their threads are gone, and
# collecting what those left behind would only make noise.
_engines = [make_engine()]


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
    return await _engines[-1].det(matrix, **options)


async def det_report(matrix: object, /, **options: Unpack[Keywords]) -> Report:
    """As `det`, with how the value was reached."""
    return await _engines[-1].det_report(matrix, **options)


async def det_many(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]:
    """The determinants of an array of shape (count, n, n), or of any iterable of matrices.

    The options are those of `det`, without `checkpoint`; `epsilon` and `timeout` cover the whole
    call. A `DetTimeout` has the first determinants in `results`.
    """
    return await _engines[-1].det_many(matrices, **options)


async def invariant_factors(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """The diagonal of the Smith form of a nonsingular integer matrix, each dividing the next.

    Always proved. The options are `timeout`, `checkpoint`, `on_progress`, `floats` and `seed`.
    """
    return await _engines[-1].invariant_factors(matrix, **options)


async def solve(matrix: object, sides: object, /, **options: Unpack[QuestionKeywords]) -> Solution:
    """The exact solution of A·X = B, for a nonsingular A and a vector or an n×k block B.

    It is always proved. The options are those of `invariant_factors`.
    """
    return await _engines[-1].solve(matrix, sides, **options)


def det_sync(matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
    """As `det`, blocking the calling thread. For scripts, threads and notebook cells."""
    # A tiny determinant takes less time than the checks and the report of any other call.
    if not options and not is_logging() and (value := determinant(matrix)) is not None:
        return value
    return _engines[-1]._det_report_sync(matrix, options).value


def det_report_sync(matrix: object, /, **options: Unpack[Keywords]) -> Report:
    """As `det_report`, blocking the calling thread."""
    return _engines[-1]._det_report_sync(matrix, options)


def det_many_sync(
    matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
) -> list[int | Fraction]:
    """As `det_many`, blocking the calling thread."""
    return _engines[-1]._det_many_sync(matrices, options)


def invariant_factors_sync(matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
    """As `invariant_factors`, blocking the calling thread."""
    return _engines[-1]._invariant_factors_sync(matrix, options)


def solve_sync(matrix: object, sides: object, /, **options: Unpack[QuestionKeywords]) -> Solution:
    """As `solve`, blocking the calling thread."""
    return _engines[-1]._solve_sync(matrix, sides, options)


@atexit.register
def _close() -> None:
    _engines[-1]._executor.close_and_wait(exiting=True)
    _engines.append(make_engine())  # the host's own exit handlers may still have calls to make


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _engines.append(make_engine()))
