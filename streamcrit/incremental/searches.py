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
    """The links that are `working`, less those whose draw with `salt` is not above their bar."""

    adjacency: Adjacency
    working: Bools
    # Both are empty if nothing is drawn.
    link_hash: Hashes
    bars: Ints
    salt: np.uint64


class Room(NamedTuple):
    """For the searches of one thread. `mark` is all zero between them."""

    mark: Ints
    # The nodes that the latest search found.
    found: Ints
    path: Ints
    growing: Ints
    visits: Records
    pieces: Records

    @classmethod
    def of(cls, size: int) -> "Room":
        return cls._make(zeros(size, kind) for kind in ("i4", "i4", "i4", "i4", _VISIT, _PIECE))

    @staticmethod
    def bytes_for(size: int) -> int:
        return size * (16 + _VISIT.itemsize + _PIECE.itemsize)


@inner
def is_spared(outage: Outage, link: int) -> bool:
    return len(outage.bars) == 0 or draw(outage.link_hash[link], outage.salt) > outage.bars[link]


@inner
def works(outage: Outage, link: int) -> bool:
    return bool(outage.working[link] and is_spared(outage, link))


@inner
def unmark(room: Room, count: int) -> None:
    for place in range(count):
        room.mark[room.found[place]] = 0


@subroutine
def find_path(outage: Outage, room: Room, start: int, goal: int, core: Bools) -> tuple[int, int]:
    """Put in `room.path` a shortest path to `goal`, or if that is NONE, to any node of the `core`.

    Returns its nodes' number, which is 0 if there is no path, and how many nodes were searched.
    """
    starts, neighbours, links = outage.adjacency
    room.found[0], room.mark[start], room.visits[start].parent = start, 1, NONE
    done, count, length = 0, 1, 0
    while done < count:
        node = room.found[done]
        done += 1
        if node == goal or (goal == NONE and core[node]):
            while node != NONE:
                room.path[length], node = node, room.visits[node].parent
                length += 1
            break
        for arc in range(starts[node], starts[node + 1]):
            far = neighbours[arc]
            if not room.mark[far] and works(outage, links[arc]):
                room.found[count], room.mark[far], room.visits[far].parent = far, 1, node
                count += 1
    unmark(room, count)
    return length, count


@subroutine
def find_pieces(outage: Outage, room: Room, failed: int) -> tuple[int, int]:
    """Search from all neighbours of `failed` in turn, until only one piece is still growing.

    That one is the *rest*, and the others are known whole. Returns how many nodes were found, which
    stay marked for `piece_of`, and how many of `room.pieces` were used.
    """
    starts, neighbours, links = outage.adjacency
    mark, pieces, visits = room.mark, room.pieces, room.visits
    used = 0
    for arc in range(starts[failed], starts[failed + 1]):
        far = neighbours[arc]
        if not works(outage, links[arc]):
            continue
        if not mark[far]:
            piece = pieces[used]
            piece.head = piece.tail = room.found[used] = far
            piece.leader = room.growing[used] = used
            piece.nodes, piece.links, piece.link = 1, 0, links[arc]
            used += 1
            mark[far], visits[far].parent = used, NONE
        pieces[mark[far] - 1].links += 1

    count = growing = listed = used
    turn = 0
    while growing > 1:
        turn = turn + 1 if turn + 1 < listed else 0
        number = room.growing[turn]
        piece = pieces[number]
        if piece.leader != number or piece.head == NONE:
            listed -= 1
            room.growing[turn] = room.growing[listed]
            continue
        for arc in range(starts[piece.head], starts[piece.head + 1]):
            far = neighbours[arc]
            if far == failed or mark[far] == number + 1 or not works(outage, links[arc]):
                continue
            if not mark[far]:
                mark[far], room.found[count], visits[far].parent = number + 1, far, NONE
                visits[piece.tail].parent = far
                piece.tail = far
                piece.nodes += 1
                count += 1
            elif piece_of(room, far) != number:
                other = pieces[piece_of(room, far)]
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
def piece_of(room: Room, node: int) -> int:
    pieces, number = room.pieces, room.mark[node] - 1
    while pieces[number].leader != number:
        pieces[number].leader = pieces[pieces[number].leader].leader
        number = pieces[number].leader
    return int(number)


@kernel
def list_pieces(outage: Outage, room: Room, failed: int) -> int:
    """List all but the rest: the nodes in `room.found`, and their pieces in `room.path`."""
    listed = 0
    for place in range(find_pieces(outage, room, failed)[0]):
        node = room.found[place]
        piece, room.mark[node] = piece_of(room, node), 0
        if room.pieces[piece].head == NONE:
            room.found[listed], room.path[listed] = node, piece
            listed += 1
    return listed
