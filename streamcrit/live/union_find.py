"""The delta-tracking union-find, with splits.

A *fragment* is a largest set of nodes joined by stable links. It is a whole component unless
flapping links join it to others (see `flapping`). Whatever changes a fragment's members needs the
fragments separated first, so that a fragment's reach is its own size. A merge relabels the smaller
side and shifts its deltas. A split gives the side whose search ends first a new label and a copy of
the partial sum.

Ranks spare most searches. Every node but its fragment's *anchor* has a stable link to a node of
lower rank, so from anywhere a path leads downhill to the anchor. A node that loses such a link is
still connected as soon as it finds any lower node, and mostly the next neighbour is one.
"""

from streamcrit.kernels.jit import Records, inner, subroutine
from streamcrit.live import service
from streamcrit.live.arrays import NONE, Tables
from streamcrit.live.integrals import Pair, add, settle, tally
from streamcrit.live.records import ends, move_to_front

_FROM_ORPHAN, _FROM_ANCHOR = 1, 2
# Ranks on a new path downhill must differ by this share of their size, times the path's length.
# Asking more of longer paths keeps ranks from bunching up (Dietz and Sleator's rule for list
# labels).
_MIN_STEP = 2.0**-48
# A link to a lower node that is found further down its list than this moves to the front.
_SHORT_SCAN = 8


@inner
def touch(tables: Tables, node: int) -> None:
    """Give a new version to the component of a node that is up."""
    state = tables.state[0]
    fragment = tables.fragments[tables.nodes[node].fragment]
    state.version += 1
    fragment.version = tables.fragments[fragment.leader].version = state.version


@inner
def new_fragment(tables: Tables, anchor: int) -> int:
    """Make a fragment with no members yet, and a partial sum of zero."""
    state = tables.state[0]
    number: int = state.free_fragment
    if number == NONE:
        number = state.fragment_end
        state.fragment_end += 1
    else:
        state.free_fragment = tables.fragments[number].leader
    state.version += 1
    fragment = tables.fragments[number]
    fragment.partial = fragment.partial_low = 0.0
    fragment.settled = state.time
    fragment.version = state.version
    fragment.leader = number
    fragment.anchor = anchor
    return number


@inner
def resize(tables: Tables, number: int, members: int) -> None:
    """Set the size of a separated fragment. At zero it is freed, though its partial sum stays."""
    state = tables.state[0]
    fragment = tables.fragments[number]
    settle(fragment, state.time)
    tally(tables, fragment.members, -1)
    tally(tables, members, 1)
    fragment.members = fragment.reach = members
    if members == 0:
        fragment.leader = state.free_fragment
        state.free_fragment = number


@inner
def set_stable(halves: Records, link: int, stable: bool) -> None:
    halves[2 * link].stable = halves[2 * link + 1].stable = stable


@inner
def merge(tables: Tables, link: int) -> None:
    """Make a link stable. If that joins two fragments, they must be separated."""
    nodes, fragments = tables.nodes, tables.fragments
    set_stable(tables.halves, link, True)
    u, v = ends(tables.halves, link)
    if nodes[u].fragment == nodes[v].fragment:
        return
    if fragments[nodes[u].fragment].members < fragments[nodes[v].fragment].members:
        u, v = v, u
    kept, absorbed = nodes[u].fragment, nodes[v].fragment
    large, small = fragments[kept], fragments[absorbed]
    if tables.state[0].described:
        service.before_merge(tables, kept, absorbed)
    resize(tables, kept, large.members + small.members)
    resize(tables, absorbed, 0)
    large.version = max(large.version, small.version)
    shift = add((small.partial, small.partial_low), (-large.partial, -large.partial_low))
    moved = _relabel(nodes, tables.halves, tables.visits, v, kept, nodes[u].rank + 1, shift)
    if tables.state[0].described:
        service.after_merge(tables, kept, absorbed, moved)


@subroutine
def _relabel(
    nodes: Records,
    halves: Records,
    queue: Records,
    start: int,
    fragment: int,
    rank: float,
    shift: Pair,
) -> int:
    """Move `start`, and all of its fragment that it reaches, to `fragment`; return how many.

    They are ranked by their distance from `start`, from `rank` up, and `shift` joins their deltas.
    """
    old = nodes[start].fragment
    nodes[start].fragment = fragment
    nodes[start].rank = rank
    queue[0].node = start
    done, count = 0, 1
    while done < count:
        node = nodes[queue[done].node]
        done += 1
        node.delta, node.delta_low = add((node.delta, node.delta_low), shift)
        half = node.first_half
        while half != NONE:
            far = halves[half].far
            if halves[half].stable and nodes[far].fragment == old:
                nodes[far].fragment = fragment
                nodes[far].rank = node.rank + 1
                queue[count].node = far
                count += 1
            half = halves[half].next
    return count


