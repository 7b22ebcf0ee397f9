"""What each worker can take. Threads beyond a machine's cores would only slow each other down."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

UNLIMITED_BYTES = 2**60
_USABLE_MEMORY_SHARE = 0.7  # Dask pauses a worker at 0.8 of its limit

Cores: TypeAlias = tuple[str, tuple[int, ...]]  # a machine's name, and some of its cores


@dataclass(frozen=True)
class Capacity:
    threads: int
    memory: int


def capacities(described: Mapping[str, Any], cores: Mapping[str, Cores]) -> dict[str, Capacity]:
    """Work out what each worker can take. Those on the same cores share them."""
    places = {a: (described[a]["host"], *cores[a]) for a in described.keys() & cores.keys()}
    offered = Counter[object]()
    for address, place in places.items():
        offered[place] += described[address]["nthreads"]

    def capacity(address: str) -> Capacity:
        threads, limit = described[address]["nthreads"], described[address]["memory_limit"]
        if place := places.get(address):
            threads = min(threads, math.ceil(threads * len(place[-1]) / offered[place]))
        return Capacity(threads, int(_USABLE_MEMORY_SHARE * (limit or UNLIMITED_BYTES)))

    return {address: capacity(address) for address in described}
