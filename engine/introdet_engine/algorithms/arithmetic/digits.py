"""Arrays of big integers to and from their digits. The first axis holds them, lowest first."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import fmpz

from introdet_engine.arrays import Floats, Integers, Objects
from introdet_engine.kernels import bit_fields
from introdet_engine.kernels.residues import carry
from introdet_engine.matrix.entries import LIMB_BITS

_FLINT_IS_FASTER_BITS = 4000

to_fmpz = np.frompyfunc(fmpz, 1, 1)
to_int = np.frompyfunc(int, 1, 1)


def from_digits(digits: Floats | Integers, base: int) -> Objects:
    """Σⱼ digits[j]·baseʲ, by halves. The digits need not be reduced."""
    values: Objects = digits.astype(np.int64)
    room = 2**63 // (int(np.abs(values).max(initial=0)) + 1)
    if room > 2 and (bits := _field_bits(base)):
        raw = bit_fields.join(values.reshape(len(values), -1), bits)
        joined = (int.from_bytes(row, "little", signed=True) for row in raw)
        return np.fromiter(joined, object, len(raw)).reshape(values.shape[1:])[()]
    while len(values) > 1:
        room //= base + 1
        if not room and values.dtype != object:
            values = values.astype(object)
        scale = base if base.bit_length() < _FLINT_IS_FASTER_BITS else np.array(fmpz(base), object)
        low = values[::2].copy()
        low[: len(values) // 2] += values[1::2] * scale
        values, base = low, base * base
    whole: Objects = to_int(values[0])
    return whole


def to_digits(values: Objects, base: int) -> Floats:
    """Balanced digits, as many as the largest value needs."""
    bits = int(max(values.max(), -values.min())).bit_length()
    count = math.ceil((bits + 2) / math.log2(base))
    if field := _field_bits(base):
        size = count * field // 8 + 1
        raw = b"".join([int(value).to_bytes(size, "little", signed=True) for value in values.flat])
        rows = np.frombuffer(raw, np.uint8).reshape(-1, size)
        return bit_fields.split(rows, field, count).reshape(count, *values.shape)
    per_word = max(1, 62 // base.bit_length())
    words = _split(np.abs(values), base**per_word, -(-count // per_word))
    digits = np.empty((len(words), per_word, values.size))
    for place in range(per_word):
        words, digits[:, place] = np.divmod(words, base)
    signed = digits.reshape(1, -1, values.size)[:, :count] * np.where(values < 0, -1, 1).ravel()
    carry(signed, base)
    return signed.reshape(count, *values.shape)


def to_limbs(values: Objects) -> Floats:
    """Digits in the base of the engine's limbs."""
    return to_digits(values, 1 << LIMB_BITS)


def largest_value(limbs: Floats, base: int = 1 << LIMB_BITS) -> int:
    """A bound on the size of the numbers whose limbs lie along the middle axis."""
    bound = 0
    for largest in np.abs(limbs).max(axis=(0, 2))[::-1].tolist():
        bound = bound * base + int(largest)
    return bound


def nearest_division(modulus: fmpz) -> Callable[[fmpz], tuple[fmpz, fmpz]]:
    """The map of y to (z, e) with y = z·modulus + e, and e as small as can be."""
    half, mask, bits = modulus // 2, modulus - 1, modulus.bit_length() - 1
    is_power_of_two = not modulus & mask

    def divided(value: fmpz) -> tuple[fmpz, fmpz]:
        value += half
        whole, rest = (value >> bits, value & mask) if is_power_of_two else divmod(value, modulus)
        return whole, rest - half

    return divided


def _field_bits(base: int) -> int:
    """log₂ of a base whose digits are plain fields of bits, or else 0."""
    bits = base.bit_length() - 1
    return bits if base == 1 << bits and 1 < bits <= bit_fields.MOST_BITS else 0


def _split(values: Objects, base: int, count: int) -> Integers:
    """The `count` lowest digits of nonnegative values, a row for each place."""
    parts: list[Any] = [values.ravel()]
    for level in reversed(range((count - 1).bit_length())):
        divisor = np.array(fmpz(base) ** (1 << level), object)
        if divisor.item().bit_length() < _FLINT_IS_FASTER_BITS:
            divisor, parts = to_int(divisor), [to_int(part) for part in parts]
        parts = [half for part in parts for half in (part % divisor, part // divisor)]
        parts = parts[: -(-count >> level)]
    return np.array(parts, np.int64)
