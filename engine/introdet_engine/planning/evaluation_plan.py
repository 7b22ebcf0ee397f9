"""Whether a matrix of wide entries should be evaluated, or left to the supervisor."""

import math
from itertools import islice

import numpy as np

from introdet_engine.algorithms.arithmetic.congruence import determinant_modulo
from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS, lifting_primes
from introdet_engine.algorithms.exact.evaluation import Evaluation, table_memory
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.planning.plan import Plan

_LARGEST = 1500  # beyond, lifting wins at any width that fits in memory
_SPARSEST = 1 / 16  # a sparser matrix has methods of its own
_SOLVE_HANDICAP = 1.1  # measured: where the two take equally long, on two cores
_PROBE_SHARE, _LONGEST_PROBE_SECONDS = 0.01, 0.05
_FEWEST_PROBING_PRIMES, _SMALL_BY_BITS = 2, 20  # a random residue looks small once in a million
_PROOF_RISK = 4  # a proof by the supervisor may be worth so many evaluations, for a small value
_GCD_SECONDS, _GCD_GROWTH = 7e-5, 1.55  # of two numbers of 10,000 bits, and as what power it grows
_GCD_SHARE = 1 / 4  # of an evaluation, that a search for common factors may take


def evaluation_plan(matrix: Matrix, memory: int) -> Evaluation | None:
    """None if it cannot be done, or is of no use."""
    if not matrix.entries.wide or matrix.n > _LARGEST or table_memory(matrix) > memory:
        return None
    if isinstance(matrix, SparseMatrix) and len(matrix.entries) < _SPARSEST * matrix.n**2:
        return None
    planned = Evaluation.of(matrix)
    return planned if planned.seconds < math.inf and planned.memory <= memory else None


def outruns_gcds(matrix: Matrix, planned: Evaluation) -> bool:
    """Whether the one long gcd that each row and column takes would cost too much."""
    mean_bits = 8 * matrix.entries.nbytes / len(matrix.entries)
    seconds = 2 * matrix.n * _GCD_SECONDS * math.pow(mean_bits / 10_000, _GCD_GROWTH)
    return seconds > _GCD_SHARE * planned.seconds


def beats_supervisor(
    matrix: Matrix, planned: Evaluation, rival: Plan, proof: bool, monitor: Monitor
) -> bool:
    """The supervisor can end early, so a few primes look for a small determinant first."""
    remaindering = rival.bound_bits / PRIME_BITS * rival.prime_seconds
    if planned.seconds >= min(remaindering, _SOLVE_HANDICAP * rival.seconds):
        return False
    probing = min(_PROBE_SHARE * planned.seconds, _LONGEST_PROBE_SECONDS)
    count = math.ceil(probing / rival.prime_seconds)
    if count < _FEWEST_PROBING_PRIMES or (proof and rival.seconds > _PROOF_RISK * planned.seconds):
        return True
    primes = sorted(set(islice(lifting_primes(np.random.default_rng(0)), count)))
    known = determinant_modulo(matrix, rival.remaindering, primes, monitor)
    return bool(known.residue.bit_length() + _SMALL_BY_BITS >= known.modulus.bit_length())
