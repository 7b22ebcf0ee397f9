"""Predicted costs of the two ways to invariant factors: block solves, and eliminations."""

import math

from introdet_engine.algorithms.divisors.local_smith import prime_groups
from introdet_engine.algorithms.divisors.smith_modulo import update_seconds
from introdet_engine.algorithms.exact.invariant_factors import Modulus
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.residues.dense_elimination import DenseElimination
from introdet_engine.planning.dense_costs import wide_block_memory
from introdet_engine.planning.plan import Plan
from introdet_engine.rates import SPARSE_ENTRY, TASK_TRIP

_SHARING_GROUPS = 6  # of primes in one elimination; with more, few entries are units
_TASK_SECONDS = 5 * TASK_TRIP  # of local forms, so that the trip to a worker is short beside them
_ENTRY_BYTES = 300
_CHECKED_BITS = 100  # that a block needs beyond its exponent


def _is_dense(plan: Plan) -> bool:
    """Whether elimination fills the matrix in anyway."""
    return isinstance(plan.remaindering, DenseElimination)


def has_local_forms(plan: Plan) -> bool:
    """Whether compiled elimination serves small primes."""
    return _is_dense(plan) or plan.sparse_local_form is not None


def groups_at_a_time(plan: Plan, passes: int) -> int:
    if has_local_forms(plan) and passes <= 1:
        return math.ceil(_TASK_SECONDS / plan.local_form.seconds)
    return _SHARING_GROUPS


def elimination_cost(plan: Plan, modulus: Modulus) -> Cost:
    """Its memory is only a ceiling if the matrix fills in."""
    each, groups = plan.local_form, prime_groups(modulus.primes, modulus.value)
    if _is_dense(plan) and groups:
        return Cost(len(groups) * each.seconds, each.memory)
    bits = modulus.value.bit_length()
    updates = plan.n**3 / 3
    if not _is_dense(plan):
        updates = plan.remaindering.cost.seconds / SPARSE_ENTRY
    seconds = updates * update_seconds(bits)
    if has_local_forms(plan) and groups:
        seconds = len(modulus.primes) * each.seconds
    return Cost(seconds, each.memory + plan.n**2 * (_ENTRY_BYTES + bits))


def wider_block_cost(plan: Plan, width: int, exponent: int) -> Cost:
    bits = exponent.bit_length() + _CHECKED_BITS
    lifting = plan.solving.setup.seconds + plan.solving.seconds_per_bit(width) * bits
    memory = plan.block.cost.memory + wide_block_memory(plan.n, plan.entry_bits, width)
    return Cost(lifting + width**3 / 3 * update_seconds(bits), memory)
