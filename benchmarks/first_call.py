"""A whole process that makes one call, beside the same script with python-flint."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.families import make
from benchmarks.measuring import print_head, print_row

CASES = tuple(f"dense:{n}" for n in (3, 100, 200, 300, 400, 500, 700, 1000))
_REPEAT_SECONDS, _MOST_REPEATS = 8, 15

_LOAD = "import sys, numpy\nsys.set_int_max_str_digits(0)\nA = numpy.load(sys.argv[1] + '.npy')\n"
_FLINT = "import flint\nprint(flint.fmpz_mat(A.tolist()).det())"
_COMMANDS = {
    "flint": ("-c", _LOAD + _FLINT),
    "blocking": ("-c", _LOAD + "import introdet\nprint(introdet.det_sync(A))"),
    "asyncio": ("-c", _LOAD + "import asyncio, introdet\nprint(asyncio.run(introdet.det(A)))"),
    "loadtxt": ("-c", "import sys, numpy\nA = numpy.loadtxt(sys.argv[1], int)\n" + _FLINT),
    "command": ("-m", "introdet"),
}


def _seconds(file: Path) -> dict[str, float]:
    """The commands take turns, and must all print the same."""
    times: dict[str, list[float]] = {name: [] for name in _COMMANDS}
    printed, ends = set(), time.perf_counter() + _REPEAT_SECONDS
    while len(times["flint"]) < _MOST_REPEATS and time.perf_counter() < ends:
        for name, command in _COMMANDS.items():
            began = time.perf_counter()
            printed.add(subprocess.check_output([sys.executable, *command, file]))
            times[name].append(time.perf_counter() - began)
    if len(printed) != 1:
        raise SystemExit("the determinants differ")
    return {name: statistics.median(own) for name, own in times.items()}


def main(cases: list[str], seed: int) -> None:
    print_head(
        *("case", "python-flint (s)", "`det_sync` ÷ that", "`asyncio.run(det(A))` ÷ that"),
        *("`loadtxt` and python-flint (s)", "`introdet FILE` ÷ that"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for case in cases or CASES:
            file, matrix = Path(folder, "matrix"), make(case, seed)
            np.save(file, matrix)
            np.savetxt(file, matrix, "%d")
            took = _seconds(file)
            ratios = (f"{took[name] / took['flint']:.2f}" for name in ("blocking", "asyncio"))
            print_row(
                case,
                took["flint"],
                *ratios,
                took["loadtxt"],
                f"{took['command'] / took['loadtxt']:.2f}",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.first_call", description=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    main(**vars(parser.parse_args()))
