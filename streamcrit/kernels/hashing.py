"""64-bit hashes. Sampled answers are built on them, so their values must never change."""

import numpy as np

from streamcrit.kernels.jit import Bytes, inner


@inner
def mix(value: np.uint64) -> np.uint64:
    """Scramble 64 bits, one to one (the output function of SplitMix64)."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inner
def hash_text(data: Bytes, start: int, end: int, salt: np.uint64) -> np.uint64:
    """Hash `data[start:end]` (FNV-1a, scrambled)."""
    value = np.uint64(0xCBF29CE484222325) ^ salt
    for at in range(start, end):
        value = (value ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
    return mix(value)
