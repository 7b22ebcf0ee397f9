"""Chinese remaindering on balanced residues."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpz

from introdet_engine.algorithms.methods import Remaindering
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.matrices import Matrix


class Congruence(NamedTuple):
    """x ≡ residue modulo `modulus`, with |residue| ≤ modulus/2."""

    residue: fmpz
    modulus: fmpz

    def merged(self, other: "Congruence") -> "Congruence":
        """Merge two congruences with coprime moduli. It is cheapest if `other` is the smaller."""
        gap = Congruence(other.residue - self.residue, other.modulus).divided(self.modulus)
        return _balanced(self.residue + self.modulus * gap.residue, self.modulus * other.modulus)

    def divided(self, divisor: fmpz) -> "Congruence":
        """What x/divisor is congruent to, for a divisor coprime to the modulus."""
        if self.modulus == 1:
            return ANYTHING
        inverse = pow(divisor % self.modulus, -1, self.modulus)
        return _balanced(self.residue % self.modulus * inverse, self.modulus)


ANYTHING = Congruence(fmpz(0), fmpz(1))


def determinant_modulo(
    matrix: Matrix, method: Remaindering, primes: Sequence[int], monitor: Monitor
) -> Congruence:
    """The determinant modulo the product of the primes."""
    return combine(primes, method.residues(matrix, primes, monitor))


def merge_all(congruences: Sequence[Congruence], monitor: Monitor) -> Congruence:
    """Merge congruences with coprime moduli into one, by halves."""
    if len(congruences) == 1:
        return congruences[0]
    half = (len(congruences) + 1) // 2
    low, high = merge_all(congruences[:half], monitor), merge_all(congruences[half:], monitor)
    monitor.step()
    return low.merged(high)


def combine(primes: Sequence[int], residues: Sequence[int]) -> Congruence:
    """Find the congruence that has these residues modulo distinct primes, by halves."""
    if len(primes) > 16:
        half = len(primes) // 2
        low, high = combine(primes[:half], residues[:half]), combine(primes[half:], residues[half:])
        return low.merged(high)
    value, modulus = 0, 1
    for prime, residue in zip(primes, residues, strict=True):
        value += modulus * ((residue - value) * pow(modulus, -1, prime) % prime)
        modulus *= prime
    return _balanced(fmpz(value), fmpz(modulus))


def _balanced(value: fmpz, modulus: fmpz) -> Congruence:
    half = modulus >> 1
    return Congruence((value + half) % modulus - half, modulus)
