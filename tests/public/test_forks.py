"""A fork at any moment of a first call: the parent goes on, and the child answers or refuses."""

import pytest

from tests.support.calls import output_of, python

FORKING = """
import asyncio, collections, logging, os, signal, sys, threading, time
import introdet
rows = [[(i * i * j + j) % 11 + 2**70 * (i == j) for j in range(6)] for i in range(6)]
Row = collections.UserList  # has no shortcut, so the call must load its layers
CALLS = {
    "det": lambda: introdet.det_sync([*map(Row, rows)]),
    "det_many": lambda: introdet.det_many_sync([rows])[0],
    "solve": lambda: introdet.solve_sync(rows, [1] * 6).denominator,
    "a job": lambda: asyncio.run(introdet.det(rows, strategy="cra")),
}
call = CALLS[sys.argv[1]]

def fork():
    if child := os.fork():
        return child
    signal.alarm(100)
    try:
        os.write(1, b"%d " % call())
    except introdet.WorkerFailure as error:
        os.write(1, b"refused " if "forked while" in str(error) else b"failed ")
    os._exit(0)
"""


def outcomes(code, call):
    with python("-W", "ignore::DeprecationWarning", "-c", FORKING + code, call) as process:
        return output_of(process)


@pytest.mark.parametrize("call", ["det", "det_many", "solve", "a job"])
def test_forks_at_many_moments_of_a_first_call(call):
    """The first fork would wait for all the imports, so each is made without waiting."""
    code = """
from introdet._call import loading
loading._PATIENCE_SECONDS = 0
values, children = [], []
thread = threading.Thread(target=lambda: values.append(call()))
thread.start()
while thread.is_alive() and len(children) < 12:
    time.sleep(0.001 * 1.7 ** len(children))
    children.append(fork())
thread.join()
assert not any(os.waitpid(child, 0)[1] for child in children)
print(*values)
"""
    *children, value = outcomes(code, call)
    assert children and set(children) <= {value, "refused"}


def test_a_fork_waits_for_an_import_so_that_its_child_can_answer():
    code = """
from introdet._call import loading
loading._PATIENCE_SECONDS = 100
thread = threading.Thread(target=lambda: __import__("numpy"))
thread.start()
while "numpy" not in sys.modules:
    time.sleep(0.001)
os.waitpid(fork(), 0)
thread.join()
print(call())
"""
    child, parent = outcomes(code, "det")
    assert child == parent


def test_a_fork_that_holds_a_lock_which_the_import_needs_still_goes_on():
    """As `logging`'s own fork handler does, while a module that is loading makes a logger."""
    code = """
from introdet._call import loading
loading._PATIENCE_SECONDS = 0.1
lock, importing = threading.Lock(), threading.Event()
def audit(event, arguments):
    if event == "import" and arguments[0] == "numpy._globals":
        importing.set()
        with lock:
            pass
sys.addaudithook(audit)
with lock:
    thread = threading.Thread(target=call)
    thread.start()
    importing.wait()
    os.waitpid(fork(), 0)
thread.join()
print(call() > 0)
"""
    assert outcomes(code, "det") == ["refused", "True"]


def test_no_pair_of_fork_handlers_arrives_with_a_first_call():
    """If it came while a fork waited for an import, it would release a lock that it never took."""
    code = """
register, late = os.register_at_fork, []
def watched(**handlers):
    late.extend(handlers.keys() & {"before", "after_in_parent"})
    register(**handlers)
os.register_at_fork = watched
call()
print(len(late))
"""
    assert outcomes(code, "a job") == ["0"]


def test_a_process_pool_beside_a_first_call_on_a_loop():
    code = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
async def main():
    first = asyncio.ensure_future(introdet.det(rows, strategy="cra"))
    while not first.done():
        with ProcessPoolExecutor(1, get_context("fork")) as pool:
            assert await asyncio.wrap_future(pool.submit(abs, -1)) == 1
        await asyncio.sleep(0.02)
    print(await first == call())
asyncio.run(main())
"""
    assert outcomes(code, "det") == ["True"]
