"""Nested dissection finds small separators, and is a good guest while it does."""

import signal
import sys
import tracemalloc

import numpy as np
import pytest

from benchmarks import families
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.dissection import nested_separators
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from tests.support.calls import block_until, python
from tests.support.sparse_matrices import Abandoned, Impatient, compressed

# The signals come from outside, since a call that holds the GIL would let none be sent from within.
DISSECTS_ON_A_THREAD = """
import signal, threading
from benchmarks import families
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from tests.support.sparse_matrices import compressed

heard, arguments = [], (compressed(families.make("grid:150")), True, Limits(dissection_seconds=9))
signal.signal(signal.SIGTERM, lambda number, _: heard.append(number))
ordering = threading.Thread(target=analyse, args=(*arguments, Monitor()))
print("ready", flush=True)
ordering.start()
ordering.join()
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(*set(heard))
"""


def graph_of(case):
    edges = families.make(case)
    edges.setdiag(0)
    edges.eliminate_zeros()
    return edges.indptr.astype(np.int64), edges.indices.astype(np.int32)


@pytest.mark.parametrize("case", ["torus:60", "cube:16", "cubic:3000"])
def test_it_leaves_less_work_than_minimum_degree(case):
    matrix = compressed(families.make(case))
    plain, dissected = (
        analyse(matrix, True, Limits(dissection_seconds=seconds), Monitor()).products
        for seconds in (None, 9)
    )
    assert dissected < 0.85 * plain


@pytest.mark.parametrize("case", ["grid:70", "scalefree:3000", "cycle:9000"])
def test_it_keeps_to_its_memory_and_can_be_stopped(case):
    graph = graph_of(case)
    tracemalloc.start()
    try:
        separators = nested_separators(*graph, 9, 2**30, Monitor())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(set(separators)) == len(separators) > 0
    assert nested_separators(*graph, 9, peak - 1, Monitor()) is None
    with pytest.raises(Abandoned):
        nested_separators(*graph, 9, 2**30, Impatient(2))


@pytest.mark.skipif(sys.platform == "win32", reason="there SIGTERM cannot be caught")
def test_the_host_keeps_its_sigterm_while_another_thread_dissects():
    with python("-c", DISSECTS_ON_A_THREAD) as process:
        assert process.stdout.readline() == "ready\n"
        block_until(lambda: process.terminate() or process.poll() is not None)
        assert (process.returncode, process.stdout.read()) == (0, f"{signal.SIGTERM.value}\n")
