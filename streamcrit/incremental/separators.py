"""What each node alone separates, kept exact while links come and go.

One component is the *giant*, and some nodes of its largest block are the *core*. No node separates
two of the core. A node of the giant cuts `severed` nodes off from the core, and `apart` pairs of
those from each other. So if the giant has N nodes, the pairs that only this node joins are

    severed * (N - 1 - severed) + apart

and a change in N alone changes nothing that is stored. Outside the giant, `severed` is 0.

A link can change these two numbers only for the nodes of one path, which are measured anew: a path
between its ends, or if it is a bridge, a path from it to the core. What is cut off leaves the core.
When the core is gone, or such searches have cost as much as a whole one, all is searched afresh.
"""

from typing import NamedTuple

from streamcrit.compute.sampling import Slice, salt_of
from streamcrit.incremental.searches import (
    NONE,
    Outage,
    Scratch,
    find_path,
    find_pieces,
    is_spared,
    piece_of,
    unmark,
    works,
)
from streamcrit.kernels.jit import (
    Bools,
    Ints,
    Longs,
    Records,
    inner,
    kernel,
    record_type,
    subroutine,
)

CUT = record_type(severed="i4", apart="i8")
# The size of a node's component, or 0 in the giant. If the node is the far end of a bridge: that
# link, and how many nodes are `behind` it.
PLACE = record_type(nodes="i4", bridge="i4", behind="i4")
# `effort` counts the nodes that the present move has searched.
GIANT = record_type(nodes="i8", core="i8", effort="i8", known="?")

# What `list_scores` lists.
PAIRS_LOST, BRIDGE_PAIRS, PAIRS_SAVED = range(3)

# A block of two nodes may be a bridge, so a core needs three.
_LEAST_CORE = 3


class Separators(NamedTuple):
    """Those of one outage, or of many. Then `giant`, `cuts` and `core` have a row for each."""

    giant: Records
    cuts: Records
    core: Bools
    # Empty for many outages.
    places: Records
    # By node: no less than the pairs that it alone joins, summed over the outages.
    bound: Longs


@kernel
def move(
    state: Separators, before: Outage, scratch: Scratch, links: Ints, ends: Ints, part: Slice
) -> None:
    """Bring a slice of the outages from `before` to what toggling `links` makes of it."""
    size, working = len(scratch.mark), before.working
    for step in range(part.samples):
        row = part.first + step
        outage = Outage(
            before.adjacency, working, before.link_hash, before.thresholds, salt_of(part, step)
        )
        one = Separators(
            state.giant[row], state.cuts[row], state.core[row], state.places, state.bound
        )
        giant = one.giant[0]
        giant.effort = 0
        for place in range(len(links)):
            link = links[place]
            up, working[link] = not working[link], False
            if giant.known and is_spared(outage, link):
                _toggle(one, outage, scratch, link, ends[place, 0], ends[place, 1], up)
                giant.known = giant.effort <= size and (
                    giant.core >= _LEAST_CORE or not giant.nodes
                )
            working[link] = up
        if not giant.known:
            _survey_all(one, outage, scratch)
        for link in links:
            working[link] = not working[link]


@kernel
def list_scores(
    cuts: Records, places: Records, giant: int, kind: int, nodes: Longs, scores: Longs
) -> int:
    """List the nodes of one outage that have a score of this kind, and return how many they are."""
    count = 0
    for node in range(len(cuts)):
        cut, place = cuts[node], places[node]
        size = place.nodes if place.nodes else giant
        if kind == BRIDGE_PAIRS:
            score = place.behind * (size - place.behind)
        else:
            score = cut.severed * (giant - 1 - cut.severed) + cut.apart
            score += size - 1 if kind == PAIRS_SAVED else 0
        nodes[count], scores[count] = node, score
        count += score > 0
    return count


@inner
def _toggle(
    state: Separators, outage: Outage, scratch: Scratch, link: int, u: int, v: int, up: bool
) -> None:
    """The link does not work when this is called, whichever way it is going."""
    giant = state.giant[0]
    from_u, near_u = find_path(outage, scratch, u, NONE, state.core)
    from_v, near_v = find_path(outage, scratch, v, NONE, state.core)
    length = from_u + from_v
    giant.effort += near_u + near_v
    if from_u and from_v:
        length, searched = find_path(outage, scratch, u, v, state.core)
        giant.effort += searched
    elif length:
        far = v if from_u else u
        count = _search(outage, scratch, far, 0)
        unmark(scratch, count)
        _store(state, scratch, 0, count, up)
        giant.nodes += count if up else -count
        if up:
            _put_bridge(state, far, link, count)
    outage.working[link] = up
    if not length:
        count = _survey(state, outage, scratch, u, 0)
        unmark(scratch, count if scratch.mark[v] else _survey(state, outage, scratch, v, count))
    for place in range(length):
        if giant.effort <= len(scratch.mark):
            _measure(state, outage, scratch, scratch.path[place])


