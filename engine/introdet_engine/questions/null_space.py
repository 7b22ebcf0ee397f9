"""Null vectors of a matrix of any shape, and so the solutions of any system.

Both solve for some columns by those of a nonsingular minor, and check the other rows. A null space
that passes needs no other proof of the rank, and nor does a solution.
"""

import numpy as np

from introdet_engine.algorithms.rectangular import null_vectors
from introdet_engine.algorithms.rectangular.elimination import Pivoted, round_seconds
from introdet_engine.arrays import Objects
from introdet_engine.errors import NO_SOLUTION, NoSolution
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.questions.rank import (
    holds,
    minor_of,
    part_of,
    run_on,
    solve_for,
    unit_pivots_of,
)
from introdet_engine.questions.solution import Solved
from introdet_engine.workers.interface import Task


async def basis(job: Job, matrix: Matrix) -> Objects:
    """A basis of the null space, one vector to a row."""
    async with job.about(matrix, 0) as subject:
        pivoted = await unit_pivots_of(subject)
        async with part_of(subject, pivoted.core) as core:
            above = 0
            while True:
                minor = (await minor_of(core, above)).minor
                columns = np.delete(np.arange(core.matrix.width), minor.columns)
                solved = await solve_for(core, minor, columns)
                if await holds(core, minor, columns, solved):
                    break
                above = minor.order
        free = pivoted.free_columns(minor.columns, matrix.width)
        memory = _memory_for(subject, matrix.width * len(free), solved, pivoted)
        arguments = pivoted.without_core(), minor, free, solved, matrix.width, memory
        return await subject.run("null vectors", Task(null_vectors.null_vectors, arguments, memory))


async def any_solutions(job: Job, matrix: Matrix, vectors: Objects, denominator: int) -> Solved:
    """Find some W and the least q with A·w = q·b, for each row b of vectors/denominator.

    Raises NoSolution once the rank is proved, and the minor's solution fails another row.
    """
    async with job.about(matrix, 0) as subject:
        pivoted, unknown = await run_on(
            subject,
            "unit pivots",
            null_vectors.reduce_system,
            vectors,
            seconds=round_seconds(matrix),
            more_memory=null_vectors.system_memory(matrix, vectors),
        )
        columns = np.arange(unknown.width, pivoted.core.width)
        async with subject.other(unknown) as left, subject.other(pivoted.core) as system:
            while True:
                minor = (await minor_of(left, above=0)).minor
                solved = await solve_for(system, minor, columns)
                if await holds(system, minor, columns, solved):
                    break
                if (await minor_of(left)).minor.order == minor.order:
                    raise NoSolution(NO_SOLUTION)
        width = matrix.width + len(vectors)
        memory = _memory_for(subject, width * len(vectors), solved, pivoted)
        shape = len(vectors), matrix.width
        arguments = pivoted.without_core(), minor, solved, shape, denominator, memory
        return await subject.run("solutions", Task(null_vectors.solutions, arguments, memory))


def _memory_for(subject: Subject, cells: int, solved: Solved, pivoted: Pivoted) -> int:
    return min(subject.workers.task_memory, null_vectors.most_memory(cells, solved, pivoted))
