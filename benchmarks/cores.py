"""What more cores gain on a dense matrix: `python -m benchmarks.cores [CASE] [--seed N]`.

The serial parts are timed on one core: those of the call from its timeline, and those within the
solve by running it here. Amdahl's law then gives the most that more cores could gain.
"""

import argparse
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from benchmarks.measuring import Case, print_head, print_row
from benchmarks.release import in_turns
from benchmarks.warm_engine import warm_engine
from introdet import Report
from introdet_engine.algorithms.arithmetic import float_lu
from introdet_engine.algorithms.divisors import block_solve
from introdet_engine.algorithms.lifting import steps
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.dense import packed_product
from introdet_engine.matrix.matrices import DenseMatrix
from introdet_engine.planning.choose import Keeps
from introdet_engine.planning.plan import Plan
from introdet_engine.planning.survey import Terms, survey
from introdet_engine.reports import TaskSpan

CORES = (2, 8, 16, 32, 64)
_SECONDS, _REPEATS = 20, 3
_PLENTY = 2**40
# What a solve hands to a team of threads. Each counts whole, though it has a serial part of its
# own: about a tenth of the factorisation is panels and small products.
_SHARED: tuple[tuple[object, tuple[str, ...]], ...] = (
    (packed_product, ("substitute", "multiply", "multiply_bytes", "add_product")),
    (packed_product, ("pack", "arrange")),
    (float_lu, ("factor_floats",)),
    (steps, ("round_digits", "next_residual")),
)
_SERIAL = {"guess_denominators": "the lattice step", "check_divisor": "the divisor check"}


def around_the_tasks(seconds: float, report: Report) -> dict[str, float]:
    """The serial parts of a call on one worker, but for those within its solve."""
    spans = [entry for entry in report.timeline if isinstance(entry, TaskSpan)]
    parts = {"intake, and the trip to a worker": spans[0].start}
    for name, task in (("the survey", "survey"), ("the bonus", "bonus")):
        parts[name] = sum(span.end - span.start for span in spans if span.task == task)
    ends = sorted(span.end for span in spans)
    gaps = [max(0.0, span.start - end) for span, end in zip(spans[1:], ends, strict=False)]
    parts["between and after the tasks"] = sum(gaps) + max(0.0, seconds - ends[-1])
    return parts


def within_the_solve(matrix: DenseMatrix, plan: Plan, seed: int) -> dict[str, float]:
    """The seconds of one solve that are spent outside its shared kernels."""
    spent: defaultdict[str, float] = defaultdict(float)

    def clocked(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Counts its time, less that of the clocked functions that it calls."""

        def call(*arguments: Any, **options: Any) -> Any:
            began, before = time.perf_counter(), sum(spent.values())
            result = function(*arguments, **options)
            inner = sum(spent.values()) - before
            spent[name] += time.perf_counter() - began - inner
            return result

        return call

    clocks = [(owner, function, "shared") for owner, names in _SHARED for function in names]
    clocks += [(block_solve, function, name) for function, name in _SERIAL.items()]
    clocks.append((DenseSystem, "approximate_inverse", "copying the matrix for its factors"))
    block = plan.block
    request = block_solve.SolveRequest(
        block.width, block.rows, plan.bound_bits, seed, seed + 1, plan.digit_memory
    )
    with ExitStack() as stack, threadpool_limits(1):
        for owner, function, name in clocks:
            stack.enter_context(
                patch.object(owner, function, clocked(name, getattr(owner, function)))
            )
        solve = clocked("the glue between lifting steps", block_solve.solve_block)
        if solve(matrix, plan.solving, request, None, Monitor()) is None:
            raise SystemExit("the solve failed")
    del spent["shared"]
    return spent


def medians(runs: list[dict[str, float]]) -> dict[str, float]:
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]}


def main(name: str, seed: int, seconds: float) -> None:
    case = Case.of(name, seed)
    with warm_engine(workers=1) as one, warm_engine(workers=2) as two:
        (alone, _), (paired, _) = in_turns([one, two], case, seconds)
        parts = medians([around_the_tasks(*one.timed(case.matrix)) for _ in range(_REPEATS)])
    print_head("case", "`workers=1` (s)", "`workers=2` (s)", "times faster")
    print_row(name, alone, paired, alone / paired)

    matrix = DenseMatrix.from_array(case.matrix)
    plan = survey(matrix, Terms(Keeps.SOLUTIONS, _PLENTY), 1, Monitor()).parts[0].plan
    assert isinstance(plan, Plan)
    parts |= medians([within_the_solve(matrix, plan, seed) for _ in range(_REPEATS)])
    parts["in all"] = serial = sum(parts.values())
    print_head("serial part", "time (ms)", "share of `workers=1`")
    for part, taken in parts.items():
        print_row(part, 1000 * taken, f"{taken / alone:.1%}")

    print_head("cores", *map(str, CORES))
    allowed = (alone / (serial + (alone - serial) / cores) for cores in CORES)
    print_row("speed-up that this share allows (a projection)", *allowed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.cores", description=__doc__)
    parser.add_argument("case", nargs="?", default="dense:2000")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=_SECONDS, help="to spend on the calls")
    arguments = parser.parse_args()
    main(arguments.case, arguments.seed, arguments.seconds)
