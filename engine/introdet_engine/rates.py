"""What the machine's primitives cost, in seconds on one core. Every forecast is in these units.

A method's formula stands beside the method, and counts primitives: `3 * SPARSE_ENTRY * nonzeros`.
The table only ranks methods. The supervisor corrects it by the clock, so a wrong rate can cost
time, but never a value.

INTRODET_RATES="DENSE_PRODUCT=10,PYTHON_STEP=0.1" multiplies rates, to show what a wrong one costs.
"""

import math
import os

_FACTORS = dict(pair.split("=") for pair in os.environ.get("INTRODET_RATES", "").split(",") if pair)
NAMES: list[str] = []


def _rate(name: str, seconds: float) -> float:
    NAMES.append(name)
    return seconds * float(_FACTORS.get(name, 1))


DENSE_PRODUCT = _rate("DENSE_PRODUCT", 1 / 15e9)
"""One multiplication and addition of floats, inside a large product of matrices."""
VECTOR_STEP = _rate("VECTOR_STEP", 1e-9)
"""One step of a compiled loop on a vector register, such as a product modulo several primes."""
MEMORY_PASS = _rate("MEMORY_PASS", 1e-9)
"""One word, in a pass over an array that does not fit the cache."""
SPARSE_ENTRY = _rate("SPARSE_ENTRY", 2e-9)
"""One entry of a sparse matrix or factor, in a compiled product or substitution."""
GRAPH_VISIT = _rate("GRAPH_VISIT", 15e-9)
"""One vertex or edge, in a compiled search, sort or ordering."""
LATTICE_STEP = _rate("LATTICE_STEP", 2.7e-6)
"""One bit of precision, in the reduction of a lattice of 16 dimensions."""
WORD_PRODUCT = _rate("WORD_PRODUCT", 1e-9)
"""One product of two machine words, inside arithmetic on long integers."""
PYTHON_STEP = _rate("PYTHON_STEP", 1e-7)
"""One operation on Python objects, with its share of the loop around it."""
ARRAY_CALL = _rate("ARRAY_CALL", 2e-6)
"""One call of NumPy or of a kernel, on an array too small to matter."""
TASK_TRIP = _rate("TASK_TRIP", 4e-4)
"""The way of a task to a local worker, and of its result back."""
WORKER_START = _rate("WORKER_START", 1.0)
"""The start of the engine's thread and its workers."""
NETWORK_BYTE = _rate("NETWORK_BYTE", 5e-9)
"""One byte, through a cluster's client and scheduler."""

_KARATSUBA_SCALE, _KARATSUBA_POWER = 4, 1.62
_TRANSFORM_SCALE = 32


def big_product(bits: float) -> float:
    """The time of one product of two integers of so many bits each, in FLINT.

    It splits short numbers as Karatsuba does, and multiplies long ones by transforms.
    """
    words = max(1.0, bits / 64)
    by_splitting = _KARATSUBA_SCALE * math.pow(words, _KARATSUBA_POWER)
    return WORD_PRODUCT * min(by_splitting, _TRANSFORM_SCALE * words * math.log2(words + 2))
