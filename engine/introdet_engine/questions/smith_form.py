"""The Smith form of a matrix of any shape, from a largest nonsingular minor of its core.

The minor's determinant, over the denominators of the other lines, is a multiple of the factors.
Where that has only small primes, eliminations find them. Otherwise all the other lines are solved
for, which shows at which primes the minor's own invariant factors serve.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from introdet_engine.actors.side_by_side import side_by_side
from introdet_engine.algorithms.exact.invariant_factors import Factors, Modulus, merged
from introdet_engine.algorithms.rectangular import minors, smith
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.questions.factors import invariant_factors, kept_determinant
from introdet_engine.questions.rank import Rank, core_of, part_of, run_on
from introdet_engine.workers.interface import Result, Task, Workers

_MOST_SPARSE_SOLVED = 2**24  # entries; beyond, a sparse elimination is likelier to end first
_SPARSE_GROUPS = 6  # of primes in one sparse elimination; with more, few entries are units
_INSTANT_BITS = 20_000  # of a number whose gcds take a millisecond or two


async def answer(job: Job, matrix: Matrix) -> tuple[int, Factors]:
    """The rank, and the nonzero factors above 1, from the largest down."""
    async with job.about(matrix, 0) as subject, core_of(subject) as (core, pivots):
        rank = Rank(core)
        with job.journal.followed_by(1):
            order = (await rank.proved()).order
        return pivots + order, await _nonzero_factors(core, rank) if order else ()


async def _nonzero_factors(core: Subject, rank: Rank) -> Factors:
    minor, square, is_symmetric = rank.known.minor, core.matrix, False
    if square.shape != (minor.order, minor.order):
        square, is_symmetric = await run_on(core, "minor", minors.square_of, minor)
    sides = (
        False,
        not is_symmetric,
    )  # whether each is turned; in symmetry, the columns serve twice
    for turned in sides:
        if rank.lines_left(turned) and not rank.known.solved[turned]:
            await rank.solve_more(turned)
    async with part_of(core, square) as own:
        while True:
            left = sum(map(rank.lines_left, sides))
            denominator = math.prod(rank.known.denominators[turned] for turned in sides)
            if not left and denominator == 1:
                return await invariant_factors(own)
            terms = await kept_determinant(own), denominator, not left
            shared, multiple, is_smooth = await _arithmetic(core, smith.split_determinant, *terms)
            is_dense = isinstance(core.matrix, DenseMatrix)
            if not left or is_smooth or (left * minor.order > _MOST_SPARSE_SOLVED and not is_dense):
                break
            await rank.solve_more(max(sides, key=rank.lines_left))
        factors = await invariant_factors(own) if shared > 1 else ()
    factors = await _arithmetic(core, smith.parts_within, shared, factors)
    return merged(factors, await _eliminated(core, rank, multiple))


async def _eliminated(core: Subject, rank: Rank, multiple: int) -> Factors:
    """Eliminate modulo growing powers of the multiple's primes, until each is settled."""
    memory = min(core.workers.task_memory, smith.elimination_memory(core.matrix, multiple))
    size, passes = 1 if isinstance(core.matrix, DenseMatrix) else _SPARSE_GROUPS, 0
    moduli: list[Modulus] = []

    async def eliminate(index: int, workers: Workers) -> bool:
        arguments = core.shared, rank.known.minor.order, moduli[index], memory
        task = Task(smith.nonzero_factors_modulo, arguments, memory, elastic=True)
        seconds = minors.prime_seconds(core.matrix) * (len(moduli) - index) / core.workers.cores
        found = await replace(core, workers=workers).run("Smith form", task, seconds)
        settled = smith.settled_with(rank.known.settled, found, moduli[index].value)
        rank.learn(replace(rank.known, factors=merged(rank.known.factors, found), settled=settled))
        return True

    while moduli := await _arithmetic(
        core, smith.open_moduli, multiple, rank.known.factors, rank.known.settled, passes, size
    ):
        await side_by_side(core.workers, [memory] * len(moduli), eliminate)
        passes += 1
    return rank.known.factors


async def _arithmetic(
    subject: Subject, function: Callable[..., Result], number: int, *rest: object
) -> Result:
    """Run a task that takes a few gcds with this number."""
    bits = number.bit_length()
    task = Task(function, (number, *rest), 8 * bits, instant=bits < _INSTANT_BITS)
    return await subject.run("missing primes", task)
