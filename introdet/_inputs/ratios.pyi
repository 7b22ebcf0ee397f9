from collections.abc import Callable, Iterable
from typing import Any

from introdet._inputs.scalars import FloatRule

def split_row(row: Iterable[Any], index: int, floats: FloatRule) -> tuple[list[int], list[int]]: ...
def clear_words(
    numerators: list[int], denominators: list[int], allow_growth: Callable[[int], None]
) -> tuple[list[int], int] | None: ...
