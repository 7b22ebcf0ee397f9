"""What the terminal can show, and the progress bar."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from introdet import Progress

_USUAL_COLUMNS = 80
_BAR_COLUMNS = 20


def columns(stream: TextIO) -> int:
    try:
        return os.get_terminal_size(stream.fileno()).columns or _USUAL_COLUMNS
    except (OSError, ValueError):
        return _USUAL_COLUMNS


def glyphs(stream: TextIO) -> str:
    """The full and the empty cell of a bar."""
    return "█·" if (stream.encoding or "").lower().startswith("utf") else "#."


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[Progress], None] | None]:
    """A callback that redraws one line of standard error, if that is a terminal."""
    stream = sys.stderr
    if not wanted or not stream.isatty():
        yield None
        return
    drawn = 0

    def draw(progress: Progress) -> None:
        nonlocal drawn
        # A line that filled the last column would wrap, and could not be drawn over.
        line = _line(progress, glyphs(stream)).ljust(drawn)[: columns(stream) - 1]
        drawn = len(line)
        print(f"\r{line}", end="", file=stream, flush=True)

    try:
        yield draw
    finally:
        if drawn:
            print(f"\r{' ' * drawn}\r", end="", file=stream, flush=True)


def _line(progress: Progress, cells: str) -> str:
    bar = (cells[0] * int(progress.overall * _BAR_COLUMNS)).ljust(_BAR_COLUMNS, cells[1])
    left = "" if progress.remaining is None else f", about {progress.remaining:,.0f} s left"
    return (
        f"{bar} {progress.overall:4.0%} in {progress.elapsed:.1f} s{left}; "
        f"{progress.phase} {progress.fraction:.0%}, {progress.primes} primes, "
        f"{progress.solves} solves, {progress.divisor_bits}-bit divisor"
    )
