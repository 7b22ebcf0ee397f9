"""The actors under a fixed script, as "auto" gives some orders only at some timings."""

import math
import random
from dataclasses import replace

import pytest

from benchmarks import families
from introdet import Checkpoint, det_sync
from introdet_engine.actors import supervisor
from introdet_engine.actors.context import Bonus, Lifted
from introdet_engine.algorithms.divisors.sparse_local_smith import sparse_local_cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.policy.messages import (
    Fallback,
    FindNullVector,
    Finished,
    LocalForms,
    Remainder,
    SliceEnded,
    Solve,
    Solved,
    Stop,
    Tighten,
)
from introdet_engine.questions import determinant
from tests.support.matrices import flint_det, planted, uniform
from tests.support.reports import assert_right, decisions
from tests.support.sparse_matrices import compressed

BLOCK = Solve(4, 12, 0, 1, "scripted")


class Script:
    """Takes each step when the one before has ended, and then finishes by CRA."""

    def __init__(self, steps):
        self._steps, self._started = iter(steps), False

    def step(self, event, now):
        if self._started and not isinstance(event, Solved | Finished | SliceEnded):
            return []
        self._started = True
        return next(self._steps, finish)(now)

    def wants_proof(self, now):
        return True

    def seconds_left(self, now):
        return 1


def finish(now):
    return [Remainder(now.primes + now.to_proof, now.cores, "scripted")]


def give(*orders):
    return lambda now: list(orders)


@pytest.fixture
def scripted(report_of, monkeypatch):
    def scripted(rows, *steps):
        monkeypatch.setattr(determinant, "choose_policy", lambda *_: Script(steps))
        report = report_of(rows, strategy="bonus", proof=True)
        assert_right(report, flint_det(rows), True)
        return report

    return scripted


def test_local_forms_take_the_small_primes_that_a_block_shows(scripted):
    rows = planted([12] * 20 + [2] * 9 + [-1], random.Random(0))
    report = scripted(rows, give(BLOCK), lambda now: [LocalForms(now.small_primes, "scripted")])
    assert report.divisor == 12**20 * 2**9


def test_local_forms_of_a_mesh_come_from_its_fronts(scripted, steer):
    array = families.make("grid:12")
    matrix = compressed(array)
    method = Elimination.planned(matrix, analyse(matrix, True, Limits(), Monitor()), 2**30)
    cost = sparse_local_cost(matrix, method.fronts)
    steer(lambda plan: replace(plan, remaindering=method, sparse_local_form=cost))
    report = scripted(
        array.toarray().tolist(), give(BLOCK), give(LocalForms((2, 3, 5), "scripted"))
    )
    assert math.gcd(report.value // report.divisor, 30) == 1


def test_a_wide_block_takes_large_factors_by_their_exponent(scripted):
    prime = 2**61 - 1
    rows = planted([prime] * 24 + [1] * 6, random.Random(0))
    report = scripted(rows, give(BLOCK), give(Solve(16, 20, 1, 1, "scripted", by_exponent=True)))
    assert (report.divisor, report.solves) == (prime**16, 20)


def test_residues_from_before_a_solve_are_reused_after_it(scripted):
    rows = uniform(40, 40, 100, random.Random(0))
    opening = give(Remainder(2, 1, "scripted"))
    report = scripted(rows, opening, give(Tighten("scripted")), give(BLOCK))
    assert (report.primes, report.solves, report.finished_by) == (2, 4, "bound")


def test_a_search_for_a_kernel_vector_of_a_nonsingular_matrix_proves_nothing(scripted):
    report = scripted(uniform(20, 20, 8, random.Random(0)), give(FindNullVector("scripted")))
    assert report.finished_by == "bound"


@pytest.mark.parametrize("order", [BLOCK, Fallback("scripted"), LocalForms((2, 3), "scripted")])
def test_a_stopped_order_leaves_the_facts_right(scripted, order):
    rows = planted(range(1, 41), random.Random(0))
    one_prime = Remainder(1, 1, "scripted")
    report = scripted(rows, give(order, one_prime), lambda now: [Stop(order, "now"), *finish(now)])
    assert report.value == math.factorial(40)
    assert "stop" in decisions(report) or report.finished_by == "storjohann"


def test_the_bonus_of_a_stopped_solve_does_not_pass_for_a_newer_ones(monkeypatch):
    """It is held back until the newer solve has handed over its first digits."""
    newer, held, heard = Solve(1, 12, 1, 1, "scripted"), [], []
    absorb = supervisor.Supervisor._absorb

    def late_bonus(self, finding):
        if isinstance(finding, Bonus) and finding.order is BLOCK:
            held.append(finding)
            return Finished(BLOCK)
        heard.append(absorb(self, finding))
        if held and isinstance(finding, Lifted):
            heard.append(absorb(self, held.pop()))
            assert self.facts.lifting is not None and self.facts.divisor > 1
        return heard[-1]

    steps = give(BLOCK), give(Stop(BLOCK, "now"), newer)
    monkeypatch.setattr(supervisor.Supervisor, "_absorb", late_bonus)
    monkeypatch.setattr(determinant, "choose_policy", lambda *_: Script(steps))
    rows = uniform(60, 60, 1000, random.Random(0))
    assert det_sync(rows, strategy="bonus", checkpoint=Checkpoint()) == flint_det(rows)
    assert not held and sum(isinstance(event, Solved) for event in heard) == 1
