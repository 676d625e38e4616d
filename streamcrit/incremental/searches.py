"""Searches that stay near where they start, in a graph whose links may fail by their draws."""

from typing import NamedTuple

import numpy as np

from streamcrit.compute.component import Adjacency
from streamcrit.compute.sampling import draw
from streamcrit.kernels.jit import (
    Bools,
    Hashes,
    Ints,
    Records,
    inner,
    kernel,
    record_type,
    subroutine,
)
from streamcrit.kernels.memory import zeros

NONE = -1

_VISIT = record_type(
    parent="i4",  # In `find_pieces`, the next node in its piece's queue.
    # The rest are for a depth-first search.
    came_by="i4",
    arc="i4",
    low="i4",
    below="i4",
    severed="i4",
    block="i4",
    members="i4",
    apart="i8",
)
# A piece that is still growing has a queue from `head` to `tail`. `links` of the failed node lead
# into it, and `link` is one of them. Pieces that have met are summed up in their `leader`.
_PIECE = record_type(head="i4", tail="i4", nodes="i4", leader="i4", links="i4", link="i4")


class Outage(NamedTuple):
    """The links that are `working`, if their draw with `salt` is above their threshold."""

    adjacency: Adjacency
    working: Bools
    # Both are empty if nothing is drawn.
    link_hash: Hashes
    thresholds: Ints
    salt: np.uint64


class Scratch(NamedTuple):
    """For the searches of one thread. `mark` is all zero between them."""

    mark: Ints
    # The nodes that the latest search found.
    found: Ints
    path: Ints
    growing: Ints
    visits: Records
    pieces: Records

    @classmethod
    def of(cls, size: int) -> "Scratch":
        return cls._make(zeros(size, kind) for kind in ("i4", "i4", "i4", "i4", _VISIT, _PIECE))

    @staticmethod
    def bytes_for(size: int) -> int:
        return size * (16 + _VISIT.itemsize + _PIECE.itemsize)


@inner
def is_spared(outage: Outage, link: int) -> bool:
    return (
        len(outage.thresholds) == 0
        or draw(outage.link_hash[link], outage.salt) > outage.thresholds[link]
    )


@inner
def works(outage: Outage, link: int) -> bool:
    return bool(outage.working[link] and is_spared(outage, link))


@inner
def unmark(scratch: Scratch, count: int) -> None:
    for place in range(count):
        scratch.mark[scratch.found[place]] = 0


@subroutine
def find_path(
    outage: Outage, scratch: Scratch, start: int, goal: int, core: Bools
) -> tuple[int, int]:
    """Put in `scratch.path` a shortest path to `goal`, or if that is NONE, to the `core`.

    Returns its nodes' number, which is 0 if there is no path, and how many nodes were searched.
    """
    starts, neighbours, links = outage.adjacency
    scratch.found[0], scratch.mark[start], scratch.visits[start].parent = start, 1, NONE
    done, count, length = 0, 1, 0
    while done < count:
        node = scratch.found[done]
        done += 1
        if node == goal or (goal == NONE and core[node]):
            while node != NONE:
                scratch.path[length], node = node, scratch.visits[node].parent
                length += 1
            break
        for arc in range(starts[node], starts[node + 1]):
            far = neighbours[arc]
            if not scratch.mark[far] and works(outage, links[arc]):
                scratch.found[count], scratch.mark[far], scratch.visits[far].parent = far, 1, node
                count += 1
    unmark(scratch, count)
    return length, count


@subroutine
def find_pieces(outage: Outage, scratch: Scratch, failed: int) -> tuple[int, int]:
    """Search from all neighbours of `failed` in turn, until only one piece is still growing.

    That one is the *rest*, and the others are known whole. Returns how many nodes were found, which
    stay marked for `piece_of`, and how many of `scratch.pieces` were used.
    """
    starts, neighbours, links = outage.adjacency
    mark, pieces, visits = scratch.mark, scratch.pieces, scratch.visits
    used = 0
    for arc in range(starts[failed], starts[failed + 1]):
        far = neighbours[arc]
        if not works(outage, links[arc]):
            continue
        if not mark[far]:
            piece = pieces[used]
            piece.head = piece.tail = scratch.found[used] = far
            piece.leader = scratch.growing[used] = used
            piece.nodes, piece.links, piece.link = 1, 0, links[arc]
            used += 1
            mark[far], visits[far].parent = used, NONE
        pieces[mark[far] - 1].links += 1

    count = growing = listed = used
    turn = 0
    while growing > 1:
        turn = turn + 1 if turn + 1 < listed else 0
        number = scratch.growing[turn]
        piece = pieces[number]
        if piece.leader != number or piece.head == NONE:
            listed -= 1
            scratch.growing[turn] = scratch.growing[listed]
            continue
        for arc in range(starts[piece.head], starts[piece.head + 1]):
            far = neighbours[arc]
            if far == failed or mark[far] == number + 1 or not works(outage, links[arc]):
                continue
            if not mark[far]:
                mark[far], scratch.found[count], visits[far].parent = number + 1, far, NONE
                visits[piece.tail].parent = far
                piece.tail = far
                piece.nodes += 1
                count += 1
            elif piece_of(scratch, far) != number:
                other = pieces[piece_of(scratch, far)]
                visits[piece.tail].parent = other.head
                piece.tail, other.leader = other.tail, number
                piece.nodes += other.nodes
                piece.links += other.links
                growing -= 1
        if growing > 1:
            piece.head = visits[piece.head].parent
            growing -= piece.head == NONE
    return count, used


@inner
def piece_of(scratch: Scratch, node: int) -> int:
    pieces, number = scratch.pieces, scratch.mark[node] - 1
    while pieces[number].leader != number:
        pieces[number].leader = pieces[pieces[number].leader].leader
        number = pieces[number].leader
    return int(number)


@kernel
def list_pieces(outage: Outage, scratch: Scratch, failed: int) -> int:
    """List all but the rest: the nodes in `scratch.found`, and their pieces in `scratch.path`."""
    listed = 0
    for place in range(find_pieces(outage, scratch, failed)[0]):
        node = scratch.found[place]
        piece, scratch.mark[node] = piece_of(scratch, node), 0
        if scratch.pieces[piece].head == NONE:
            scratch.found[listed], scratch.path[listed] = node, piece
            listed += 1
    return listed
