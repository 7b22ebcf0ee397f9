"""One BLAS thread for each task, in a worker process that is its owner's.

Some libraries keep a limit for each thread, so every task sets its own. Others keep one for the
process: the first task has it set, and the last has it lifted. Both happen on one thread, because
threadpoolctl lets only the thread that set such a limit change it.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

import threadpoolctl


@contextmanager
def one_thread() -> Iterator[None]:
    with _process_limit.held(), _libraries().limit(limits=1):
        yield


class _ProcessLimit:
    def __init__(self) -> None:
        self._lock, self._tasks, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._tasks:
                self._limit.enter_context(_limit_from_another_thread())
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._limit.close()


@contextmanager
def _limit_from_another_thread() -> Iterator[None]:
    limit = ExitStack()
    with ThreadPoolExecutor(1, "introdet-blas") as thread:
        thread.submit(lambda: limit.enter_context(_libraries().limit(limits=1))).result()
        try:
            yield
        finally:
            thread.submit(limit.close).result()


@cache
def _libraries() -> threadpoolctl.ThreadpoolController:
    import_module("scipy.linalg")  # it brings a BLAS of its own
    return threadpoolctl.ThreadpoolController().select(user_api="blas")


_process_limit = _ProcessLimit()
