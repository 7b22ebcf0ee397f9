"""Errors speak of the call that was made, and no message or repr fails on a long number."""

import io
import json
import re
from fractions import Fraction

import flint
import numpy as np
import pytest
import sympy
from sympy.polys.matrices import DomainMatrix

import introdet
from introdet import DetTimeout, MatrixError, Progress, det_report_sync, open_engine, solve_sync
from tests.support.calls import answer, matrix

LONG = 10**5000
CALLS = [name.removesuffix("_sync") for name in introdet.__all__ if name.endswith("_sync")]
ALWAYS_PROVED = [name for name in CALLS if not name.startswith("det")]


class Indexed:
    def __init__(self, *shape):
        self.shape = shape

    def __getitem__(self, place):
        return 0


NO_MATRICES = [
    *(LONG, "text", [LONG, LONG], [[1, 2], [3]], [[[LONG]]], np.ones((2, 2, 2), int)),
    *([[entry]] for entry in (None, 0.5, 1j, "1" * 6000, sympy.Symbol("x"), sympy.sqrt(2) * LONG)),
    *(Indexed(LONG, LONG), Indexed(2, LONG), Indexed(2, LONG, 2)),
    flint.fmpz_mod_mat([[1]], flint.fmpz_mod_ctx(LONG)),
    DomainMatrix.from_list([[1]], sympy.GF(LONG)),
]


def call(name, rows, **options):
    inputs = {"solve": (rows, [1]), "det_many": ([rows],)}.get(name, (rows,))
    return getattr(introdet, f"{name}_sync")(*inputs, **options)


def check(error, name):
    assert len(repr(error)) < 400 and "set_int_max_str_digits" not in str(error)
    assert name.startswith("det") or not re.search(r"\bdet", str(error))


@pytest.mark.parametrize("name", CALLS)
def test_what_is_no_matrix(name):
    for given in NO_MATRICES:
        with pytest.raises(MatrixError) as refusal:
            call(name, given)
        check(refusal.value, name)


@pytest.mark.parametrize("name", ["invariant_factors", "solve"])
@pytest.mark.parametrize("rows", [[[1, 2]], [[0]]])
def test_what_another_call_would_take(name, rows):
    other = {"invariant_factors": "smith_form", "solve": "unique=False"}[name]
    with pytest.raises(MatrixError, match=other) as refusal:
        call(name, rows)
    check(refusal.value, name)


def test_what_is_no_right_side():
    for given in (LONG, [[[1]]], np.ones((1, 1, 1)), [sympy.Symbol("x")], [1, 2], Indexed(1, LONG)):
        with pytest.raises(MatrixError, match=r"^B: ") as refusal:
            solve_sync([[1]], given)
        check(refusal.value, "solve")


@pytest.mark.parametrize("name", CALLS)
def test_bad_options_of_any_length(name):
    options = "epsilon proof timeout checkpoint floats strategy i_min i_max seed unique"
    for option in options.split():
        for value in (Fraction(-LONG, 3), [LONG]):
            with pytest.raises((TypeError, ValueError), match=option) as refusal:
                call(name, [[1]], **{option: value})
            check(refusal.value, name)


async def test_other_arguments_of_any_length():
    with pytest.raises(ValueError, match=r"i_min .* i_max"):
        introdet.det_sync([[1]], i_min=LONG, i_max=1)
    with pytest.raises(ValueError, match="format must be"):
        introdet.read_matrix(io.StringIO("1"), LONG)
    with pytest.raises(ValueError, match="workers must be"):
        async with open_engine(workers=-LONG):
            pass


def test_a_seed_of_any_length():
    assert introdet.det_sync(matrix(30), strategy="cra", seed=LONG) == answer(30)


def test_results_of_any_length_can_be_shown():
    report = det_report_sync([[Fraction(LONG, LONG + 1)]])
    assert "Fraction(<16610 bits>, <16610 bits>)" in repr(report)
    assert json.loads(json.dumps(report.as_dict()))["value"] == f"1{'0' * 5000}/1{'0' * 4999}1"
    for sides, numerators in (([-LONG], "[-<16610 bits>]"), ([[LONG, 1]], "[[<16610 bits>, 1]]")):
        shown = f"Solution(numerators={numerators}, denominator=<16610 bits>)"
        assert str(solve_sync([[LONG + 1]], sides)) == shown
    late = DetTimeout("late", Progress("batch", 0.5, 1.0, 0, 0, 0), [LONG])
    assert (repr(late), str(late)) == ("DetTimeout('late')", "late")


@pytest.mark.parametrize("name", ALWAYS_PROVED)
async def test_a_call_that_is_always_proved_takes_proof(name):
    inputs = ([[4, 2], [2, 4]], [1, 1])[: 1 + (name == "solve")]
    expected = getattr(introdet, f"{name}_sync")(*inputs)
    for proof in (True, False):
        assert getattr(introdet, f"{name}_sync")(*inputs, proof=proof) == expected
        assert await getattr(introdet, name)(*inputs, proof=proof) == expected
    with pytest.raises(TypeError, match="always proved"):
        getattr(introdet, f"{name}_sync")(*inputs, epsilon=0.1)
