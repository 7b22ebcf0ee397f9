"""Small matrices and batches of them, beside python-flint and NumPy, from the same objects."""

import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat
from scipy.sparse import csr_array

from benchmarks.families import make
from benchmarks.measuring import median_seconds, print_head, print_row
from introdet import det_many_sync, det_sync, invariant_factors_sync, solve_sync

SINGLES = tuple(f"dense:{n}" for n in (2, 4, 8, 16, 32, 64, 100, 200))
STACKS = ("1000000x3", "1000000x4", "200000x8", "20000x16", "5000x32", "200x150")
OTHERS = (
    *("whole-floats:3", "whole-floats:8", "fractions:3", "fractions:8", "fractions:20"),
    *("batch-of-fractions:3", "fmpz_mat:100", "timeout:8", "csr:3", "csr:8"),
    *("solve:3", "solve:8", "factors:3", "factors:8"),
)
_BATCH = 2000

Race: TypeAlias = tuple[Callable[[], Any], Callable[[], Any]]  # our call, and python-flint's


def main(cases: list[str], seed: int) -> None:
    """A case is a family or a form with a size, such as dense:64 or csr:3, or a stack: 5000x32."""
    cases = cases or [*SINGLES, *OTHERS, *STACKS]
    others = [case for case in cases if case.partition(":")[0] in _FORMS]
    if singles := [case for case in cases if ":" in case and case not in others]:
        print_head("case", "`det_sync` (µs)", "python-flint (µs)", "times faster", "… from lists")
        for case in singles:
            _single(case, np.asarray(make(case, seed)))
    if others:
        print_head("case", "introdet (µs)", "python-flint (µs)", "times faster")
        for case in others:
            _other(case, seed)
    if stacks := [case for case in cases if ":" not in case]:
        print_head(
            *("stack", "`det_many_sync` (s)", "`numpy.linalg.det` (s)", "times faster"),
            *("python-flint loop (s)", "times faster"),
        )
        for case in stacks:
            count, n = map(int, case.split("x"))
            _stack(np.random.default_rng(seed).integers(-8, 9, (count, n, n)))


def _single(case: str, array: Any) -> None:
    rows = array.tolist()
    if not det_sync(array) == det_sync(rows) == fmpz_mat(rows).det():
        raise SystemExit(f"wrong determinant for {case}")
    ours, flint, ours_listed, flint_listed = median_seconds(
        lambda: det_sync(array),
        lambda: fmpz_mat(array.tolist()).det(),
        lambda: det_sync(rows),
        lambda: fmpz_mat(rows).det(),
    )
    print_row(
        case, _microseconds(ours), _microseconds(flint), flint / ours, flint_listed / ours_listed
    )


def _other(case: str, seed: int) -> None:
    form, _, n = case.partition(":")
    race = _FORMS[form](np.asarray(make(f"dense:{n}", seed)), np.random.default_rng(seed))
    if _numbers(race[0]()) != _numbers(race[1]()):
        raise SystemExit(f"wrong answer for {case}")
    ours, flint = median_seconds(*race)
    print_row(case, _microseconds(ours), _microseconds(flint), flint / ours)


def _stack(stack: Any) -> None:
    began = time.perf_counter()
    expected = [fmpz_mat(matrix.tolist()).det() for matrix in stack]
    flint = time.perf_counter() - began
    name = f"{len(stack):,} of {stack.shape[1]}×{stack.shape[1]}"
    if det_many_sync(stack) != expected:
        raise SystemExit(f"wrong determinants for {name}")
    (ours,) = median_seconds(lambda: det_many_sync(stack))
    with np.errstate(over="ignore"):  # after ours, since BLAS leaves its threads spinning
        (floats,) = median_seconds(lambda: np.linalg.det(stack))
    print_row(name, ours, floats, floats / ours, flint, flint / ours)


def _microseconds(seconds: float) -> float | str:
    return 1e6 * seconds if seconds < 1e-3 else f"{1e6 * seconds:,.0f}"


def _numbers(answer: Any) -> list[Fraction]:
    """Either side's answer as a flat list. Of a Smith form, only the diagonal counts."""
    if isinstance(answer, fmpz_mat):
        answer = [answer[i, i] for i in range(answer.nrows())]
    elif isinstance(answer, fmpq_mat):
        answer = answer.entries()
    elif hasattr(answer, "fractions"):
        answer = answer.fractions()
    listed = answer if isinstance(answer, list) else [answer]
    return [Fraction(int(x.numerator), int(x.denominator)) for x in listed]


def _random_fractions(n: int, rng: np.random.Generator) -> list[list[Fraction]]:
    above, below = rng.integers(-99, 100, (n, n)).tolist(), rng.integers(1, 100, (n, n)).tolist()
    return [list(map(Fraction, *terms)) for terms in zip(above, below, strict=True)]


def _flint_fraction(rows: list[list[Fraction]]) -> Any:
    return fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in rows]).det()


def _whole_floats(array: Any, rng: np.random.Generator) -> Race:
    floats = array.astype(float)
    return lambda: det_sync(floats), lambda: fmpz_mat(floats.astype(int).tolist()).det()


def _fractions(array: Any, rng: np.random.Generator) -> Race:
    rows = _random_fractions(len(array), rng)
    return lambda: det_sync(rows), lambda: _flint_fraction(rows)


def _batch_of_fractions(array: Any, rng: np.random.Generator) -> Race:
    batch = [_random_fractions(len(array), rng) for _ in range(_BATCH)]
    return lambda: det_many_sync(batch), lambda: list(map(_flint_fraction, batch))


def _flints_own(array: Any, rng: np.random.Generator) -> Race:
    matrix = fmpz_mat(array.tolist())
    return lambda: det_sync(matrix), lambda: matrix.det()


def _with_timeout(array: Any, rng: np.random.Generator) -> Race:
    return lambda: det_sync(array, timeout=10), lambda: fmpz_mat(array.tolist()).det()


def _sparse(array: Any, rng: np.random.Generator) -> Race:
    matrix = csr_array(array)
    return lambda: det_sync(matrix), lambda: fmpz_mat(matrix.toarray().tolist()).det()


def _solution(array: Any, rng: np.random.Generator) -> Race:
    rows, side = array.tolist(), rng.integers(-8, 9, len(array)).tolist()
    return (
        lambda: solve_sync(rows, side),
        lambda: fmpz_mat(rows).solve(fmpz_mat(len(side), 1, side)),
    )


def _factors(array: Any, rng: np.random.Generator) -> Race:
    rows = array.tolist()
    return lambda: invariant_factors_sync(rows), lambda: fmpz_mat(rows).snf()


_FORMS: dict[str, Callable[[Any, np.random.Generator], Race]] = {
    "whole-floats": _whole_floats,
    "fractions": _fractions,
    "batch-of-fractions": _batch_of_fractions,
    "fmpz_mat": _flints_own,
    "timeout": _with_timeout,
    "csr": _sparse,
    "solve": _solution,
    "factors": _factors,
}
