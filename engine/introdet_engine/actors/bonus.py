"""The bonus actor: turns solutions into divisors, and finds more by elimination modulo primes."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import trio

from introdet_engine.actors.context import Bonus, Context, Divisor, FactorDivisors, serve
from introdet_engine.actors.solver import SolvedBlock
from introdet_engine.algorithms.divisors.bonus import FactorHints, bonus
from introdet_engine.algorithms.divisors.divisor_check import BlockSolution
from introdet_engine.algorithms.divisors.local_smith import certain_powers, prime_groups
from introdet_engine.algorithms.divisors.sparse_local_smith import sparse_certain_powers
from introdet_engine.algorithms.exact.invariant_factors import (
    Modulus,
    factors_modulo,
    factors_of_solution,
    merged,
)
from introdet_engine.algorithms.rectangular.smith import (
    elimination_memory,
    nonzero_factors_modulo,
    open_moduli,
)
from introdet_engine.planning.smith_costs import elimination_cost, has_local_forms
from introdet_engine.policy.messages import Eliminate, FindModuli, Finished, LocalForms, Stop
from introdet_engine.workers.interface import Task

_Message: TypeAlias = SolvedBlock | LocalForms | FindModuli | Eliminate

_INSTANT_WIDTH, _INSTANT_BITS = 8, 1500  # such a bonus takes a millisecond or two
INSTANT_FACTORING = 20_000  # and so does the trial division of a determinant of so many bits


class BonusFactor:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._rounds: defaultdict[int, list[BlockSolution]] = defaultdict(list)

    async def run(self, inbox: trio.MemoryReceiveChannel[_Message | Stop]) -> None:
        await serve(inbox, self._obey)

    async def _obey(self, message: _Message) -> None:
        context, result = self._context, None
        match message:
            case SolvedBlock(order):
                await (self._take_factors if order.for_factors else self._take_bonus)(message)
                return
            case LocalForms(primes):
                groups = prime_groups(primes, (context.facts().hints or FactorHints()).exponent)
                if (
                    context.plan.sparse_local_form
                ):  # there the primes of a group would share nothing
                    groups = [{prime: power} for group in groups for prime, power in group.items()]
                await context.run_each(message, groups, self._take_local_forms)
            case FindModuli(determinant, passes, size):
                facts, bits = context.facts(), determinant.bit_length()
                settled = facts.rank.settled if facts.rank else 1
                arguments = determinant, facts.factors, settled, passes, size
                task = Task(open_moduli, arguments, 8 * bits, instant=bits < INSTANT_FACTORING)
                result, _ = await context.run("bonus", "missing primes", task)
            case Eliminate(moduli, determinant):
                of_square = partial(self._eliminate, determinant)
                each = self._eliminate_any_shape if context.facts().rank else of_square
                await context.run_each(message, [*moduli], each)
        context.report(Finished(message, result))

    async def _take_bonus(self, solved: SolvedBlock) -> None:
        context, order, solution = self._context, solved.order, solved.solution
        # A solve resumed from a checkpoint has weights of its own, and so shares no minors.
        earlier = self._rounds[order.round][: order.index - 1]
        solutions = [s for s in earlier if np.array_equal(s.weights, solution.weights)]
        self._rounds[order.round] = solutions = [*solutions, solution]
        seed = context.seed_for("bonus", order.round, order.index)
        instant = len(solutions) * order.width <= _INSTANT_WIDTH and solution.bits < _INSTANT_BITS
        task = Task(bonus, (solutions, seed), self._memory_for(solution), instant=instant)
        (divisor, hints), seconds = await context.run("bonus", "bonus", task)
        if order.by_exponent:
            hints = self._hints_beyond(order.width, divisor)
        context.report(Bonus(order, divisor, hints, solved.seconds + seconds))

    def _hints_beyond(self, width: int, divisor: int) -> FactorHints:
        """Judge the next factors by what a wide block gained, as it has no lattice to show them."""
        facts = self._context.facts()
        assert facts.hints is not None
        gained = (divisor // facts.divisor.gcd(divisor)).bit_length() - 1
        average = int(gained) / (width - facts.hints.width)
        return replace(facts.hints, width=width, small_primes=(), factor_bits=average / 2)

    async def _take_local_forms(self, powers: dict[int, int]) -> None:
        context, memory = self._context, self._context.plan.local_form.memory
        task = Task(certain_powers, (context.matrix, powers), memory)
        if context.plan.sparse_local_form:
            arguments = (context.matrix, context.remaindering, powers)
            task = Task(sparse_certain_powers, arguments, memory)
        name = f"local forms at {', '.join(map(str, powers))}"
        exponents, _ = await context.run("bonus", name, task)
        for prime, exponent in exponents.items():
            context.report(Divisor(prime**exponent, prime))

    async def _take_factors(self, solved: SolvedBlock) -> None:
        context, order, solution = self._context, solved.order, solved.solution
        task = Task(factors_of_solution, (solution,), self._memory_for(solution))
        factors, seconds = await context.run("bonus", "bonus", task)
        exponent = max(merged(context.facts().factors, factors), default=1)
        hints = FactorHints(order.width, (), 0, exponent, exponent.bit_length(), solution.padic)
        context.report(Bonus(order, 1, hints, solved.seconds + seconds, factors))

    async def _eliminate(self, determinant: int, modulus: Modulus) -> None:
        context, plan, room = self._context, self._context.plan, self._context.workers.task_memory
        fits = has_local_forms(plan) and plan.local_form.memory <= room
        memory = min(elimination_cost(plan, modulus).memory, room)
        method = context.remaindering if fits else None
        task = Task(factors_modulo, (context.matrix, modulus, method, determinant, memory), memory)
        context.report(FactorDivisors((await context.run("bonus", "Smith form", task))[0]))

    async def _eliminate_any_shape(self, modulus: Modulus) -> None:
        context, known, matrix = (
            self._context,
            self._context.facts().rank,
            self._context.part.matrix,
        )
        assert known is not None and matrix is not None
        memory = min(elimination_memory(matrix, modulus), context.workers.task_memory)
        arguments = context.matrix, known.minor.order, modulus, memory
        task = Task(nonzero_factors_modulo, arguments, memory, elastic=True)
        factors, _ = await context.run("bonus", "Smith form", task)
        context.report(FactorDivisors(factors, modulus.value))

    def _memory_for(self, solution: BlockSolution) -> int:
        needed = int(solution.bits) * solution.numerators.size * 4
        return min(needed, self._context.workers.task_memory)
