"""Under a type checker, integers give `int`, and nothing else does."""

import itertools

from tests.support.calls import ROOT, python

INTEGERS = [
    "list[list[int]]",
    "list[list[bool]]",
    "tuple[tuple[int, int], tuple[int, int]]",
    "Sequence[range]",
    "list[NDArray[np.int32]]",
    *(f"NDArray[np.{kind}]" for kind in ("int64", "uint8", "bool")),
    "np.ndarray[tuple[int, int], np.dtype[np.int64]]",
]
OTHERS = [
    *(f"list[list[{entry}]]" for entry in ("Fraction", "int | Fraction", "float", "Decimal")),
    *(f"NDArray[np.{kind}]" for kind in ("float64", "object_", "complex128", "int64 | np.float64")),
    "list[NDArray[np.float64]]",
    "object",
]
OPENING = """\
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import assert_type
import numpy as np
from numpy.typing import NDArray
import introdet
from introdet import Engine, Report

n: int = introdet.det_sync([[1, 2], [3, 4]])
ns: list[int] = introdet.det_many_sync([[[1, 2], [3, 4]], [[5]]])
report: Report = introdet.det_report_sync([[1]])
assert_type(introdet.det_sync([[1, 2], [3, Fraction(1, 2)]]), int | Fraction)
assert_type(introdet.__version__, str)
"""


def checks(number, matrix, value):
    stack = matrix if matrix.startswith("NDArray") else f"list[{matrix}]"
    arguments = f"engine: Engine, A: {matrix}, S: {stack}, I: Iterable[{matrix}]"
    yield f"async def f{number}({arguments}) -> None:"
    calls = [
        ("det", "A", value),
        ("det_report", "A", f"Report[{value}]"),
        *(("det_many", batch, f"list[{value}]") for batch in "SI"),
    ]
    forms = ["await introdet.{}", "await engine.{}", "introdet.{}_sync"]
    for (name, given, result), form in itertools.product(calls, forms):
        yield f"    assert_type({form.format(name)}({given}, timeout=1), {result})"


def test_what_mypy_infers(tmp_path):
    kinds = [(kind, "int") for kind in INTEGERS] + [(kind, "int | Fraction") for kind in OTHERS]
    lines = [line for number, kind in enumerate(kinds) for line in checks(number, *kind)]
    (program := tmp_path / "program.py").write_text(OPENING + "\n".join(lines))
    flags = "--follow-imports=silent", "--pretty", "--cache-dir=.mypy_cache/programs"
    with python("-m", "mypy", *flags, program, cwd=ROOT) as mypy:
        output, errors = mypy.communicate()
    assert mypy.returncode == 0, output + errors
