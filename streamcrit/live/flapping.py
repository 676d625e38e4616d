"""Loose links: what makes a flapping bridge cheap.

A link whose loss made a costly split becomes *loose*. When it comes back, the two pieces are not
merged but *joined*: they keep their labels and take the size of the whole component as their
`reach`. The next flap then touches no node.

Joins are not maintained, they are redone: an event that changes any piece first `part`s them all
and ends with `join`, in time proportional to the loose links. Each such round costs a loose link
one credit, and a flap restores its credit to the cost of its split. At zero it is steady again, so
a link that has stopped flapping never costs much more than its one split did.
"""

from streamcrit.kernels.jit import Records, inner, subroutine
from streamcrit.live.integrals import settle, tally
from streamcrit.live.records import ends
from streamcrit.live.tables import Tables
from streamcrit.live.union_find import merge


@inner
def loosen(tables: Tables, link: int, cost: int) -> None:
    """Make a link that does not work loose, if there is room. The pieces must be parted."""
    state = tables.state[0]
    if tables.links[link].loose or state.loose_links == len(tables.loose):
        return
    tables.links[link].loose = True
    entry = tables.loose[state.loose_links]
    entry.link = link
    entry.cost = entry.credit = cost
    entry.working = False
    state.loose_links += 1


@inner
def part(tables: Tables) -> None:
    """Undo every join, so that each piece counts as a component."""
    state = tables.state[0]
    if not state.parted and state.loose_links:
        _part(tables)
    state.parted = True


@inner
def join(tables: Tables) -> None:
    """Join parted pieces along the loose links that work."""
    state = tables.state[0]
    if state.parted and state.loose_links:
        _join(tables)
    state.parted = False


@subroutine
def _part(tables: Tables) -> None:
    state = tables.state[0]
    for place in range(state.loose_links):
        if not tables.loose[place].working:
            continue
        for node in ends(tables.halves, tables.loose[place].link):
            number = tables.nodes[node].piece
            piece = tables.pieces[number]
            if piece.reach != piece.members:
                settle(piece, state.time)
                if piece.root == number:
                    tally(tables, piece.reach, -1)
                tally(tables, piece.members, 1)
                piece.reach = piece.members
                piece.root = number


@subroutine
def _join(tables: Tables) -> None:
    state = tables.state[0]
    _charge(tables)
    nodes, pieces = tables.nodes, tables.pieces
    for place in range(state.loose_links):
        if tables.loose[place].working:
            u, v = ends(tables.halves, tables.loose[place].link)
            _unite(tables, _root(pieces, nodes[u].piece), _root(pieces, nodes[v].piece))
    for place in range(state.loose_links):
        if tables.loose[place].working:
            for node in ends(tables.halves, tables.loose[place].link):
                piece = pieces[nodes[node].piece]
                piece.root = _root(pieces, nodes[node].piece)
                piece.reach = pieces[piece.root].reach


@inner
def _charge(tables: Tables) -> None:
    """Take a credit from each loose link, and drop those that are spent or were removed."""
    state = tables.state[0]
    place = 0
    while place < state.loose_links:
        entry = tables.loose[place]
        link = tables.links[entry.link]
        entry.credit = entry.cost if entry.working != link.working else entry.credit - 1
        entry.working = link.working
        if link.loose and entry.credit > 0:
            place += 1
            continue
        link.loose = False
        if link.working:
            merge(tables, entry.link)
        state.loose_links -= 1
        tables.loose[place] = tables.loose[state.loose_links]


@inner
def _root(pieces: Records, piece: int) -> int:
    while pieces[piece].root != piece:
        piece = pieces[piece].root
    return piece


@inner
def _unite(tables: Tables, first: int, second: int) -> None:
    if first == second:
        return
    if tables.pieces[first].reach < tables.pieces[second].reach:
        first, second = second, first
    large, small = tables.pieces[first], tables.pieces[second]
    for piece in (large, small):
        settle(piece, tables.state[0].time)
        tally(tables, piece.reach, -1)
    small.root = first
    large.reach += small.reach
    large.version = max(large.version, small.version)
    tally(tables, large.reach, 1)
