"""What the dense and the sparse methods have in common, so that nothing above tells them apart.

A block of k vectors of length n is always a C-contiguous k×n float64 array, a vector to a row.
Only a `System` works on another form, its `Layout`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers
from introdet_engine.matrix.matrices import Matrix

Answer = TypeVar("Answer")
BlockMap: TypeAlias = Callable[[Floats], Floats]

SINGLE_LIMB_NORM = 2**29
"""A matrix whose rows sum to less in absolute value is multiplied whole, not limb by limb."""


class Cost(NamedTuple):
    """Predicted seconds on one core, and a true ceiling on the bytes allocated."""

    seconds: float
    memory: int


@dataclass(frozen=True)
class Reduced:
    """An easier matrix in the place of a block: det(block) = det(matrix)·numerator/denominator.

    With `bound_bits` it is a stand-in. It has the block's determinant, under that bound, and the
    block's invariant factors but for ones, so facts about either hold for both.
    """

    matrix: Matrix
    numerator: int = 1
    denominator: int = 1
    bound_bits: float | None = None


class Quick(NamedTuple, Generic[Answer]):
    """A way to answer in the caller's process. `function` may give up, and return None."""

    cost: Cost
    function: Callable[[Monitor], Answer | None]
    frees_gil: bool = True
    job_seconds: float = 0  # what the actors would need for it, beyond their usual overhead


class Remaindering(Protocol):
    """A way to compute the determinant modulo primes. It is picklable and holds no matrix."""

    @property
    def name(self) -> str: ...

    @property
    def lanes(self) -> int:
        """How many primes are computed together, for the price of one."""

    @property
    def cost(self) -> Cost:
        """The cost of `lanes` primes; more primes take more time but no more memory."""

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
    accurate_bits: float = math.inf  # on the worst vectors, if a test on random ones shows more


class Layout(Protocol):
    """The form in which a system holds vectors: a packed block of g rows, perhaps longer than n.

    Each entry keeps its value, and any others are 0, so entrywise work can be done on either form.
    """

    def pack(self, block: Floats) -> Floats:
        """The g×…×length form of a k×…×n block. It may be the block itself."""

    def unpack(self, packed: Floats, width: int) -> Floats:
        """The reverse, for a block of `width` vectors."""

    def projection(self, weights: Integers) -> BlockMap:
        """The map of a packed block to the products of its vectors with an m×n matrix of int8.

        They come m to a row, and any spare rows of zeros last. Exact while Σ|w·x| ≤ 2⁵³.
        """


class System(Protocol):
    """A = Σⱼ Aⱼ·2^(16j), made ready for lifting. One limb is the whole matrix.

    Products and solvers take and give packed blocks. A solver leaves its argument as it is, and its
    next call may overwrite its result.
    """

    @property
    def n(self) -> int: ...

    @property
    def sides(self) -> Layout:
        """The layout of right-hand sides and of products."""

    @property
    def solutions(self) -> Layout:
        """The layout of the vectors that A multiplies."""

    @property
    def limb_norms(self) -> Sequence[int]:
        """For each limb Aⱼ, its largest absolute row sum."""

    def multiply(self, block: Floats) -> Floats:
        """A new g×limbs×length array of the Aⱼ·x, exact while limb_norms[j]·max|x| ≤ 2⁵³."""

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
        """The cost of the system and one inverse; the memory covers their use on 16 vectors."""

    def seconds_per_bit(self, width: int) -> float:
        """Predicted time to lift a block of `width` vectors by one bit."""

    def system(self, matrix: Matrix, monitor: Monitor) -> System: ...
