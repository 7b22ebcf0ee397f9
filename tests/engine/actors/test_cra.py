"""The CRA pool on a virtual clock, with workers that cost what those of a cluster do."""

import random
from itertools import islice, pairwise
from types import SimpleNamespace

import pytest
import trio
from trio.testing import MockClock

from introdet_engine.actors.cra import CraPool
from introdet_engine.algorithms.arithmetic.congruence import combine, merge_all
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.evidence.facts import Facts
from introdet_engine.policy.messages import Remainder

ROUND_TRIP, DISPATCH = 0.015, 0.005
SHUFFLED = 8 * DISPATCH  # trio starts the few batches that are launched together in any order
VALUE = -(7**400)


def simulate(cores, primes, prime_seconds, enough=None, jitter=0.0):
    """The seconds until enough of the primes are reported, the reports, and the tasks."""
    client, rng, reported, tasks = trio.Lock(), random.Random(1), [], []

    async def run(actor, name, task, **_):
        tasks.append(task)
        async with client:
            await trio.sleep(DISPATCH)
        if task.function is merge_all:
            await trio.sleep(ROUND_TRIP)
            return merge_all(*task.arguments, Monitor()), 0
        batch = task.arguments[-1]
        seconds = len(batch) * prime_seconds * (1 + jitter * rng.random())
        await trio.sleep(seconds + ROUND_TRIP - DISPATCH)
        return combine(batch, [VALUE % prime for prime in batch]), seconds

    async def main():
        report, findings = trio.open_memory_channel(float("inf"))
        orders, inbox = trio.open_memory_channel(1)
        context = SimpleNamespace(
            workers=SimpleNamespace(
                cores=cores, task_seconds=ROUND_TRIP, dispatch_seconds=DISPATCH, task_memory=2**30
            ),
            plan=SimpleNamespace(
                prime_seconds=prime_seconds,
                remaindering=SimpleNamespace(lanes=1, cost=SimpleNamespace(memory=0)),
            ),
            facts=lambda: Facts(1e6, PrimePool()),
            now=trio.current_time,
            seed_for=lambda purpose: 1,
            matrix=None,
            remaindering=None,
            report=report.send_nowait,
            run=run,
        )
        orders.send_nowait(Remainder(primes, cores, ""))
        async with trio.open_nursery() as nursery:
            nursery.start_soon(CraPool(context).run, inbox)
            began, count = trio.current_time(), 0
            while count < (enough or primes):
                reported.append(await findings.receive())
                count += len(reported[-1].primes)
            nursery.cancel_scope.cancel()
        return trio.current_time() - began

    return trio.run(main, clock=MockClock(autojump_threshold=0)), reported, tasks


@pytest.mark.parametrize("prime_seconds", [1e-4, 3e-3, 0.05])
def test_more_cores_never_take_longer(prime_seconds):
    times = [simulate(cores, 1000, prime_seconds)[0] for cores in (2, 16, 64, 1024)]
    assert all(wider <= narrower + SHUFFLED for narrower, wider in pairwise(times))


def test_an_hour_of_primes_keeps_256_cores_busy():
    assert simulate(256, 7200, 0.5)[0] * 256 * 0.85 < 3600


def test_a_small_determinant_does_not_wait_for_long_batches():
    narrow, wide = (simulate(cores, 7200, 0.05, enough=4)[0] for cores in (2, 256))
    assert wide <= narrow + SHUFFLED


def test_batches_that_waited_are_merged_by_a_worker_and_keep_their_order():
    _, reported, tasks = simulate(16, 20_000, 5e-4, jitter=3)
    assert any(task.function is merge_all for task in tasks)
    drawn = [prime for residues in reported for prime in residues.primes]
    assert drawn == list(islice(PrimePool().draw(1, ()), 20_000))
    for residues in reported:
        residue, modulus = residues.determinant
        assert (residue - VALUE) % modulus == 0
        assert modulus % residues.primes[0] == modulus % residues.primes[-1] == 0
        assert modulus.bit_length() > 22 * len(residues.primes)


def test_each_batch_tells_how_many_would_follow():
    _, _, tasks = simulate(1, 1000, 0.01)
    assert len(tasks) - 1 <= tasks[0].backlog <= 3 * len(tasks)
    assert tasks[-1].backlog == 0
