"""Seeded differential cases against FLINT, through the real engine.

`make soak ARGS="--first 1234 --cases 1"` repeats one case. Runs of 100 cases take turns among three
engines: one as it is shipped; one whose thresholds are shrunk, so that cases take the paths of
matrices 40 times their size; and one that sends all but the tiniest work to the actors.
"""

import argparse
import os
import random
import sys
import time
import traceback
from collections import Counter
from contextlib import nullcontext

import trio

from introdet import open_engine
from tests.soak.cases import CASES as WHOLE_CALLS
from tests.soak.files import files
from tests.soak.slices import sliced_batches, slices
from tests.support.calls import actors_only

CASES = (*WHOLE_CALLS, files, slices, sliced_batches)
RUN = 100
# The routing, the factor of shrinking, and the callers. A lone caller leaves cores idle, and only
# those become the threads of a task.
ENGINES = ((nullcontext, 1, 3), (nullcontext, 40, 1), (actors_only, 1, 2))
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
            print(f"case {number}: {options}\n{traceback.format_exc(-3)}", flush=True)


async def soak(first, cases):
    endings, seconds, faults = Counter(), Counter(), []
    for turn, (routing, shrink, callers) in enumerate(ENGINES):
        os.environ["INTRODET_SHRINK"] = str(shrink)
        numbers = (k for k in range(first, first + cases) if k // RUN % len(ENGINES) == turn)
        with routing():
            async with open_engine() as engine, trio.open_nursery() as nursery:
                for _ in range(callers):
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
