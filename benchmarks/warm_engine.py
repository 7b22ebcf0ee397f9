"""A warm engine in a process of its own, in any interpreter that has introdet.

Run as a script, this is that process. It uses only the released API, and nothing of the checkout.
"""

import asyncio
import pickle
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from introdet import Report, open_engine


@dataclass(frozen=True)
class WarmEngine:
    process: subprocess.Popen[bytes]

    def timed(self, matrix: Any, **options: Any) -> tuple[float, Report]:
        """The seconds of one call, as its caller sees them, and its report."""
        assert self.process.stdin is not None
        pickle.dump((matrix, options), self.process.stdin)
        self.process.stdin.flush()
        answer: tuple[float, Report] = self.receive()
        return answer

    def receive(self) -> Any:
        assert self.process.stdout is not None
        try:
            return pickle.load(self.process.stdout)
        except EOFError:
            raise SystemExit(f"the engine ended with status {self.process.wait()}") from None


@contextmanager
def warm_engine(python: str = sys.executable, workers: int | None = None) -> Iterator[WarmEngine]:
    command = [python, "-I", __file__, str(workers or 0)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        engine = WarmEngine(process)
        engine.receive()
        yield engine


async def _serve(workers: int | None) -> None:
    def send(answer: object) -> None:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    async with open_engine(workers=workers) as engine:
        for strategy in ("cra", "bonus", "auto"):
            await engine.det(
                np.random.default_rng(0).integers(-8, 9, (400, 400)), strategy=strategy
            )
        send("warm")
        with suppress(EOFError):
            while True:
                matrix, options = pickle.load(sys.stdin.buffer)
                began = time.perf_counter()
                report = await engine.det_report(matrix, **options)
                send((time.perf_counter() - began, report))


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1]) or None))
