"""What the dense and the sparse methods have in common, so that nothing above tells them apart.

A block of k vectors of length n is always a C-contiguous k×n float64 array, a vector to a row.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.matrix.matrices import Matrix

BlockMap: TypeAlias = Callable[[Floats], Floats]

SINGLE_LIMB_NORM = 2**29
"""A matrix whose rows sum to less in absolute value is multiplied whole, not limb by limb."""


@dataclass(frozen=True)
class Cost:
    """Predicted seconds on one core, and a true ceiling on the bytes allocated."""

    seconds: float
    memory: int


class Remaindering(Protocol):
    """A way to compute the determinant modulo primes. It is picklable and holds no matrix."""

    @property
    def name(self) -> str: ...

    @property
    def lanes(self) -> int:
        """How many primes are computed together, for the price of one."""

    @property
    def cost(self) -> Cost:
        """Of `lanes` primes; more primes take more time but no more memory."""

    def residues(self, matrix: Matrix, primes: Sequence[int], monitor: Monitor) -> list[int]:
        """det mod p in [0, p) for each prime p < 2²⁶, always right."""


@dataclass(frozen=True)
class Bounding:
    """`function(matrix, *options, monitor)` is a rigorous upper bound on log₂|det|, or infinite."""

    function: Callable[..., float]
    cost: Cost
    options: tuple[object, ...] = ()
    slack_bits: float = 0  # by how much it is expected to miss


@dataclass(frozen=True)
class Approximation:
    """`solve` maps each vector r to about (A/2^exponent)⁻¹·r. Nothing relies on its accuracy."""

    solve: BlockMap
    exponent: int = 0
    determinant_bits: float | None = None
    cheap_bits: int | None = None  # a step of more bits than these makes `multiply` dearer


class System(Protocol):
    """A = Σⱼ Aⱼ·2^(16j), made ready for lifting. One limb is the whole matrix."""

    @property
    def n(self) -> int: ...

    @property
    def limb_norms(self) -> Sequence[int]:
        """For each limb Aⱼ, its largest absolute row sum."""

    def multiply(self, block: Floats) -> Floats:
        """The k×limbs×n products Aⱼ·x, exact while limb_norms[j]·max|x| ≤ 2⁵³."""

    def approximate_inverse(self) -> Approximation | None:
        """A float solver, or None if none can be had."""

    def modular_inverse(self, prime: int) -> BlockMap | None:
        """The map of balanced residues r to balanced A⁻¹·r modulo a prime below 2²³.

        None if A is singular modulo the prime, or the random choices were unlucky.
        """


class Solving(Protocol):
    """A way to solve linear systems. It is picklable and holds no matrix."""

    @property
    def name(self) -> str: ...

    @property
    def setup(self) -> Cost:
        """Of the system and one inverse; the memory also covers their use on 16 vectors."""

    def seconds_per_bit(self, width: int) -> float:
        """Predicted time to lift a block of `width` vectors by one bit."""

    def system(self, matrix: Matrix, monitor: Monitor) -> System: ...
