"""A bad option is a plain ValueError or TypeError that names it."""

import math
from fractions import Fraction

import numpy as np
import pytest

from introdet import det, det_report, det_sync, open_engine
from tests.support.calls import answer, matrix


async def coroutine(progress):
    pass


BAD = [
    *(("epsilon", value, ValueError) for value in (0, 1, -0.5, math.nan, math.inf, 10**400)),
    *(("epsilon", value, TypeError) for value in (None, "0.1", True)),
    *(("proof", value, TypeError) for value in (1, "yes", None)),
    *(("timeout", value, ValueError) for value in (-1, math.nan)),
    *(("timeout", value, TypeError) for value in ("5", True)),
    *(("checkpoint", value, TypeError) for value in (3, True, b"path")),
    *(("checkpoint", value, ValueError) for value in ("", "a\0b")),
    *(("on_progress", value, TypeError) for value in (3, coroutine)),
    *(("strategy", value, ValueError) for value in ("fast", "CRA", None)),
    *((name, 0, ValueError) for name in ("i_min", "i_max")),
    *((name, value, TypeError) for name in ("i_min", "i_max", "seed") for value in (1.5, "1")),
    ("timeuot", 5, TypeError),
]


@pytest.mark.parametrize(("name", "value", "error"), BAD, ids=lambda value: str(value)[:12])
async def test_a_bad_option(name, value, error):
    with pytest.raises(error, match=name) as blocking:
        det_sync([[1]], **{name: value})
    with pytest.raises(error, match=name) as awaited:
        await det(matrix(), **{name: value})
    assert blocking.type is awaited.type is error


def test_thresholds_in_the_wrong_order():
    with pytest.raises(ValueError, match=r"i_min .* i_max"):
        det_sync([[1]], i_min=3, i_max=2)


@pytest.mark.parametrize("name", ["workers", "memory_limit"])
@pytest.mark.parametrize(
    ("value", "error"), [(0, ValueError), (-1, ValueError), (2.0, TypeError), (True, TypeError)]
)
async def test_a_bad_engine_option(name, value, error):
    with pytest.raises(error, match=name):
        async with open_engine(**{name: value}):
            pass


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": Fraction(1, 10**6), "timeout": math.inf, "seed": -1},
        {"epsilon": np.float32(0.25), "timeout": np.int64(600), "seed": np.uint64(2**63)},
        {"epsilon": 5e-324, "timeout": 10**400, "seed": 2**200},
        {"timeout": Fraction(1200, 2), "proof": np.True_},
        {"strategy": "bonus", "i_min": np.int8(2), "i_max": 10**6},
        {"strategy": "bonus", "i_max": 1},
    ],
)
async def test_any_kind_of_number_will_do(options):
    report = await det_report(matrix(), **options)
    assert report.value == answer()
    assert report.error_bound <= options.get("epsilon", 2**-64)


def test_a_timeout_of_any_kind_of_number_expires(by_the_actors):
    with pytest.raises(TimeoutError, match="after 0 s"):
        det_sync(matrix(), timeout=Fraction(0))