@inner
def _measure(state: Separators, outage: Outage, scratch: Scratch, node: int) -> None:
    """Find out what a node of the giant separates. The core is kept to the piece that is left."""
    giant = state.giant[0]
    count, used = find_pieces(outage, scratch, node)
    severed = apart = 0
    bridge = NONE
    for number in range(used):
        piece = scratch.pieces[number]
        if piece.leader == number and piece.head == NONE:
            apart += severed * piece.nodes
            severed += piece.nodes
        elif piece.leader == number and piece.links == 1:
            bridge = piece.link
    _put(state, node, severed, apart, 0)
    if bridge != NONE:
        _put_bridge(state, node, bridge, severed + 1)
    for place in range(count if severed else 0):
        other = scratch.found[place]
        if state.core[other] and scratch.pieces[piece_of(scratch, other)].head == NONE:
            state.core[other] = False
            giant.core -= 1
    unmark(scratch, count)
    giant.effort += count


@inner
def _survey_all(state: Separators, outage: Outage, scratch: Scratch) -> None:
    giant, count = state.giant[0], 0
    giant.nodes, giant.core, giant.known = 0, 0, True
    for node in range(len(scratch.mark)):
        state.core[node] = False
    for node in range(len(scratch.mark)):
        if not scratch.mark[node]:
            count = _survey(state, outage, scratch, node, count)
    unmark(scratch, count)


@subroutine
def _survey(state: Separators, outage: Outage, scratch: Scratch, origin: int, first: int) -> int:
    """Measure a whole component that is not the giant, or not yet. Returns what `_search` does."""
    giant, visits = state.giant[0], scratch.visits
    end = _search(outage, scratch, origin, first)
    size, top = end - first, origin
    giant.effort += size
    for place in range(first + 1, end if not giant.nodes and 3 * size > len(scratch.mark) else 0):
        node = scratch.found[place]
        visit = visits[node]
        visit.block = (
            node if visit.low >= scratch.mark[visit.parent] else visits[visit.parent].block
        )
        visits[visit.block].members += 1
        if visits[visit.block].members > visits[top].members:
            top = visit.block
    # A block also has the parent of its top node.
    is_giant = visits[top].members + 1 >= _LEAST_CORE
    _store(state, scratch, first, end, is_giant)
    if is_giant:
        giant.nodes, giant.core = size, visits[top].members + 1
        for place in range(first + 1, end):
            state.core[scratch.found[place]] = visits[scratch.found[place]].block == top
        state.core[visits[top].parent] = True
        _face_core(state, scratch, top, size)
    return end


@inner
def _face_core(state: Separators, scratch: Scratch, top: int, size: int) -> None:
    """Correct the nodes above `top`: they cut off the search's origin, and not the core."""
    child = scratch.visits[top]
    while child.parent != NONE:
        node, visit = child.parent, scratch.visits[child.parent]
        if child.low >= scratch.mark[node]:
            others, above = visit.severed - child.below, size - 1 - visit.severed
            _put(state, node, others + above, visit.apart + others * (above - child.below), 0)
        if child.low > scratch.mark[node]:
            _put_bridge(state, node, child.came_by, size - child.below)
        child = visit


@subroutine
def _search(outage: Outage, scratch: Scratch, origin: int, count: int) -> int:
    """Search depth first (Tarjan). Nodes are marked and listed after `count`, which is returned."""
    starts, neighbours, links = outage.adjacency
    mark, visits = scratch.mark, scratch.visits
    node, parent, came_by = origin, NONE, NONE
    while node != NONE:
        visit = visits[node]
        if not mark[node]:
            scratch.found[count] = node
            count += 1
            mark[node] = visit.low = count
            visit.parent, visit.came_by, visit.arc, visit.below = parent, came_by, starts[node], 1
            visit.severed = visit.apart = visit.members = 0
        for arc in range(visit.arc, starts[node + 1]):
            far = neighbours[arc]
            if (
                mark[far] >= visit.low
                or links[arc] == visit.came_by
                or not works(outage, links[arc])
            ):
                continue
            if not mark[far]:
                node, parent, came_by, visit.arc = far, node, links[arc], arc + 1
                break
            visit.low = mark[far]
        else:
            node = visit.parent
            if node != NONE:
                above = visits[node]
                above.below += visit.below
                above.low = min(above.low, visit.low)
                if visit.low >= mark[node]:
                    above.apart += above.severed * visit.below
                    above.severed += visit.below
    return count


@subroutine
def _store(state: Separators, scratch: Scratch, first: int, end: int, in_giant: bool) -> None:
    """Keep what a search found, as if the core lay beyond its origin if it is `in_giant`."""
    size = end - first
    for place in range(first, end):
        node = scratch.found[place]
        visit = scratch.visits[node]
        if in_giant:
            _put(state, node, visit.severed, visit.apart, 0)
        else:
            _put(state, node, 0, visit.severed * (size - 1 - visit.severed) + visit.apart, size)
        if visit.low == place + 1 and visit.parent != NONE:
            _put_bridge(state, node, visit.came_by, visit.below)


@inner
def _put(state: Separators, node: int, severed: int, apart: int, size: int) -> None:
    cut = state.cuts[node]
    if cut.severed != severed or cut.apart != apart:
        state.bound[node] += (severed - cut.severed) * len(state.bound) + apart - cut.apart
        cut.severed, cut.apart = severed, apart
    if len(state.places):
        state.places[node].nodes, state.places[node].behind = size, 0


@inner
def _put_bridge(state: Separators, node: int, link: int, behind: int) -> None:
    if len(state.places):
        state.places[node].bridge, state.places[node].behind = link, behind
