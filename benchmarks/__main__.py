"""Runs one benchmark and prints its table. docs/reference/benchmarks.md gives the method."""

import argparse
from pathlib import Path

import trio

from benchmarks import race, scale, small, strategies
from benchmarks.measuring import gemm_seconds

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument(
    "table", nargs="?", default="race", choices=["race", "scale", "machine", "small", "strategies"]
)
parser.add_argument("cases", nargs="*", help="such as dense:1000; by default the table's own")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--plot", type=Path, help="where to draw the race")
arguments = parser.parse_args()

print(", ".join(f"G({n}) = {gemm_seconds(n):.3g} s" for n in (1000, 2000)))
match arguments.table:
    case "race":
        trio.run(race.main, arguments.cases, arguments.seed, arguments.plot)
    case "scale":
        trio.run(scale.main, arguments.cases, arguments.seed)
    case "machine":
        scale.machine(arguments.seed)
    case "small":
        small.main(arguments.cases, arguments.seed)
    case "strategies":
        trio.run(strategies.main, arguments.cases, arguments.seed)
