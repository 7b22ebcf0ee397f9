"""The solver: random systems for the bonus actor, the caller's own, bounds, and null vectors."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import trio

from introdet_engine.actors.context import Bound, Context, Lifted, Proved, serve
from introdet_engine.algorithms.bounds.preconditioned_bound import preconditioned_bound
from introdet_engine.algorithms.divisors.block_solve import SolveRequest, lift_share, solve_block
from introdet_engine.algorithms.divisors.divisor_check import BlockSolution
from introdet_engine.algorithms.exact.null_vector import prove_singular
from introdet_engine.algorithms.exact.rational_solution import SolutionRequest, solve_exactly
from introdet_engine.algorithms.lifting.expansion import Expansion, joined_shares
from introdet_engine.arrays import Objects
from introdet_engine.planning.dense_costs import wide_block_memory
from introdet_engine.policy.messages import (
    FindNullVector,
    Finished,
    Precondition,
    Solve,
    SolveSystem,
    Stop,
    Tighten,
)
from introdet_engine.workers.interface import Task

_Order: TypeAlias = Solve | SolveSystem | Tighten | Precondition | FindNullVector

_WORTH_SPREADING_OVERHEADS = 30


@dataclass(frozen=True)
class SolvedBlock:
    """A finished solve, which the solver hands to the bonus actor."""

    order: Solve
    solution: BlockSolution
    seconds: float


class Solver:
    def __init__(self, context: Context, to_bonus: trio.MemorySendChannel[SolvedBlock]) -> None:
        self._context, self._to_bonus = context, to_bonus
        # A resumed call must not repeat the right-hand sides of the one before, seed or no seed.
        self._epoch, self._attempts = len(context.facts().primes), 0

    async def run(self, inbox: trio.MemoryReceiveChannel[_Order | Stop]) -> None:
        await serve(inbox, self._obey)

    async def _obey(self, order: _Order) -> None:
        context, dense = self._context, self._context.plan.dense
        match order:
            case Solve():
                if solved := await self._solve(order):
                    self._to_bonus.send_nowait(solved)
                    return
                context.report(Lifted(None))
            case SolveSystem():
                context.report(Finished(order, await self._solve_system(order)))
                return
            case Tighten():
                method = context.plan.bounding
                bounded = (context.matrix, *method.options)
                bound = Task(method.function, bounded, method.cost.memory, elastic=True)
                bits, _ = await context.run("solver", "tight bound", bound, order=order)
                context.report(Bound(bits))
            case Precondition():
                memory = dense.preconditioning.memory
                bound = Task(preconditioned_bound, (context.matrix,), memory, elastic=True)
                bits, _ = await context.run("solver", "preconditioned bound", bound, order=order)
                context.report(Bound(bits))
            case FindNullVector():
                arguments = (context.matrix, context.facts().bound_bits, self._fresh_seed())
                task = Task(prove_singular, arguments, dense.null_vector.memory, elastic=True)
                if (await context.run("solver", "null vector", task, order=order))[0]:
                    context.report(Proved(0, "kernel_vector"))
        context.report(Finished(order))

    async def _solve(self, order: Solve) -> SolvedBlock | None:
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
                order,
            )
        finally:
            context.workers.release(arguments[-1])
        if solution is None:
            return None
        context.journal.solves += order.width
        return SolvedBlock(order, solution, spread + seconds)

    async def _solve_system(self, order: SolveSystem) -> tuple[Objects, int]:
        context, plan, workers = self._context, self._context.plan, self._context.workers
        vectors, seed = order.vectors, context.seed_for("solution")
        solver = plan.block.cost.memory + wide_block_memory(plan.n, plan.entry_bits, len(vectors))
        if solver >= workers.task_memory:
            raise workers.too_large(solver)
        request = SolutionRequest(
            order.denominator, plan.bound_bits, seed, solver, workers.task_memory
        )
        memory = min(request.most_memory(plan.n, plan.entry_bits, vectors), workers.task_memory)
        shared = [await workers.share(value) for value in (vectors, context.facts().lifting)]
        arguments = (context.matrix, context.solving, request, *shared)
        keep = (lambda lifted: context.report(Lifted(lifted))) if context.resumable else None
        try:
            task = Task(solve_exactly, arguments, memory, elastic=True)
            found, _ = await context.run("solver", "solve", task, keep, order)
        finally:
            for value in shared:
                workers.release(value)
        context.journal.solves += len(vectors)
        return found

    async def _lift_in_shares(self, request: SolveRequest, memory: int) -> Expansion | None:
        """Have each core lift some of the vectors, where cores cannot share one task."""
        context, plan = self._context, self._context.plan
        count = min(context.workers.solve_shares, request.width)
        lifting_seconds = plan.block.cost.seconds - plan.solving.setup.seconds
        worth = lifting_seconds > _WORTH_SPREADING_OVERHEADS * context.workers.task_seconds
        if count < 2 or not request.digit_memory or not worth:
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
