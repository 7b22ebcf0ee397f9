"""Finds invariant factors: by block solves while those are quicker, and then by eliminations."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import trio

from introdet_engine.actors.context import Context
from introdet_engine.actors.solver import Solver
from introdet_engine.algorithms.divisors.bonus import FactorHints
from introdet_engine.algorithms.exact.invariant_factors import (
    Factors,
    Modulus,
    factors_modulo,
    factors_of_solution,
    merged,
    missing_moduli,
)
from introdet_engine.evidence.facts import Facts
from introdet_engine.planning.smith_costs import (
    elimination_cost,
    groups_at_a_time,
    has_local_forms,
    wider_block_cost,
)
from introdet_engine.policy.messages import SPARE_ROWS, Solve, duration
from introdet_engine.workers.interface import Task

_WIDENING = 3  # so that all the earlier blocks cost less than the last
_REPEATS = 2  # of the first block, while it is only by chance that it misses something
_BRIEF_BITS = 20_000  # a determinant this short is factored in a millisecond or two


class FactorFinder:
    def __init__(self, context: Context, learn: Callable[[Facts], None], determinant: int) -> None:
        self._context, self._learn, self._determinant = context, learn, determinant
        self._solver = Solver(context)
        self._solves = self._passes = 0

    async def run(self) -> Factors:
        moduli = await self._missing()
        while moduli and (order := self._next_solve(moduli)) and await self._solve(order):
            moduli = await self._missing()
        while moduli:
            self._context.journal.decide("eliminate", f"{len(moduli)} moduli hold what is missing")
            waiting = iter(moduli)
            async with trio.open_nursery() as nursery:
                for _ in range(min(len(moduli), self._context.workers.cores)):
                    nursery.start_soon(self._eliminate, waiting)
            self._passes += 1
            moduli = await self._missing()
        self._context.journal.decide("finish", "the factors multiply to the determinant")
        return self._context.facts().factors

    async def _missing(self) -> list[Modulus]:
        context, bits = self._context, self._determinant.bit_length()
        size = groups_at_a_time(context.plan, self._passes)
        arguments = context.facts().factors, self._determinant, self._passes, size
        task = Task(missing_moduli, arguments, 8 * bits, brief=bits < _BRIEF_BITS)
        return (await context.run("bonus", "missing primes", task))[0]

    def _next_solve(self, moduli: list[Modulus]) -> Solve | None:
        context, plan, facts = self._context, self._context.plan, self._context.facts()
        done = facts.hints.width if facts.hints else 0
        has_room = len(facts.factors) < done - SPARE_ROWS / 2 and self._solves <= _REPEATS
        if wider := bool(facts.factors) and done > 0 and not has_room:
            width = min(_WIDENING * done, plan.n + SPARE_ROWS)
            rows, cost = width + SPARE_ROWS, wider_block_cost(plan, width, facts.factors[0])
        else:
            width, rows, cost = plan.block.width, plan.block.rows, plan.block.cost
        each = [elimination_cost(plan, modulus).seconds for modulus in moduli]
        rival = max(sum(each) / context.workers.cores, *each)
        exhausted = width <= done if wider else self._solves > _REPEATS
        if exhausted or cost.seconds >= rival or cost.memory > context.workers.task_memory:
            return None
        reason = f"it should take {duration(cost.seconds)}, and eliminations {duration(rival)}"
        return Solve(width, rows, self._solves, 1, reason, wider)

    async def _solve(self, order: Solve) -> bool:
        context = self._context
        context.journal.decide("solve", order.reason)
        self._solves += 1
        if (solved := await self._solver.solve(order)) is None:
            return False
        solution = solved.solution
        memory = min(int(solution.bits) * solution.numerators.size * 4, context.workers.task_memory)
        found, _ = await context.run(
            "bonus", "bonus", Task(factors_of_solution, (solution,), memory)
        )
        factors = merged(context.facts().factors, found)
        exponent = max(factors, default=1)
        hints = FactorHints(order.width, (), 0, exponent, exponent.bit_length(), solution.padic)
        self._learn(replace(context.facts(), factors=factors, hints=hints, lifting=None))
        return True

    async def _eliminate(self, moduli: Iterator[Modulus]) -> None:
        context, plan, workers = self._context, self._context.plan, self._context.workers
        fits = has_local_forms(plan) and plan.local_form.memory <= workers.task_memory
        method = context.remaindering if fits else None
        for modulus in moduli:
            memory = min(elimination_cost(plan, modulus).memory, workers.task_memory)
            arguments = context.matrix, modulus, method, self._determinant, memory
            found, _ = await context.run(
                "bonus", "Smith form", Task(factors_modulo, arguments, memory), work=modulus
            )
            self._learn(replace(context.facts(), factors=merged(context.facts().factors, found)))
