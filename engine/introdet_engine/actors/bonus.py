"""The bonus actor: turns solutions into divisors, and takes small primes by local Smith forms."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import trio

from introdet_engine.actors.context import Bonus, Context, Divisor, serve
from introdet_engine.actors.solver import SolvedBlock
from introdet_engine.algorithms.divisors.bonus import FactorHints, bonus
from introdet_engine.algorithms.divisors.divisor_check import BlockSolution
from introdet_engine.algorithms.divisors.local_smith import certain_powers, prime_groups
from introdet_engine.algorithms.divisors.sparse_local_smith import sparse_certain_powers
from introdet_engine.policy.messages import Finished, LocalForms, Stop
from introdet_engine.workers.interface import Task

_BRIEF_WIDTH, _BRIEF_BITS = 8, 1500  # such a bonus takes a millisecond or two


class BonusFactor:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._rounds: defaultdict[int, list[BlockSolution]] = defaultdict(list)

    async def run(self, inbox: trio.MemoryReceiveChannel[SolvedBlock | LocalForms | Stop]) -> None:
        await serve(inbox, self._obey)

    async def _obey(self, message: SolvedBlock | LocalForms) -> None:
        if isinstance(message, SolvedBlock):
            await self._take_bonus(message)
            return
        hints = self._context.facts().hints or FactorHints()
        groups = iter(prime_groups(message.primes, hints.exponent))
        if self._context.plan.sparse_local_form:  # there the primes of a group would share nothing
            groups = ({prime: power} for group in groups for prime, power in group.items())
        async with trio.open_nursery() as nursery:
            for _ in range(self._context.workers.cores):
                nursery.start_soon(self._take_local_forms, groups)
        self._context.report(Finished(message))

    async def _take_bonus(self, solved: SolvedBlock) -> None:
        context, order, solution = self._context, solved.order, solved.solution
        # A solve resumed from a checkpoint has weights of its own, and so shares no minors.
        earlier = self._rounds[order.round][: order.index - 1]
        solutions = [s for s in earlier if np.array_equal(s.weights, solution.weights)]
        self._rounds[order.round] = solutions = [*solutions, solution]
        seed = context.seed_for("bonus", order.round, order.index)
        memory = min(int(solution.bits) * solution.numerators.size * 4, context.workers.task_memory)
        brief = len(solutions) * order.width <= _BRIEF_WIDTH and solution.bits < _BRIEF_BITS
        task = Task(bonus, (solutions, seed), memory, brief=brief)
        (divisor, hints), seconds = await context.run("bonus", "bonus", task)
        if order.by_exponent:
            hints = self._hints_beyond(order.width, divisor)
        context.report(Bonus(order, divisor, hints, solved.seconds + seconds))

    def _hints_beyond(self, width: int, divisor: int) -> FactorHints:
        """A wide block has no lattice to show its last factor, so judge by what it gained."""
        facts = self._context.facts()
        assert facts.hints is not None
        gained = (divisor // facts.divisor.gcd(divisor)).bit_length() - 1
        average = int(gained) / (width - facts.hints.width)
        return replace(facts.hints, width=width, small_primes=(), factor_bits=average / 2)

    async def _take_local_forms(self, groups: Iterator[dict[int, int]]) -> None:
        context, memory = self._context, self._context.plan.local_form.memory
        for powers in groups:
            task = Task(certain_powers, (context.matrix, powers), memory)
            if context.plan.sparse_local_form:
                arguments = (context.matrix, context.remaindering, powers)
                task = Task(sparse_certain_powers, arguments, memory)
            name = f"local forms at {', '.join(map(str, powers))}"
            exponents, _ = await context.run("bonus", name, task, work=tuple(powers))
            for prime, exponent in exponents.items():
                context.report(Divisor(prime**exponent, prime))
