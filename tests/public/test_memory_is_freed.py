"""A call frees its copy of the matrix as it ends, without waiting for the cycle collector."""

import gc
import weakref
from contextlib import suppress

import pytest

from introdet import Checkpoint, IntrodetError
from introdet._call.questions import Question
from tests.support.calls import matrix, until

SINGULAR = matrix()[[0, *range(199)]]
CALLS = {
    "answered": lambda engine: engine.det(matrix()),
    "kept": lambda engine: engine.det(matrix(), checkpoint=Checkpoint()),
    "late": lambda engine: engine.det(matrix(900), strategy="cra", timeout=0.2),
    "singular": lambda engine: engine.solve(SINGULAR, [1] * 200),
    "no checkpoint": lambda engine: engine.det(matrix(), checkpoint=__file__),
    "late batch": lambda engine: engine.det_many([matrix(900)] * 2, strategy="cra", timeout=0.2),
}


@pytest.mark.parametrize("case", CALLS)
async def test_no_cycle_keeps_the_matrix(case, shared_engine, by_the_actors, monkeypatch):
    copies, plain = [], Question.take

    def take(*arguments):
        problem = plain(*arguments)
        copies.append(weakref.ref(problem.taken.matrix))
        return problem

    monkeypatch.setattr(Question, "take", take)
    gc.disable()
    try:
        with suppress(IntrodetError):
            await CALLS[case](shared_engine)
        await until(lambda: copies and not any(copy() for copy in copies))
    finally:
        gc.enable()
