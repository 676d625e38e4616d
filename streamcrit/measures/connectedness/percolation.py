"""A sample's links in the order of their draws, and the union-find that they are added to.

The caller does the merging: `deal` the links, then for each run `sort_run`, and for each block of
that `look_ahead`. Union by size keeps the paths short, so a node's `parent` is set only once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamcrit.compute.sampling import DRAW_BITS, Links, draw
from streamcrit.kernels.jit import Ints, Records, inner, prefetch, record_type

# Links are dealt into runs of about 2^11, each sorted and merged while it is in the nearest cache.
_RUN_BITS = 11
_MOST_RUNS_BITS = 10
# Links are merged in blocks, whose ends first take some steps toward their leaders together.
BLOCK = 64
_DOUBLE_HOPS = 3

# Node numbers have no sign here, which spares each look-up numba's test for a negative index.
_LINK = record_type(draw="i4", u="u4", v="u4")
# `branch` and `partial` are for the caller's use.
_CLUSTER = record_type(members="i4", branch="u4", partial="f8")


class Scratch(NamedTuple):
    draws: Ints
    dealt: Records
    run: Records
    run_ends: Ints
    slots: Ints
    # By node: the next on the way to its cluster's leader. By leader: its cluster.
    parent: NDArray[np.uint32]
    clusters: Records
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
            np.empty(count, _LINK),
            np.empty(count, _LINK),
            np.empty(1 << run_bits, np.int32),
            np.empty(1 << (slot_bits - run_bits), np.int32),
            np.empty(links.size, np.uint32),
            np.empty(links.size, _CLUSTER),
            DRAW_BITS - run_bits,
            DRAW_BITS - slot_bits,
        )


@inner
def deal(links: Links, salt: np.uint64, scratch: Scratch) -> None:
    draws, dealt, ends, shift = scratch.draws, scratch.dealt, scratch.run_ends, scratch.run_shift
    _clear(ends)
    for link in range(len(draws)):
        drawn = draws[link] = draw(links.link_hash[link], salt)
        ends[np.uint32(drawn >> shift)] += 1
    _counts_to_starts(ends)
    for link in range(len(draws)):
        run = np.uint32(draws[link] >> shift)
        at = np.uint32(ends[run])
        ends[run] += 1
        _put(dealt[at], draws[link], links.u[link], links.v[link])
        prefetch(dealt, ends[run] + 8)  # The processor does not follow so many streams by itself.


@inner
def sort_run(scratch: Scratch, start: int, end: int) -> None:
    """Count into more slots than links, which leaves an insertion sort little to do."""
    dealt, run, slots, shift = scratch.dealt, scratch.run, scratch.slots, scratch.slot_shift
    mask = len(slots) - 1
    _clear(slots)
    for place in range(np.uint32(start), np.uint32(end)):
        slots[np.uint32(dealt[place].draw >> shift & mask)] += 1
    _counts_to_starts(slots)
    for place in range(np.uint32(start), np.uint32(end)):
        link = dealt[place]
        slot = np.uint32(link.draw >> shift & mask)
        at = np.uint32(slots[slot])
        slots[slot] += 1
        _put(run[at], link.draw, link.u, link.v)
    for place in range(1, end - start):
        while place > 0 and run[place - 1].draw > run[place].draw:
            before, link = run[place - 1], run[place]
            drawn, u, v = link.draw, link.u, link.v
            _put(link, before.draw, before.u, before.v)
            _put(before, drawn, u, v)
            place -= 1


@inner
def look_ahead(scratch: Scratch, start: int, end: int) -> int:
    """Move some links' ends up to their leaders, or near, and drop those inside a cluster.

    These loops have no branches, so their loads overlap. Returns where the kept links end.
    """
    run, parent = scratch.run, scratch.parent
    for _ in range(_DOUBLE_HOPS):
        for place in range(np.uint32(start), np.uint32(end)):
            link = run[place]
            link.u, link.v = parent[parent[link.u]], parent[parent[link.v]]
    kept = np.uint32(start)
    for place in range(np.uint32(start), np.uint32(end)):
        one, other = run[place].u, run[place].v
        prefetch(scratch.clusters, one)
        prefetch(scratch.clusters, other)
        _put(run[kept], run[place].draw, one, other)
        kept = np.uint32(kept + (one != other))
    return int(np.int64(kept))


@inner
def leader_of(parent: NDArray[np.uint32], node: int) -> np.uint32:
    at = np.uint32(node)
    while parent[at] != at:
        at = parent[at]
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


@inner
def _put(link: Records, drawn: int, u: int, v: int) -> None:
    link.draw, link.u, link.v = drawn, u, v
