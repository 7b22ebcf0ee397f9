"""Entries of any size, reduced modulo many moduli.

Wide entries are reduced for a whole batch at once, as the product of their limbs with the powers
of 2¹⁶. A limb is at most 2¹⁵ and a power at most 2²⁵ + 2, so sums of 4096 terms are exact.
That takes a time in proportion to the width for each modulus, so very wide entries first go down a
remainder tree, which leaves them as short as the product of a few hundred moduli.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.residues import reduce, reduce_into
from introdet_engine.kernels.wide.limbs import write_ints
from introdet_engine.matrix.entries import LIMB_BITS, Entries, WideGroup
from introdet_engine.scaling import shrunk

LARGEST_MODULUS = 2**26
_EXACT_TERMS = 4096
_BATCH_BYTES = 2**23
_SMALLEST_BATCH, _LARGEST_BATCH = 8, 128
_TILE_LIMBS = 2**16
_STEP_ENTRIES = 2**21
_TREE_LIMBS, _FEWEST_TREE_MODULI = 4096, 32  # from both of these on, FLINT's divisions pay
_LEAF_MODULI = 1024  # for so few, one more division costs what it saves
_TREE_COPIES = 4  # of the entries: FLINT's, the top remainders, and all the halves below


def residues_of(entries: Entries, moduli: Sequence[int], monitor: Monitor) -> Iterator[Floats]:
    """The balanced residues for each modulus in turn, in an array that the next overwrites."""
    if max(moduli, default=0) > LARGEST_MODULUS:
        raise ValueError("a modulus is too large for exact float arithmetic")
    if len(moduli) < _FEWEST_TREE_MODULI or not any(map(_is_very_wide, entries.wide)):
        yield from _by_limbs(entries, moduli, monitor)
        return
    very_wide = list(filter(_is_very_wide, entries.wide))
    others = [group for group in entries.wide if not _is_very_wide(group)]
    positions = np.concatenate([group.positions for group in very_wide])
    order = np.argsort(positions)
    values = [fmpz(value) for group in very_wide for value in group.values()]
    for some, remainders in _remainder_tree(values, moduli, monitor):
        width = len(some) * LARGEST_MODULUS.bit_length() // LIMB_BITS + 1
        write_ints(remainders, order, limbs := np.empty((len(order), width), np.int16))
        shortened = Entries(entries.small, (*others, WideGroup(positions[order], limbs)))
        yield from _by_limbs(shortened, some, monitor)


def reduction_memory(entries: Entries) -> int:
    """The bytes that `residues_of` needs beside the array it yields."""
    if not entries.wide:
        return 0
    tree = _TREE_COPIES * sum(group.limbs.nbytes for group in filter(_is_very_wide, entries.wide))
    return tree + 8 * (2 * _batch_size(entries) * _floats_per_modulus(entries) + 4 * _TILE_LIMBS)


def _is_very_wide(group: WideGroup) -> bool:
    return bool(group.limbs.shape[1] >= shrunk(_TREE_LIMBS))


def _remainder_tree(
    values: list[Any], moduli: Sequence[int], monitor: Monitor
) -> Iterator[tuple[Sequence[int], list[int]]]:
    """Runs of the moduli in order, each with FLINT's `values` modulo its product."""
    modulus, remainders = fmpz(product(moduli)), []
    for value in values:
        remainders.append(value % modulus)
        monitor.step()
    if len(moduli) <= shrunk(_LEAF_MODULI):
        yield moduli, list(map(int, remainders))
    else:
        yield from _remainder_tree(remainders, moduli[: len(moduli) // 2], monitor)
        yield from _remainder_tree(remainders, moduli[len(moduli) // 2 :], monitor)


def _by_limbs(entries: Entries, moduli: Sequence[int], monitor: Monitor) -> Iterator[Floats]:
    out = np.empty(len(entries))
    all_wide = sum(len(group.positions) for group in entries.wide) == len(entries)
    size = _batch_size(entries)
    # Allocated once: a Dask worker's malloc gives freed pages back, and faults them in again.
    reduced = [np.empty((min(size, len(moduli)), len(group.limbs))) for group in entries.wide]
    scratch = np.empty(_TILE_LIMBS if entries.wide else 0)
    for start in range(0, len(moduli), size):
        batch = moduli[start : start + size]
        for group, residues in zip(entries.wide, reduced, strict=True):
            _reduce_group(group, batch, residues[: len(batch)], scratch, monitor)
        for i, modulus in enumerate(batch):
            if not all_wide:
                for first in range(0, len(out), _STEP_ENTRIES):
                    strip = slice(first, first + _STEP_ENTRIES)
                    reduce_into(entries.small[strip], out[strip], modulus)
                    monitor.step()
            for group, residues in zip(entries.wide, reduced, strict=True):
                out[group.positions if len(group.positions) < len(out) else ...] = residues[i]
            yield out


def _floats_per_modulus(entries: Entries) -> int:
    return 1 + sum(len(group.limbs) + 2 * group.limbs.shape[1] for group in entries.wide)


def _batch_size(entries: Entries) -> int:
    fitting = _BATCH_BYTES // (8 * _floats_per_modulus(entries))
    return max(_SMALLEST_BATCH, min(_LARGEST_BATCH, fitting))


def _reduce_group(
    group: WideGroup, moduli: Sequence[int], residues: Floats, scratch: Floats, monitor: Monitor
) -> None:
    count, width = group.limbs.shape
    powers = _limb_powers(moduli, width)
    rows = max(1, _TILE_LIMBS // min(width, _EXACT_TERMS))
    for low in range(0, width, _EXACT_TERMS):
        terms = slice(low, low + _EXACT_TERMS)
        for first in range(0, count, rows):
            strip = slice(first, first + rows)
            limbs, sums = group.limbs[strip, terms], residues[:, strip]
            tile = scratch[: limbs.size].reshape(limbs.shape)
            tile[...] = limbs
            if low:
                sums += powers[:, terms] @ tile.T
            else:
                np.matmul(powers[:, terms], tile.T, out=sums)
            monitor.step()
        for row, modulus in zip(residues, moduli, strict=True):
            reduce(row, modulus)


def _limb_powers(moduli: Sequence[int], count: int) -> Floats:
    """2^(16j) for j < count, balanced, a row for each modulus. Products stay below 2⁵¹."""
    column = np.array(moduli, np.float64)[:, None]

    def balanced(values: Floats) -> Floats:
        return values - column * np.rint(values / column)

    powers = np.ones((len(moduli), 1))
    stride = balanced(np.full_like(column, 1 << LIMB_BITS))
    while (known := powers.shape[1]) < count:
        powers = np.hstack([powers, balanced(powers[:, : count - known] * stride)])
        stride = balanced(stride * stride)
    return powers
