from collections.abc import Iterable, Sequence
from typing import Any

from introdet_engine.arrays import Integers

def narrow(source: Integers, out: Integers) -> int: ...
def unbox(rows: Iterable[Sequence[Any]], out: Integers) -> tuple[list[int], list[Any]]: ...
