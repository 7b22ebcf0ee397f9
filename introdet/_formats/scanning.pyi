from introdet_engine.arrays import Integers

UNREAD: int
EMPTY: int
MOST_PLACES: int

def scan(
    text: bytes, start: int, separator: int
) -> tuple[Integers, Integers, Integers, Integers]: ...
def cell_at(text: bytes, offset: int, separator: int, skipped: int = 0) -> tuple[int, bytes]: ...