@inner
def split(tables: Tables, orphan: int, side: int) -> None:
    """Split a separated fragment after `find_split`: `side` leaves it, with all that it reaches."""
    old = tables.nodes[orphan].fragment
    rest = tables.fragments[old]
    settle(rest, tables.state[0].time)
    new = new_fragment(tables, side)
    tables.fragments[new].partial = rest.partial
    tables.fragments[new].partial_low = rest.partial_low
    moved = _relabel(tables.nodes, tables.halves, tables.visits, side, new, 0.0, (0.0, 0.0))
    resize(tables, new, moved)
    resize(tables, old, rest.members - moved)
    if side != orphan:
        rest.anchor = orphan
    if tables.state[0].described:
        service.after_split(tables, old, new, moved)


@inner
def find_split(tables: Tables, orphan: int) -> tuple[int, int]:
    """Find a node a new way downhill, or else the smaller side of the split.

    Every node ranked below `orphan` must have its way to the anchor. Returns NONE, or the node
    whose side is the smaller (`orphan` or the anchor), and the number of links looked at.
    """
    nodes, halves = tables.nodes, tables.halves
    anchor = tables.fragments[nodes[orphan].fragment].anchor
    if orphan == anchor:
        return NONE, 0
    half, scanned = nodes[orphan].first_half, 0
    while half != NONE:
        if halves[half].stable and nodes[halves[half].far].rank < nodes[orphan].rank:
            if scanned > _SHORT_SCAN:
                move_to_front(nodes, halves, half)
            return NONE, scanned
        half, scanned = halves[half].next, scanned + 1
    return _search(nodes, halves, tables.visits, orphan, anchor)


@subroutine
def _search(
    nodes: Records, halves: Records, visits: Records, orphan: int, anchor: int
) -> tuple[int, int]:
    """Search from the orphan and the anchor in turn, one link at a time.

    The orphan's queue fills `visits` from the front. The anchor's fills it from the back, and is
    there only to run out first if its side is the smaller, so it is dropped once the two meet.
    """
    last = len(visits) - 1
    _visit(nodes, visits, 0, orphan, NONE, _FROM_ORPHAN)
    _visit(nodes, visits, last, anchor, NONE, _FROM_ANCHOR)
    at, front, half = 0, 0, nodes[orphan].first_half
    back_at, back, back_half = last, last, nodes[anchor].first_half
    side, steps, met = NONE, 0, False
    while True:
        steps += 1
        if half == NONE:
            if at == front:
                side = orphan
                break
            at += 1
            half = nodes[visits[at].node].first_half
            continue
        far = halves[half].far
        if halves[half].stable and nodes[far].mark != _FROM_ORPHAN:
            met |= nodes[far].mark == _FROM_ANCHOR
            front += 1
            _visit(nodes, visits, front, far, at, _FROM_ORPHAN)
            if _slope_down(nodes, visits, front, far == anchor):
                break
        half = halves[half].next
        if met:
            continue
        if back_half == NONE:
            if back_at == back:
                side = anchor
                break
            back_at -= 1
            back_half = nodes[visits[back_at].node].first_half
            continue
        far = halves[back_half].far
        if halves[back_half].stable and nodes[far].mark != _FROM_ANCHOR:
            met = nodes[far].mark == _FROM_ORPHAN
            if not met:
                back -= 1
                _visit(nodes, visits, back, far, NONE, _FROM_ANCHOR)
        back_half = halves[back_half].next
    for place in range(front + 1):
        nodes[visits[place].node].mark = 0
    for place in range(back, last + 1):
        nodes[visits[place].node].mark = 0
    return side, steps


@inner
def _visit(nodes: Records, visits: Records, place: int, node: int, parent: int, mark: int) -> None:
    nodes[node].mark = mark
    visits[place].node = node
    visits[place].parent = parent
    visits[place].depth = 0 if parent == NONE else visits[parent].depth + 1


@inner
def _slope_down(nodes: Records, visits: Records, place: int, is_anchor: bool) -> bool:
    """Lower the path from the orphan to this visit so that it falls all the way, if there is room.

    A node that is lowered stays below those whose way leads through it. The anchor has no floor.
    """
    top, depth = nodes[visits[0].node].rank, visits[place].depth
    bottom = nodes[visits[place].node].rank
    step = (top - bottom) / depth
    least = _MIN_STEP * depth * max(1.0, abs(top), abs(bottom))
    if step < least:
        if not is_anchor:
            return False
        step = max(1.0, least)
    while place != 0:
        node = nodes[visits[place].node]
        node.rank = min(node.rank, top - step * visits[place].depth)
        place = visits[place].parent
    return True
