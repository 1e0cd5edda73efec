"""Pseudo-random keys for schedules, which must be the same for ever."""

import numpy as np

from .._core.side import Array

_SPLITMIX = [
    (np.array(factor, np.uint64), np.array(shift, np.uint64))
    for factor, shift in [
        (0x9E3779B97F4A7C15, 30),
        (0xBF58476D1CE4E5B9, 27),
        (0x94D049BB133111EB, 31),
    ]
]


def scrambled(count: int, salt: int) -> Array:
    """Pseudo-random uint32 keys from SplitMix64. NumPy's own streams may change with a release."""
    x = np.arange(count, dtype=np.uint64)
    x += (salt << 32 & 2**64 - 1) + 1
    for factor, shift in _SPLITMIX:
        x *= factor
        x ^= x >> shift
    x >>= 32
    return x.view(np.int64)
