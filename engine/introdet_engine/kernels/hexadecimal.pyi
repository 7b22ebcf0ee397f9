from collections.abc import Iterable, Iterator

from introdet_engine.arrays import Integers

class HexadecimalLines(Iterator[memoryview]):
    def __init__(self, groups: Iterable[tuple[Integers, Integers]]) -> None: ...
    def __next__(self) -> memoryview: ...
