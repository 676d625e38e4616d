"""A hash index from 32-bit tags to record numbers, with linear probing.

A slot holds the tag above the record number plus one, or 0. As the tag alone decides a record's
first slot, the index grows and deletes without reading the records. Its length is a power of two.
"""

import numpy as np

from streamcrit.kernels.jit import Hashes, inner, kernel
from streamcrit.kernels.memory import zeros

_MAX_LOAD = 0.7


def with_room(slots: Hashes, count: int) -> Hashes:
    """Return an index with the same content that can hold `count` records."""
    if count <= _MAX_LOAD * len(slots):
        return slots
    grown = zeros(1 << int(count / _MAX_LOAD).bit_length(), np.uint64)
    _copy_into(slots, grown)
    return grown


@inner
def tag_of(word: np.uint64) -> int:
    """The tag of a hash, or of a slot."""
    return int(np.int64(word >> np.uint64(32)))


@inner
def record_of(slot: np.uint64) -> int:
    return int(np.int64(slot & np.uint64(0xFFFFFFFF))) - 1


@inner
def candidate(slots: Hashes, tag: int, place: int) -> int:
    """The first place from `place` on that has this tag or is empty. Start with the tag itself."""
    mask = len(slots) - 1
    place &= mask
    while slots[place] != 0 and tag_of(slots[place]) != tag:
        place = (place + 1) & mask
    return place


@inner
def insert(slots: Hashes, tag: int, record: int) -> None:
    mask = len(slots) - 1
    place = tag & mask
    while slots[place] != 0:
        place = (place + 1) & mask
    slots[place] = (np.uint64(tag) << np.uint64(32)) | np.uint64(record + 1)


@inner
def delete(slots: Hashes, tag: int, record: int) -> None:
    """Remove a record, and move later ones back so that no search meets a gap."""
    mask = len(slots) - 1
    hole = tag & mask
    while record_of(slots[hole]) != record:
        hole = (hole + 1) & mask
    place = (hole + 1) & mask
    while slots[place] != 0:
        if (place - tag_of(slots[place])) & mask >= (place - hole) & mask:
            slots[hole] = slots[place]
            hole = place
        place = (place + 1) & mask
    slots[hole] = 0


@kernel
def _copy_into(slots: Hashes, grown: Hashes) -> None:
    for slot in slots:
        if slot != 0:
            insert(grown, tag_of(slot), record_of(slot))
