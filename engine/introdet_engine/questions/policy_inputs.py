"""Turns a part and its facts into the plain numbers that a determinant's strategy works on."""

import math
from dataclasses import replace
from typing import Literal

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.divisors.bonus import FactorHints
from introdet_engine.algorithms.methods import Cost
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import confirmations_needed, log2, missing_bits, spare_bits
from introdet_engine.planning.dense_costs import wide_block_memory
from introdet_engine.planning.plan import Plan
from introdet_engine.planning.survey import Part
from introdet_engine.policy.auto import Auto
from introdet_engine.policy.extended_bonus import ExtendedBonus
from introdet_engine.policy.forecast import Forecast
from introdet_engine.policy.messages import Fallback, Policy, Situation, Whole
from introdet_engine.policy.plain import OneOrder, RemainderOnly
from introdet_engine.policy.thresholds import thresholds
from introdet_engine.settings import Settings
from introdet_engine.workers.interface import Workers

_LOOKS_SETTLED_BITS = 10  # a random residue is this small once in a thousand times
_BOUND_FIRST_SHARE = 2 / 3  # of a solve that keeps no digits: the second pass that the bound spares
_WIDTHS = (16, 32, 64, 128)
_OPENING_EPSILON = 2**-64  # sizes the opening steps when only a proof will do


def choose_policy(part: Part, facts: Facts, settings: Settings, workers: Workers) -> Policy:
    """The strategy for a part. Raises LimitExceeded if a named one cannot fit."""
    whole_seconds = math.inf if part.whole is None else part.whole.cost.seconds
    if (plan := part.plan) is None:
        forecast = Forecast(part.n, True, whole_seconds=whole_seconds)
        return OneOrder(forecast, Whole("no other method comes near it"))
    needs = {"bonus": plan.block.cost, "storjohann": plan.dense.fallback}
    if (cost := needs.get(settings.strategy)) and cost.memory > workers.task_memory:
        raise workers.too_large(cost.memory)
    forecast = _forecast(plan, settings, workers.task_memory)
    match settings.strategy:
        case "auto":
            return Auto(_resuming(replace(forecast, whole_seconds=whole_seconds), facts))
        case "cra":
            return RemainderOnly(forecast)
        case "bonus":
            return ExtendedBonus(forecast)
        case "storjohann":
            return OneOrder(forecast, Fallback("the strategy is the fallback"))


def with_facts(now: Situation, facts: Facts, epsilon: float) -> Situation:
    """Add to the situation what the facts say of the determinant."""
    hints, candidate = facts.hints or FactorHints(), _candidate(facts)
    return replace(
        now,
        known_primes=len(facts.primes),
        to_proof=max(1, math.ceil(missing_bits(facts) / PRIME_BITS)),
        to_termination=confirmations_needed(facts, epsilon or _OPENING_EPSILON),
        candidate=candidate,
        tightened=facts.tightened,
        divisor_bits=log2(facts.divisor),
        factors_taken=hints.width,
        small_primes=hints.small_primes,
        factor_bits=hints.factor_bits,
        exponent_bits=hints.precision_bits,
    )


def _resuming(forecast: Forecast, facts: Facts) -> Forecast:
    """Make the forecast favour the work that a checkpoint has under way."""
    if facts.saved is not None:
        return replace(forecast, whole_begun=True)
    if facts.lifting is not None and facts.hints is None:
        width, rows = facts.lifting.projected_shape
        forecast = replace(forecast, width=width, rows=rows)
    return replace(forecast, whole_seconds=math.inf) if facts.raises or facts.lifting else forecast


def _candidate(facts: Facts) -> Literal["open", "zero", "unit", "other"]:
    if spare_bits(facts) < _LOOKS_SETTLED_BITS:
        return "open"
    if not facts.cofactor.residue:
        return "zero"
    return "unit" if abs(facts.cofactor.residue) == facts.divisor == 1 else "other"


def _forecast(plan: Plan, settings: Settings, memory: int) -> Forecast:
    def seconds(cost: Cost) -> float:
        return cost.seconds if cost.memory <= memory else math.inf

    spare = memory - plan.block.cost.memory - plan.digit_memory
    widths = [w for w in _WIDTHS if wide_block_memory(plan.n, plan.entry_bits, w) <= spare]
    return Forecast(
        plan.n,
        not settings.epsilon,
        *thresholds(plan.n, plan.entry_bits, settings.i_min, settings.i_max),
        prime_seconds=plan.prime_seconds,
        lanes=plan.remaindering.lanes,
        solve_seconds=seconds(plan.block.cost),
        setup_seconds=plan.solving.setup.seconds,
        vector_bit_seconds=plan.solving.seconds_per_bit(16) / 16,
        width=plan.block.width,
        rows=plan.block.rows,
        widest=max(widths, default=1),
        bound_seconds=seconds(plan.bounding.cost),
        bound_first=not plan.digit_memory
        and seconds(plan.bounding.cost) < _BOUND_FIRST_SHARE * plan.block.cost.seconds,
        slack_bits=plan.bounding.slack_bits,
        preconditioning_seconds=seconds(plan.dense.preconditioning),
        gained_bit_seconds=plan.dense.gained_bit_seconds,
        local_form_seconds=seconds(plan.local_form),
        null_vector_seconds=seconds(plan.dense.null_vector),
        certificate_seconds=seconds(plan.dense.fallback),
        threaded=plan.threaded,
    )
