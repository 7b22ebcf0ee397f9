"""The flags."""

import argparse
import math
import re
from fractions import Fraction
from typing import NoReturn

from introdet._formats import FORMATS
from introdet_engine import __version__

_SIZE = r"(?i)(\d+(?:\.\d+)?) ?(?:([kmgt])(i?b)?|b)?"
_POWER_OF_TWO = r"2(?:\*\*|\^)(-\d{1,4})"
_DETERMINANT_FLAGS = ("epsilon", "strategy", "json", "explain")
_QUESTIONS = {
    "invariant-factors": "the invariant factors above 1, one a line",
    "rank": "the rank of a matrix of any shape",
    "smith-form": "the Smith form of a matrix of any shape, as lines of `factor count`",
}


class UsageError(Exception):
    """The command cannot be run as it was typed."""


def parse(argv: list[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="introdet",
        description="Print the exact determinant of the matrix in FILE.",
        epilog="Exit status: 0 done, 1 failure, 2 bad input or usage, 124 timeout, "
        "130 interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="a matrix file, or - for standard input")
    parser.add_argument("--format", choices=FORMATS, help="default: told from the content")
    parser.add_argument("--version", action="version", version=f"introdet {__version__}")

    add = parser.add_argument_group("certainty").add_argument
    add("--proof", action="store_true", help="print only a proved value")
    add("--epsilon", type=_chance, help="bound on the chance of a wrong value (default: 2**-64)")

    add = parser.add_argument_group("time and resources").add_argument
    add("--timeout", type=_seconds, metavar="SECONDS", help="stop computing after this long")
    add("--checkpoint", metavar="PATH", help="keep progress in this file, and resume from it")
    add("--workers", type=_count, metavar="N", help="cores to use (default: all that are usable)")
    add("--memory-limit", type=_size, metavar="SIZE", help="working memory, such as 512MiB or 8GB")
    add("--scheduler", metavar="ADDRESS", help="compute on the Dask cluster at this address")

    add = parser.add_argument_group("method").add_argument
    add("--strategy", choices=("auto", "cra", "bonus", "storjohann"), help="default: auto")
    add("--seed", type=int, help="fix the random choices")

    questions = parser.add_argument_group("instead of the determinant")
    add = questions.add_mutually_exclusive_group().add_argument
    for flag, printed in _QUESTIONS.items():
        add(f"--{flag}", action="store_const", const=flag, dest="question", help=f"print {printed}")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the whole report as JSON")
    add("--explain", action="store_true", help="draw the timeline on standard error")
    add("--quiet", action="store_true", help="show no progress bar, nor what was set aside")
    arguments = parser.parse_args(argv)
    for flag in _DETERMINANT_FLAGS if arguments.question else ():
        if getattr(arguments, flag):
            parser.error(f"--{flag} makes no sense with --{arguments.question}")
    return arguments


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see introdet --help)")


def _size(text: str) -> int:
    """Bytes. kB, MB, GB and TB are powers of 1000; KiB or plain K, and so on, of 1024."""
    if match := re.fullmatch(_SIZE, text.strip()):
        number, prefix, unit = match.groups("")
        base = 1000 if unit.lower() == "b" else 1024
        power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
        if size := int(Fraction(number) * base**power):
            return size
    raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 512MiB or 8GB")


def _chance(text: str) -> float:
    match = re.fullmatch(_POWER_OF_TWO, text)
    chance = 2.0 ** int(match[1]) if match else _number(text)
    if not 0 < chance < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1, like 1e-30 or 2**-100")
    return chance


def _seconds(text: str) -> float:
    if not (seconds := _number(text)) >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return seconds


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive integer")
    return int(text)


def _number(text: str) -> float:
    """NaN, which is in no range, for what is not a number."""
    try:
        return float(text)
    except ValueError:
        return math.nan
