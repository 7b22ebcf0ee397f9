"""A BLAS or a rounding mode that would void a proof gives an error with the cause."""

import ctypes
import ctypes.util
import platform
import random
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import introdet
from introdet import IntrodetError
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels import known_products
from introdet_engine.workers.interface import Task
from tests.support.matrices import flint_det, uniform

# The arguments of fesetround: downward, upward and toward zero.
MODES = {"x86_64": (0x400, 0x800, 0xC00), "aarch64": (2 << 22, 1 << 22, 3 << 22)}

# SciPy's routines are looked up once, so replacing them takes a process of its own.
IMPOSTORS = """
import ctypes
import numpy as np
from scipy.linalg import cython_blas
from introdet import IntrodetError
from introdet_engine.kernels.dense import blas, cholesky, lu

api, capsules = ctypes.pythonapi, cython_blas.__pyx_capi__
api.PyCapsule_GetName.restype, api.PyCapsule_New.restype = ctypes.c_char_p, ctypes.py_object
api.PyCapsule_GetPointer.restype = ctypes.c_void_p
real = ctypes.py_object(capsules["dgemm"])
signature = api.PyCapsule_GetName(real)
Gemm = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)
dgemm = Gemm(api.PyCapsule_GetPointer(real, signature))

def wide_integers(*arguments):
    if all(ctypes.c_int64.from_address(size).value >= 0 for size in arguments[2:5]):
        dgemm(*arguments)

def narrow_floats(*arguments):
    dgemm(*arguments)
    first = ctypes.c_double.from_address(arguments[11])
    first.value = np.float32(first.value)

declared_wide = b"void (char *, char *, int64_t *" + signature.split(b"int *", 1)[1]
for function, name in (
    (dgemm, declared_wide), (Gemm(wide_integers), signature), (Gemm(narrow_floats), signature)
):
    capsules["dgemm"] = api.PyCapsule_New(function, name, None)
    for use in (
        lambda: blas.gemm(np.eye(2), np.eye(2), np.eye(2)),
        lambda: lu.determinant(np.eye(200), 8388593, print),
        lambda: cholesky.factor_strip(np.eye(40)),
    ):
        try:
            print("accepted", use())
        except IntrodetError as error:
            print(error)
"""


@contextmanager
def rounding(index):
    if platform.machine() not in MODES:
        pytest.skip("the rounding modes of this processor are not known")
    library = ctypes.CDLL(ctypes.util.find_library("m"))
    assert library.fesetround(MODES[platform.machine()][index]) == 0
    try:
        yield
    finally:
        library.fesetround(0)


def test_every_user_of_blas_refuses_wide_integers_and_narrow_floats():
    command = [sys.executable, "-c", IMPOSTORS]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    causes = ["32-bit integers are needed", "may take 64-bit integers", "gives a wrong product"]
    assert len(lines) == 9
    assert all(causes[i // 3] in line for i, line in enumerate(lines)), lines


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("side", [0, 1])
def test_the_known_products_expose_a_factor_held_in_a_narrower_type(kind, side):
    def multiply(*operands):
        *factors, out = operands
        mantissas, exponents = np.frexp(factors[side])
        kept = np.finfo(kind).nmant - 8
        factors[side] = np.ldexp(np.rint(np.ldexp(mantissas, kept)), exponents - kept)
        np.matmul(*factors, out)

    known_products.check_products(np.matmul, kind, "a sound BLAS")
    with pytest.raises(IntrodetError, match="this BLAS gives a wrong product"):
        known_products.check_products(multiply, kind, "this BLAS")


def test_a_task_refuses_a_wrong_product_by_numpy(monkeypatch):
    known_products.check_numpy_products.cache_clear()
    monkeypatch.setattr(np, "matmul", lambda left, right, out: None)
    with pytest.raises(IntrodetError, match="NumPy's BLAS"):
        Task(print, (), 0).compute((), Monitor())


@pytest.mark.parametrize("mode", range(3))
def test_a_task_refuses_another_rounding_mode(mode):
    with rounding(mode), pytest.raises(IntrodetError, match="not round-to-nearest"):
        Task(print, (), 0).compute((), Monitor())


@pytest.mark.parametrize("mode", range(3))
def test_no_route_gives_a_wrong_value_in_another_rounding_mode(mode):
    rng = random.Random(mode)
    for n, bits in ((3, 3), (8, 40), (20, 3), (20, 62), (4, 300), (20, 300), (60, 3), (130, 3)):
        stack = np.array([uniform(n, n, 2**bits, rng) for _ in range(9 if n < 20 else 1)])
        expected = [flint_det(square.tolist()) for square in stack]
        with rounding(mode):
            with unless_refused():
                assert introdet.det_sync(stack[0]) == expected[0]
            with unless_refused():
                assert list(introdet.det_many_sync(stack)) == expected


async def test_an_engine_does_not_keep_the_rounding_mode_in_which_it_began():
    matrix = np.random.default_rng(0).integers(-9, 9, (12, 12))
    with rounding(0):
        async with introdet.open_engine(workers=1) as engine:
            assert await engine.det(matrix, strategy="cra") == flint_det(matrix.tolist())


@contextmanager
def unless_refused():
    try:
        yield
    except IntrodetError as error:
        if "not round-to-nearest" not in str(error):
            raise
