"""The solver: random systems for the bonus actor, the tight bounds, and kernel vectors."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import trio

from introdet_engine.actors.context import Bound, Context, Lifted, Proved, serve
from introdet_engine.algorithms.bounds.preconditioned_bound import preconditioned_bound
from introdet_engine.algorithms.divisors.block_solve import SolveRequest, lift_share, solve_block
from introdet_engine.algorithms.divisors.divisor_check import BlockSolution
from introdet_engine.algorithms.exact.null_vector import prove_singular
from introdet_engine.algorithms.lifting.expansion import Expansion, joined_shares
from introdet_engine.planning.dense_costs import wide_block_memory
from introdet_engine.policy.messages import FindKernel, Finished, Precondition, Solve, Stop, Tighten
from introdet_engine.workers.interface import Task

_Order: TypeAlias = Solve | Tighten | Precondition | FindKernel

_WORTH_SPREADING_OVERHEADS = 30


@dataclass(frozen=True)
class SolvedBlock:
    """From the solver to the bonus actor."""

    order: Solve
    solution: BlockSolution
    seconds: float


class Solver:
    def __init__(self, context: Context) -> None:
        self._context = context
        # A resumed call must not repeat the right-hand sides of the one before, seed or no seed.
        self._epoch, self._attempts = len(context.facts().primes), 0

    async def run(
        self,
        inbox: trio.MemoryReceiveChannel[_Order | Stop],
        to_bonus: trio.MemorySendChannel[SolvedBlock],
    ) -> None:
        await serve(inbox, partial(self._obey, to_bonus))

    async def _obey(self, to_bonus: trio.MemorySendChannel[SolvedBlock], order: _Order) -> None:
        context, dense = self._context, self._context.plan.dense
        match order:
            case Solve():
                if solved := await self.solve(order):
                    to_bonus.send_nowait(solved)
                    return
                context.report(Lifted(None))
            case Tighten():
                method = context.plan.bounding
                bounded = (context.matrix, *method.options)
                bound = Task(method.function, bounded, method.cost.memory, elastic=True)
                bits, _ = await context.run("solver", "tight bound", bound, work=())
                context.report(Bound(bits))
            case Precondition():
                memory = dense.preconditioning.memory
                bound = Task(preconditioned_bound, (context.matrix,), memory, elastic=True)
                bits, _ = await context.run("solver", "preconditioned bound", bound, work=())
                context.report(Bound(bits))
            case FindKernel():
                arguments = (context.matrix, context.facts().bound_bits, self._fresh_seed())
                task = Task(prove_singular, arguments, dense.kernel_vector.memory, elastic=True)
                if (await context.run("solver", "kernel vector", task, work=()))[0]:
                    context.report(Proved(0, "kernel_vector"))
        context.report(Finished(order))

    async def solve(self, order: Solve) -> SolvedBlock | None:
        context, plan = self._context, self._context.plan
        request, began = self._request(order), context.journal.now()
        memory = plan.block.cost.memory + request.digit_memory
        memory += wide_block_memory(plan.n, plan.entry_bits, order.width)
        memory = min(memory, context.workers.task_memory)

        def keep(lifted: Expansion) -> None:
            context.report(Lifted(replace(lifted, stand_in=plan.stand_in)))

        resumed = context.facts().lifting
        # A block's facts hold for whatever stands in for it, but a lifting is of one matrix.
        wanted = (order.width, order.rows), plan.stand_in
        if resumed is not None and (resumed.projected_shape, resumed.stand_in) != wanted:
            resumed = None
        if resumed is None and (resumed := await self._lift_in_shares(request, memory)):
            keep(resumed)

        spread = context.journal.now() - began
        arguments = (context.matrix, context.solving, request, await context.workers.share(resumed))
        try:
            solution, seconds = await context.run(
                "solver",
                f"solve, {order.width} wide",
                Task(solve_block, arguments, memory, elastic=True),
                keep if context.resumable else None,
                work=(order.rows, request.exponent),
            )
        finally:
            context.workers.release(arguments[-1])
        if solution is None:
            return None
        context.journal.solves += order.width
        return SolvedBlock(order, solution, spread + seconds)

    async def _lift_in_shares(self, request: SolveRequest, memory: int) -> Expansion | None:
        """Where cores cannot share one task, each lifts some of the vectors."""
        context, plan = self._context, self._context.plan
        count = min(context.workers.solve_shares, request.width)
        lifting_seconds = plan.block.cost.seconds - plan.solving.setup.seconds
        worth = lifting_seconds > _WORTH_SPREADING_OVERHEADS * context.workers.task_seconds
        if count < 2 or not request.digit_memory or not (worth or request.exponent):
            return None
        parts: dict[int, Expansion] = {}

        async def lift(share: range) -> None:
            task = Task(lift_share, (context.matrix, context.solving, request, share), memory)
            name = f"lift, {len(share)} of {request.width}"
            if part := (await context.run("solver", name, task))[0]:
                parts[share.start] = part

        async with trio.open_nursery() as nursery:
            for first, last in pairwise(request.width * i // count for i in range(count + 1)):
                nursery.start_soon(lift, range(first, last))
        return joined_shares([parts[i] for i in sorted(parts)]) if len(parts) == count else None

    def _request(self, order: Solve) -> SolveRequest:
        context, facts = self._context, self._context.facts()
        request = SolveRequest(
            order.width,
            order.rows,
            facts.bound_bits,
            self._fresh_seed(),
            context.seed_for("round", self._epoch, order.round),
            context.plan.digit_memory,
            numeric=not (facts.hints and facts.hints.padic),
        )
        if order.by_exponent and (hints := facts.hints):
            return replace(request, exponent=hints.exponent, first_bits=hints.precision_bits)
        return request

    def _fresh_seed(self) -> int:
        self._attempts += 1
        return self._context.seed_for("solve", self._epoch, self._attempts)
