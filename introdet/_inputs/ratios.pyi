from collections.abc import Iterable
from typing import Any

from introdet._inputs.scalars import FloatRule

def split_row(row: Iterable[Any], index: int, floats: FloatRule) -> tuple[list[int], list[int]]:
    """The numerators and the positive denominators, in lowest terms. Errors name row `index`."""
