"""Seeded differential cases against FLINT, through the real engine.

`make soak ARGS="--first 1234 --cases 1"` repeats one case. Every other run of cases goes to an
engine whose thresholds are shrunk, so that they take the paths of matrices 40 times their size.
"""

import argparse
import os
import random
import sys
import time
import traceback
from collections import Counter

import trio

from introdet import open_engine
from tests.soak.cases import CASES

CALLERS = 3
SHRINK, RUN = 40, 500
PATIENCE_SECONDS = 120


async def check(engine, numbers, endings, seconds, faults):
    for number in numbers:
        case, options = CASES[number % len(CASES)], {"seed": number, "timeout": PATIENCE_SECONDS}
        began = time.perf_counter()
        try:
            ending = f"{case.__name__}: {await case(engine, random.Random(number), options)}"
            endings[ending] += 1
            seconds[ending] += time.perf_counter() - began
        except Exception:
            faults.append(number)
            print(f"case {number}: {options}\n{traceback.format_exc(-2)}", flush=True)


async def soak(first, cases):
    endings, seconds, faults = Counter(), Counter(), []
    for shrunk in (False, True):
        os.environ["INTRODET_SHRINK"] = str(SHRINK if shrunk else 1)
        numbers = (k for k in range(first, first + cases) if k // RUN % 2 == shrunk)
        async with open_engine() as engine, trio.open_nursery() as nursery:
            # A lone caller leaves cores idle, and only those become the threads of a task.
            for _ in range(1 if shrunk else CALLERS):
                nursery.start_soon(check, engine, numbers, endings, seconds, faults)
    for ending, count in sorted(endings.items()):
        print(f"{count:6} in {seconds[ending]:6.1f} s  {ending}")
    print(f"{cases} cases, {len(faults)} faults")
    return bool(faults)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tests.soak", description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--cases", type=int, default=20_000)
    arguments = parser.parse_args()
    sys.exit(trio.run(soak, arguments.first, arguments.cases))
