"""Each kind of case draws an input, asks the engine, checks the answer, and names the route.

A checkpoint sends to the actors what would otherwise be answered on a side thread, and any other
question than a determinant however small it is.
"""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import scipy.sparse
from flint import fmpq, fmpq_mat, nmod_mat

from benchmarks.families import make
from introdet import Checkpoint, NoSolution, SingularMatrix
from tests.support import narrow_matrices
from tests.support.matrices import KINDS, STRATEGIES, as_sparse, flint_det, planted, seeded, uniform
from tests.support.questions import assert_solves, chain, exactly, flint_factors
from tests.support.shapes import any_shape, assert_null_basis, flint_rank

CHECK_MODULUS = 2**61 - 1
FLINT_IS_QUICK = 10**9  # n⁴ times the bits of an entry
GRAPHS = {
    **dict.fromkeys(("grid", "torus", "weighted", "kasteleyn"), range(14, 25, 2)),
    **dict.fromkeys(("triangulation", "smallworld", "directed", "cubic"), range(200, 600, 2)),
}
INTEGER_TYPES = (bool, *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


async def integers(engine, rng, options):
    """Named strategies run at every size; "auto" gets the sizes at which its routes switch."""
    kind, strategy = rng.choice(sorted(KINDS)), rng.choice(STRATEGIES)
    n = rng.choice([rng.randint(1, 8), rng.randint(9, 24), rng.randint(9, 50)])
    if strategy == "auto":
        n = rng.choice([rng.randint(20, 70), rng.randint(60, 130)])
    if rng.random() < (0.1 if strategy == "auto" else 0.01):
        n = rng.randint(130, 260)
        if strategy == "auto" and kind in ("small", "zero_one", "sparse", "laplacian"):
            n = rng.randint(200, 750)
    if strategy in ("bonus", "storjohann") and kind in ("few_wide", "scaled"):
        n = min(n, 30)
    options |= {"strategy": strategy, "proof": rng.random() < 0.5}
    if strategy == "auto":
        any_route(rng, options)
    if rng.random() < 0.2:
        options["i_max"] = rng.choice([1, 2, 12])
    rows = seeded(kind, n, options["seed"])
    is_sparse = kind in ("sparse", "laplacian") and rng.random() < 0.5
    report = await engine.det_report(as_sparse(rows) if is_sparse else rows, **options)
    assert is_right(report.value, rows), f"wrong value for {kind}, n = {n}"
    assert report.value % report.divisor == 0, "the divisor does not divide"
    assert report.proved or not options["proof"], "no proof"
    assert report.error_bound <= 2**-64, "the error bound is too large"
    return f"{strategy}, finished by {report.finished_by}"


async def batches(engine, rng, options):
    if rng.random() < 0.3:
        sizes = [rng.randint(1, 10) for _ in range(rng.randint(0, 6))]
        matrices = [seeded(rng.choice(sorted(KINDS)), n, rng.random()) for n in sizes]
        assert await engine.det_many(iter(matrices), **options) == list(map(flint_det, matrices))
        return "mixed"
    kind, n = np.dtype(rng.choice(INTEGER_TYPES)), rng.choice([2, 3, 4, 9, 20, 40])
    low, high = (0, 1) if kind.kind == "b" else (np.iinfo(kind).min, np.iinfo(kind).max)
    top, shape = (
        1 << rng.randint(0, 64),
        (rng.randint(1, 400 // n**2 + 2), *[rng.randint(1, n)] * 2),
    )
    stack = numpy_of(rng).integers(max(low, -top), min(high, top), shape, kind, endpoint=True)
    stack[numpy_of(rng).random(shape) < rng.choice([0, 0.3, 0.8])] = rng.choice([0, 0, low, high])
    stack = stack.swapaxes(1, 2) if rng.random() < 0.3 else stack
    expected = [flint_det(matrix.astype(object).tolist()) for matrix in stack + kind.type(0)]
    assert await engine.det_many(stack, **options) == expected
    return "stack"


async def rationals(engine, rng, options):
    n, top = small_order(rng), 2 ** rng.choice([2, 7, 40, 200])
    rows, style = uniform(n, n, top, rng), rng.choice(["fractions", "decimals", "shared"])
    for row in rows:
        shared = rng.randint(1, top)
        for j, entry in enumerate(row):
            if style == "decimals":
                row[j] = Decimal(f"{entry}e{rng.randint(-9, 2)}")
            else:
                row[j] = Fraction(
                    entry, shared if style == "shared" else rng.randint(1, min(top, 99))
                )
    if n > 1 and rng.random() < 0.1:
        rows[0] = rows[-1]
    report = await engine.det_report(rows, **options, **any_strategy(rng))
    assert report.value == rational_det(rows)
    return f"finished by {report.finished_by}"


async def floats(engine, rng, options):
    n, kind = small_order(rng), np.finfo(rng.choice([np.float16, np.float32, np.float64]))
    low, high = rng.choice([(0, 0), (-8, 8), (kind.minexp - kind.nmant, kind.maxexp - 4)])
    n = min(n, 8) if high > 200 else n
    exponents = numpy_of(rng).integers(low, high, (n, n), endpoint=True)
    array = np.ldexp(numpy_of(rng).uniform(-2, 2, (n, n)), exponents).astype(kind.dtype)
    array[numpy_of(rng).random((n, n)) < rng.choice([0, 0.5])] = 0
    expected, form = rational_det(exactly(array).tolist()), rng.choice(["array", "sparse", "stack"])
    if form == "stack":
        found, _ = await engine.det_many(np.array([array, array]), floats="exact", **options)
    else:
        given = array if form == "array" or kind.bits < 32 else scipy.sparse.csr_array(array)
        found = await engine.det(given, floats="exact", **options, **any_strategy(rng))
    assert found == expected
    return form


async def graphs(engine, rng, options):
    """Mostly narrow ones, since a graph that takes a modular route is slow to check."""
    if rng.random() > 0.01:
        return await narrow(engine, rng, options)
    name = rng.choice(sorted(GRAPHS))
    graph = make(f"{name}:{rng.choice(GRAPHS[name])}", options["seed"])
    report = await engine.det_report(graph, proof=True, checkpoint=Checkpoint(), **options)
    assert report.value % CHECK_MODULUS == residue(graph.toarray().tolist()), f"wrong for {name}"
    return f"finished by {report.finished_by}"


async def narrow(engine, rng, options):
    pattern, filling = (
        rng.choice(sorted(narrow_matrices.PATTERNS)),
        rng.choice(narrow_matrices.FILLINGS),
    )
    n = rng.randint(10, 60) if rng.random() < 0.8 else rng.randint(60, 300)
    array = narrow_matrices.filled(pattern, n, filling, numpy_of(rng))
    if rng.random() < 0.5:
        array = array[numpy_of(rng).permutation(len(array))][
            :, numpy_of(rng).permutation(len(array))
        ]
    given = array if array.dtype == object else scipy.sparse.csr_array(array)
    report = await engine.det_report(given, proof=rng.random() < 0.5, **options)
    assert report.value % CHECK_MODULUS == residue(array.tolist()), f"wrong value for {pattern}"
    return f"narrow, finished by {report.finished_by}"


async def invariant_factors(engine, rng, options):
    route = any_route(rng, options)
    if rng.random() < 0.5:
        rows = seeded(rng.choice(sorted(KINDS)), rng.randint(1, 7), options["seed"])
        expected = flint_factors(rows)
    else:
        parts = rng.sample([1, 1, 1, 2, 3, 4, 9, 2**30, 251, 32771, 2**31 - 1, 2**89 - 1], 4)
        values = [math.prod(rng.choices(parts, k=2)) for _ in range(small_order(rng))]
        rows, expected = planted(values, rng), chain(values)
    try:
        assert await engine.invariant_factors(rows, **options) == expected
    except SingularMatrix:
        assert not expected[-1], "it is not singular"
        return "singular"
    return route


async def solutions(engine, rng, options):
    route, n = any_route(rng, options), small_order(rng)
    rows = seeded(rng.choice(sorted(set(KINDS) - {"few_wide"})), n, options["seed"])
    sides = np.array(uniform(n, rng.randint(1, 3), 2 ** rng.choice([0, 4, 100]), rng), object)
    reached = np.array(rows, object) @ sides  # NumPy would make floats of some lists
    sides = rng.choice([sides, sides[:, 0], reached, sides * Fraction(1, rng.randint(1, 99))])
    try:
        assert_solves(rows, sides, found := await engine.solve(rows, sides, **options))
        assert flint_det(rows), f"a singular system gave {found}"
    except SingularMatrix:
        assert not flint_det(rows), "it is not singular"
        return "singular"
    return route


async def shapes(engine, rng, options):
    route, (array, diagonal) = any_route(rng, options), any_shape(options["seed"], small_order(rng))
    rank, question = np.count_nonzero(diagonal), rng.choice(["rank", "smith", "null", "solve"])
    if question == "rank":
        assert await engine.rank(array, **options) == rank == flint_rank(array)
    elif question == "smith":
        assert await engine.smith_form(array, **options) == diagonal
    elif question == "null":
        assert_null_basis(array, await engine.nullspace(array, **options), rank)
    else:
        sides = array @ np.array(uniform(array.shape[1], 2, 2 ** rng.choice([2, 70]), rng), object)
        sides[rng.randrange(len(sides)), 1] += rng.choice([0, 1])
        try:
            assert_solves(array, sides, await engine.solve(array, sides, unique=False, **options))
        except NoSolution:
            assert flint_rank(np.hstack([array, sides])) > rank, "there is a solution"
            return "no solution"
    return f"{question}, {route}"


CASES = (integers, batches, rationals, floats, graphs, invariant_factors, solutions, shapes)


def small_order(rng):
    return rng.choice([rng.randint(1, 6), rng.randint(1, 12), rng.randint(10, 30)])


def numpy_of(rng):
    return np.random.default_rng(rng.getrandbits(64))


def any_strategy(rng):
    return {"strategy": "cra", "proof": True} if rng.random() < 0.1 else {}


def any_route(rng, options):
    if rng.random() < 0.3:
        options["checkpoint"] = Checkpoint()
    return "by the actors" if "checkpoint" in options else "by the nearest route"


def residue(rows):
    reduced = [[entry % CHECK_MODULUS for entry in row] for row in rows]
    return int(nmod_mat(reduced, CHECK_MODULUS).det())


def is_right(value, rows):
    """Exactly where FLINT is quick, else modulo a prime that the engine never uses."""
    bits = max(abs(entry) for row in rows for entry in row).bit_length()
    if len(rows) ** 4 * (bits + 4) < FLINT_IS_QUICK:
        return value == flint_det(rows)
    return value % CHECK_MODULUS == residue(rows)


def rational_det(rows):
    value = fmpq_mat([[fmpq(*entry.as_integer_ratio()) for entry in row] for row in rows]).det()
    return Fraction(int(value.p), int(value.q))
