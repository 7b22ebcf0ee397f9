"""The determinant's neighbours: invariant factors, and exact solutions.

Each is put to the whole matrix, since the blocks and gcds that the survey takes out of a
determinant do not simply multiply here. Each keeps facts of its own in the checkpoint.
"""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace

import trio

from introdet_engine.actors.context import Context, Finding, Lifted
from introdet_engine.actors.invariant_factors import FactorFinder
from introdet_engine.algorithms.arithmetic.congruence import determinant_modulo
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.exact.invariant_factors import Factors
from introdet_engine.algorithms.exact.rational_solution import SolutionRequest, solve_exactly
from introdet_engine.arrays import Objects
from introdet_engine.errors import SINGULAR, SingularMatrix, TooLarge
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Ledger, determine, lease_for
from introdet_engine.journal import Journal
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.dense_costs import wide_block_memory
from introdet_engine.planning.plan import Plan
from introdet_engine.planning.survey import is_brief, survey_memory, whole_survey
from introdet_engine.settings import Settings
from introdet_engine.workers.interface import Pool, Resumption, Task


class Question:
    """One call's question about one matrix."""

    def __init__(
        self,
        matrix: Matrix,
        settings: Settings,
        pool: Pool,
        journal: Journal,
        ledger: Ledger | None,
    ) -> None:
        self._matrix, self._settings = matrix, replace(settings, epsilon=0.0)
        self._pool, self._journal, self._ledger = pool, journal, ledger
        self._key, self._facts = "", Facts(math.inf, PrimePool())

    async def invariant_factors(self) -> Factors:
        self._recall("invariant factors")
        determinant = await self._determinant()
        if abs(determinant) == 1:
            return ()
        async with self._context(or_core=True) as context:
            return await FactorFinder(context, self._learn, determinant).run()

    async def solutions(self, vectors: Objects, denominator: int) -> tuple[Objects, int]:
        """(W, q) with A·w = q·b for each row b of vectors/denominator, and the least such q."""
        self._recall("solution")
        while True:
            async with self._context(or_core=False) as context, trio.open_nursery() as nursery:
                nursery.start_soon(self._stop_unless_nonsingular, context, nursery.cancel_scope)
                found = await _solve(context, vectors, denominator)
            if not nursery.cancel_scope.cancel_called:
                return found
            await self._determinant()

    async def _determinant(self) -> int:
        if (proved := self._facts.proved) is None:
            arguments = self._matrix, self._settings, self._pool, self._journal, self._ledger
            verdict = (await determine(*arguments)).verdict
            proved, bits = (verdict.value, verdict.finished_by), verdict.value.bit_length()
            self._learn(replace(self._facts, proved=proved, bound_bits=bits))
        if not proved[0]:
            raise SingularMatrix(SINGULAR)
        return proved[0]

    async def _stop_unless_nonsingular(self, context: Context, solving: trio.CancelScope) -> None:
        """A singular system may have solutions too. A residue of 0 leaves the matter open."""
        if not self._facts.primes and self._facts.proved is None:
            primes = (next(self._facts.pool.draw(context.seed_for("primes"))),)
            arguments = (context.matrix, context.remaindering, primes)
            task = Task(determinant_modulo, arguments, context.plan.remaindering.cost.memory)
            residue, _ = await context.run("cra", "1 prime", task, work=primes)
            self._journal.primes += 1
            facts = replace(self._facts, bound_bits=context.plan.bound_bits)
            self._learn(facts.with_residues(primes, residue))
        if not (self._facts.cofactor.residue or (self._facts.proved or [0])[0]):
            solving.cancel()

    @asynccontextmanager
    async def _context(self, or_core: bool) -> AsyncIterator[Context]:
        journal, series = self._journal, self._ledger.series if self._ledger else None
        async with lease_for(self._matrix, self._pool, journal) as workers:
            matrix = await workers.share(self._matrix)
            memory, brief = survey_memory(self._matrix), is_brief(self._matrix)
            arguments = self._matrix if brief else matrix, or_core, workers.task_memory
            task = Task(whole_survey, arguments, min(memory, workers.task_memory), brief=brief)
            try:
                (part,) = (await journal.run(workers, "supervisor", "survey", task))[0].parts
                plan = part.plan
                assert isinstance(plan, Plan)
                if part.matrix is not None:
                    matrix = await workers.share(part.matrix)
                remaindering, solving = [
                    await workers.share(m) for m in (plan.remaindering, plan.solving)
                ]
                yield Context(
                    workers,
                    journal,
                    plan,
                    matrix,
                    remaindering,
                    solving,
                    lambda: self._facts,
                    self._hear,
                    self._settings.seed,
                    resumable=self._ledger is not None,
                    resumption=Resumption(series, (self._key,)) if series else None,
                )
            except* TooLarge as errors:
                raise workers.too_large(max(error.args[0] for error in errors.exceptions)) from None

    def _hear(self, finding: Finding) -> None:
        assert isinstance(finding, Lifted)
        lifting = finding.expansion and finding.expansion.after(self._facts.lifting)
        self._learn(replace(self._facts, lifting=lifting))

    def _recall(self, topic: str) -> None:
        if self._ledger is not None:
            self._key = f"{topic} of {self._ledger.digest}"
            self._facts = self._ledger.parts.get(self._key, self._facts)

    def _learn(self, facts: Facts) -> None:
        self._facts = facts
        if self._ledger is not None:
            self._ledger.parts[self._key] = facts


async def _solve(context: Context, vectors: Objects, denominator: int) -> tuple[Objects, int]:
    if not len(vectors):
        return vectors, 1
    plan, workers = context.plan, context.workers
    solver = plan.block.cost.memory + wide_block_memory(plan.n, plan.entry_bits, len(vectors))
    request = SolutionRequest(
        denominator, plan.bound_bits, context.seed_for("solution"), solver, workers.task_memory
    )
    memory = min(request.most_memory(plan.n, plan.entry_bits, vectors), workers.task_memory)
    if solver >= workers.task_memory:
        raise TooLarge(solver)
    shared = [await workers.share(value) for value in (vectors, context.facts().lifting)]
    arguments = (context.matrix, context.solving, request, *shared)
    task = Task(solve_exactly, arguments, memory, elastic=plan.threaded)
    work = (denominator, *vectors.flat) if context.resumable else None
    keep = (lambda lifted: context.report(Lifted(lifted))) if context.resumable else None
    found, _ = await context.run("solver", "solve", task, keep, work)
    context.journal.solves += len(vectors)
    return found
