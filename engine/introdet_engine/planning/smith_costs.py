"""Predicted costs of the two ways to invariant factors: block solves, and eliminations."""

import math

from introdet_engine.algorithms.divisors.local_smith import prime_groups
from introdet_engine.algorithms.divisors.smith_modulo import update_seconds
from introdet_engine.algorithms.exact.invariant_factors import Modulus
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.residues.dense_elimination import DenseElimination
from introdet_engine.planning.dense_costs import wide_block_memory
from introdet_engine.planning.plan import Plan

_COMPILED_UPDATE_SECONDS = 2e-9  # of one entry in the sparse kernel, for all its lanes
_SHARING_GROUPS = 6  # of primes in one elimination; with more, few entries are units
_TASK_SECONDS = 0.002  # of local forms, so that the trip to a worker is short beside them
_ENTRY_BYTES = 300
_CHECKED_BITS = 100  # that a block needs beyond its exponent


def is_dense(plan: Plan) -> bool:
    """Whether elimination fills the matrix in anyway."""
    return isinstance(plan.remaindering, DenseElimination)


def groups_at_a_time(plan: Plan, passes: int) -> int:
    if is_dense(plan) and passes <= 1:
        return math.ceil(_TASK_SECONDS / plan.dense.local_form.seconds)
    return _SHARING_GROUPS


def elimination_cost(plan: Plan, modulus: Modulus) -> Cost:
    """Its memory is only a ceiling if the matrix fills in."""
    if is_dense(plan) and modulus.primes:
        each, groups = plan.dense.local_form, prime_groups(modulus.primes, modulus.value)
        return Cost(len(groups) * each.seconds, each.memory)
    bits = modulus.value.bit_length()
    updates = plan.n**3 / 3
    if not is_dense(plan):
        updates = plan.remaindering.cost.seconds / _COMPILED_UPDATE_SECONDS
    return Cost(updates * update_seconds(bits), plan.n**2 * (_ENTRY_BYTES + bits))


def wider_block_cost(plan: Plan, width: int, exponent: int) -> Cost:
    bits = exponent.bit_length() + _CHECKED_BITS
    lifting = plan.solving.setup.seconds + plan.solving.seconds_per_bit(width) * bits
    memory = plan.block.cost.memory + wide_block_memory(plan.n, plan.entry_bits, width)
    return Cost(lifting + width**3 / 3 * update_seconds(bits), memory)
