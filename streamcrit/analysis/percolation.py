"""A sample's links in the order of their draws, and the union-find that they are added to.

The caller does the merging: `deal` the links, then for each run `sort_run`, and for each block of
that `look_ahead`. Union by size keeps the paths short, so a node's `leader` is set only once.
"""

from typing import NamedTuple

import numpy as np

from streamcrit.analysis.sampling import DRAW_BITS, Links, draw
from streamcrit.jit import Ints, inner, prefetch

# Links are dealt into runs of about 2^11, each sorted and merged while it is in the nearest cache.
_RUN_BITS = 11
_MOST_RUNS_BITS = 10
# Links are merged in blocks, whose ends first take some steps toward their roots together.
BLOCK = 128
_HOPS = 4


class Scratch(NamedTuple):
    """`dealt` and `run` have rows of a link's draw and its two ends."""

    draws: Ints
    dealt: Ints
    run: Ints
    run_ends: Ints
    slots: Ints
    # By node: one nearer to its cluster's root, and at a root a row of the size and a spare number.
    leader: Ints
    clusters: Ints
    # How far a draw is shifted to give its run, and its slot.
    run_shift: int
    slot_shift: int

    @classmethod
    def of(cls, links: Links) -> "Scratch":
        count = len(links.u)
        bits = count.bit_length()
        run_bits = min(max(bits - _RUN_BITS, 0), _MOST_RUNS_BITS)
        slot_bits = min(bits + 1, DRAW_BITS)
        return cls(
            np.empty(count, np.int32),
            np.empty((count, 3), np.int32),
            np.empty((count, 3), np.int32),
            np.empty(1 << run_bits, np.int32),
            np.empty(1 << (slot_bits - run_bits), np.int32),
            np.empty(links.size, np.int32),
            np.empty((links.size, 2), np.int32),
            DRAW_BITS - run_bits,
            DRAW_BITS - slot_bits,
        )


@inner
def deal(links: Links, salt: np.uint64, scratch: Scratch) -> None:
    draws, dealt, ends, shift = scratch.draws, scratch.dealt, scratch.run_ends, scratch.run_shift
    for link in range(len(draws)):
        draws[link] = draw(links.link_hash[link], salt)
    _clear(ends)
    for drawn in draws:
        ends[np.uint32(drawn >> shift)] += 1
    _counts_to_starts(ends)
    for link in range(len(draws)):
        run = np.uint32(draws[link] >> shift)
        at = np.uint32(ends[run])
        ends[run] += 1
        dealt[at, 0], dealt[at, 1], dealt[at, 2] = draws[link], links.u[link], links.v[link]


@inner
def sort_run(scratch: Scratch, start: int, end: int) -> None:
    """Count into more slots than links, which leaves an insertion sort little to do."""
    dealt, run, slots, shift = scratch.dealt, scratch.run, scratch.slots, scratch.slot_shift
    mask = len(slots) - 1
    _clear(slots)
    for link in range(np.uint32(start), np.uint32(end)):
        slots[np.uint32(dealt[link, 0] >> shift & mask)] += 1
    _counts_to_starts(slots)
    for link in range(np.uint32(start), np.uint32(end)):
        slot = np.uint32(dealt[link, 0] >> shift & mask)
        at = np.uint32(slots[slot])
        slots[slot] += 1
        run[at, 0], run[at, 1], run[at, 2] = dealt[link, 0], dealt[link, 1], dealt[link, 2]
    for link in range(1, end - start):
        while link > 0 and run[link - 1, 0] > run[link, 0]:
            for column in range(3):
                run[link - 1, column], run[link, column] = run[link, column], run[link - 1, column]
            link -= 1


@inner
def look_ahead(scratch: Scratch, start: int, end: int) -> int:
    """Move some links' ends up to their roots, or near, and drop those inside a cluster.

    These loops have no branches, so their loads overlap. Returns where the kept links end.
    """
    run, leader = scratch.run, scratch.leader
    for _ in range(_HOPS):
        for link in range(np.uint32(start), np.uint32(end)):
            run[link, 1] = leader[np.uint32(run[link, 1])]
            run[link, 2] = leader[np.uint32(run[link, 2])]
    kept = np.uint32(start)
    for link in range(np.uint32(start), np.uint32(end)):
        one, other = run[link, 1], run[link, 2]
        prefetch(scratch.clusters, 2 * one)
        prefetch(scratch.clusters, 2 * other)
        run[kept, 0], run[kept, 1], run[kept, 2] = run[link, 0], one, other
        kept = np.uint32(kept + (one != other))
    return int(np.int64(kept))


@inner
def root_of(leader: Ints, node: int) -> np.uint32:
    at = np.uint32(node)
    while leader[at] != at:
        at = np.uint32(leader[at])
    return at


@inner
def _clear(counts: Ints) -> None:
    for at in range(len(counts)):
        counts[at] = 0


@inner
def _counts_to_starts(counts: Ints) -> None:
    start = 0
    for at in range(len(counts)):
        counts[at], start = start, start + counts[at]
