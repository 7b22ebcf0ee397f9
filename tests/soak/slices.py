"""Cases that reach their answer by many short calls, each going on from the last.

Each kind of problem gives the name of a call, its inputs, and a check of the answer.
"""

import math
import tempfile
from contextlib import AsyncExitStack
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import trio

from benchmarks.families import make
from introdet import Checkpoint, DetTimeout, open_engine
from tests.soak.cases import CHECK_MODULUS, is_right, residue
from tests.support.matrices import (
    KINDS,
    STRATEGIES,
    flint_det,
    flint_fraction_det,
    planted,
    seeded,
    uniform,
)
from tests.support.questions import assert_solves, chain
from tests.support.shapes import any_shape, assert_null_basis

FIRST_SECONDS = (0.002, 0.01, 0.03)
GROWTH, GROWTH_AFTER_A_STALL = 1.1, 2


def determinant(rng, options):
    strategy = rng.choice([*STRATEGIES, "auto", "auto"])
    n = rng.randint(60, 220) if strategy == "auto" else rng.randint(10, 45)
    rows = seeded(rng.choice(sorted(set(KINDS) - {"few_wide", "scaled"})), n, rng.random())
    options |= {"strategy": strategy, "proof": rng.random() < 0.5}
    return "det", [rows], lambda value: is_right(value, rows)


def wide_fractions(rng, options):
    n = rng.randint(6, 14)
    rows = [[Fraction(x, rng.randint(1, 99)) for x in row] for row in uniform(n, n, 2**9000, rng)]
    return "det", [rows], lambda value: value == flint_fraction_det(rows)


def graph(rng, options):
    name = rng.choice(["grid:20", "weighted:18", "kasteleyn:24", "cubic:400", "tridiagonal:500"])
    matrix = make(name, options["seed"])
    expected = residue(matrix.toarray().tolist())
    return "det", [matrix], lambda value: value % CHECK_MODULUS == expected


def factors(rng, options):
    parts = rng.sample([1, 1, 2, 3, 4, 9, 251, 32771, 2**31 - 1], 4)
    values = [math.prod(rng.choices(parts, k=2)) for _ in range(rng.randint(30, 100))]
    return "invariant_factors", [planted(values, rng)], lambda found: found == chain(values)


def solution(rng, options):
    n = rng.randint(30, 100)
    rows = planted([rng.randint(1, 2**20) for _ in range(n)], rng)
    sides = uniform(n, rng.randint(1, 8), 2 ** rng.choice([4, 100]), rng)
    return "solve", [rows, sides], lambda found: assert_solves(rows, sides, found) is None


def shape(rng, options):
    array, diagonal = any_shape(options["seed"], rng.choice([30, 80]))
    rank = np.count_nonzero(diagonal)
    name = rng.choice(["rank", "smith_form", "nullspace", "solve"])
    if name == "nullspace":
        return name, [array], lambda found: assert_null_basis(array, found, rank) is None
    if name == "solve":
        options["unique"] = False
        sides = array @ np.array(uniform(array.shape[1], 2, 2**40, rng), object)
        return name, [array, sides], lambda found: assert_solves(array, sides, found) is None
    return name, [array], lambda found: found == (rank if name == "rank" else diagonal)


PROBLEMS = (*[determinant] * 3, wide_fractions, graph, factors, solution, *[shape] * 2)


async def slices(engine, rng, options):
    """With one checkpoint: sometimes two calls at once, and sometimes a change of engine."""
    problem = rng.choice(PROBLEMS)
    name, inputs, is_answer = problem(rng, options)
    seconds, patience = rng.choice(FIRST_SECONDS), options.pop("timeout")
    callers, moves_at = rng.choice([1, 1, 2]), rng.randint(1, 4) if rng.random() < 0.1 else None
    answers, advances = [], []

    async def call(engine, seconds):
        seen = []
        try:
            with trio.move_on_after(seconds / 2 if rng.random() < 0.1 else math.inf):
                ask = getattr(engine, name)
                answers.append(
                    await ask(*inputs, timeout=seconds, on_progress=seen.append, **options)
                )
        except DetTimeout as late:
            advances.append(late.advanced)
        shares = [0, *(progress.overall for progress in seen), 1]
        assert all(a <= b for a, b in pairwise(shares)), f"the progress went {shares}"

    with tempfile.TemporaryDirectory() as folder, trio.fail_after(patience):
        options["checkpoint"] = rng.choice([Checkpoint(), Path(folder, "checkpoint")])
        async with AsyncExitStack() as fresh:
            rounds = 0
            while not answers:
                if rounds == moves_at:
                    engine = await fresh.enter_async_context(open_engine(workers=1))
                if rng.random() < 0.1:  # the work of another seed must serve too
                    options["seed"] += 1
                async with trio.open_nursery() as nursery:
                    for _ in range(callers):
                        nursery.start_soon(call, engine, seconds * rng.uniform(0.5, 1.5))
                seconds *= GROWTH if any(advances[-callers:]) else GROWTH_AFTER_A_STALL
                rounds += 1
            answers.append(await getattr(engine, name)(*inputs, **options))  # from what was kept
    assert all(map(is_answer, answers)), f"wrong answer for {problem.__name__}"
    return f"{problem.__name__}, in {'one slice' if rounds == 1 else 'several slices'}"


async def sliced_batches(engine, rng, options):
    """A batch has no checkpoint, so each call goes on from the results of the last."""
    n = rng.choice([3, 12, 50])
    shape = (rng.randint(1, 60_000 // n**2), n, n)
    stack = np.random.default_rng(rng.getrandbits(64)).integers(-99, 100, shape)
    form = rng.choice([np.asarray, np.ndarray.tolist, iter])
    values, seconds, rounds = [], rng.choice(FIRST_SECONDS) / 4, 0
    with trio.fail_after(options.pop("timeout")):
        while len(values) < len(stack):
            try:
                rest = form(stack[len(values) :])
                values += await engine.det_many(rest, timeout=seconds, **options)
            except DetTimeout as late:
                assert late.advanced == bool(late.results)
                values += late.results
                seconds *= GROWTH if late.advanced else GROWTH_AFTER_A_STALL
            rounds += 1
    assert values == list(map(flint_det, stack.tolist()))
    return "in one slice" if rounds == 1 else "in several slices"
