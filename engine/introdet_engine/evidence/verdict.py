"""Whether the facts settle the determinant. Besides a proved value, there are two ways.

Bound. The cofactor det/K is at most H/K in size, so a modulus above 2H/K determines it.

Early termination. Fix K, and let c be the cofactor that the first j primes give. If c is wrong, at
most b = ⌊log_ℓ((H/K + |c|)/(their product))⌋ further primes of the pool agree with it, ℓ being the
least. So the next r primes, drawn without replacement from at least N, all agree with a chance of
at most (b/N)ʳ: lemma 2.1 of Dumas and Urbańska. A run tests many candidates, so the i-th value of K
and the j-th prefix get the share 1/((i+1)(i+2)(j+1)(j+2)) of the allowed error. These sum to 1, so
the bound holds over the whole run, however often it is looked at or resumed. It assumes that the
values of K, and which drawn primes an interruption discards, do not depend on the primes drawn.
Primes that someone could have foreseen are always part of the prefix.
"""

import math
import sys
from dataclasses import dataclass

from flint import fmpz

from introdet_engine.evidence.facts import Facts
from introdet_engine.reports import FinishedBy

_ROUNDING_BITS = 1e-4  # far above the error of a float logarithm, always spent on the safe side
_MOST_CONFIRMATIONS = 300


@dataclass(frozen=True)
class Verdict:
    value: int
    error_bound: float  # 0 if proved
    finished_by: FinishedBy


def verdict(facts: Facts, epsilon: float) -> Verdict | None:
    """The determinant, if it is wrong with a chance of at most `epsilon`; 0 demands a proof."""
    if facts.proved is not None:
        return Verdict(facts.proved[0], 0.0, facts.proved[1])
    cofactor = facts.cofactor.residue
    if missing_bits(facts) < 0:
        if cofactor and log2(cofactor) > _cofactor_bound_bits(facts) + _ROUNDING_BITS:
            raise ArithmeticError("the residues contradict the bound")
        return Verdict(int(cofactor * facts.divisor), 0.0, "bound")
    if epsilon and (error := error_bound(facts)) <= epsilon:
        return Verdict(int(cofactor * facts.divisor), error, "early_termination")
    return None


def missing_bits(facts: Facts) -> float:
    """What the modulus lacks for a proof."""
    return _cofactor_bound_bits(facts) + 1 + _ROUNDING_BITS - log2(facts.cofactor.modulus)


def spare_bits(facts: Facts) -> float:
    """By how much the modulus exceeds what the present candidate needs."""
    twice = 2 * facts.cofactor.residue
    return log2(facts.cofactor.modulus) - (log2(twice) if twice else -0.5) - _ROUNDING_BITS


def error_bound(facts: Facts) -> float:
    """A bound on the chance that the present candidate is wrong."""
    return _error_after(facts, *_confirmations(facts))


def confirmations_needed(facts: Facts, epsilon: float) -> int:
    """How many more primes must agree with the candidate, at least 1."""
    prefix, prefix_bits, confirmations = _confirmations(facts)
    for more in range(1, _MOST_CONFIRMATIONS):
        if _error_after(facts, prefix, prefix_bits, confirmations + more) <= epsilon:
            break
    return more


def _confirmations(facts: Facts) -> tuple[int, float, int]:
    """The first primes that give the candidate, their bits, and how many followed them."""
    spare, bits, count = spare_bits(facts), 0.0, 0
    for prime in reversed(facts.primes[facts.foreseen :][-_MOST_CONFIRMATIONS:]):
        if bits + math.log2(prime) > spare:
            break
        bits, count = bits + math.log2(prime), count + 1
    return len(facts.primes) - count, log2(facts.cofactor.modulus) - bits, count


def _error_after(facts: Facts, prefix: int, prefix_bits: float, confirmations: int) -> float:
    least_bits = math.log2(facts.pool.low)
    # Until the bound decides, |c| ≤ H/K, so H/K + |c| ≤ 2H/K.
    reach = _cofactor_bound_bits(facts) + 1 + _ROUNDING_BITS - prefix_bits
    agreeing = max(1, math.floor(reach / least_bits))
    skipped = math.floor(log2(facts.divisor) / least_bits + _ROUNDING_BITS)
    left = len(facts.pool) - prefix - confirmations - skipped
    if not confirmations or left <= agreeing:
        return 1.0
    shares = (facts.raises + 1) * (facts.raises + 2) * (prefix + 1) * (prefix + 2)
    bits = math.log2(shares) + confirmations * math.log2(agreeing / left) + _ROUNDING_BITS
    return max(2.0 ** min(0.0, bits), sys.float_info.min)


def log2(value: fmpz) -> float:
    """The logarithm of the size of a nonzero integer, without converting all of it."""
    dropped = max(0, int(value.bit_length()) - 64)
    return math.log2(int(abs(value) >> dropped)) + dropped


def _cofactor_bound_bits(facts: Facts) -> float:
    return facts.bound_bits - log2(facts.divisor)
